/** A page's values, through hyparquet's decoders. These trust their input, so the checks are here. */
import { viewOf } from '@pravega-stream-tools/base';
import type { Encoding } from 'hyparquet';
import { deltaBinaryUnpack } from 'hyparquet/src/delta.js';
import { byteStreamSplit, readRleBitPackedHybrid } from 'hyparquet/src/encoding.js';
import { readPlain } from 'hyparquet/src/plain.js';
import { readVarInt } from 'hyparquet/src/thrift.js';
import type { FileColumn } from './file-schema.ts';
import type { StoredValue } from './leaf-type.ts';
import { Unsupported } from './parquet-file.ts';

/** How many values of a page are objects at a time. It is a multiple of 8, since booleans are bits. */
const SLICE_VALUES = 256;
/** hyparquet unpacks no wider numbers. It is enough for a dictionary of 16 million. */
const MAX_BIT_WIDTH = 24;
const INT96_BYTES = 12;
const LENGTH_BYTES = 4;

export type Values = ArrayLike<StoredValue>;

/** Undefined for an index that it lacks. */
export type Dictionary = (index: number) => StoredValue | undefined;

interface Reader {
  readonly view: DataView;
  offset: number;
}

const readerOf = (bytes: Uint8Array): Reader => ({ view: viewOf(bytes), offset: 0 });

/** Parts the bytes that a length stands before from those that follow them. */
export function splitAtLength(bytes: Uint8Array): [Uint8Array, Uint8Array] {
  const end = LENGTH_BYTES + viewOf(bytes).getUint32(0, true);
  if (end > bytes.length) throw new RangeError();
  return [bytes.subarray(LENGTH_BYTES, end), bytes.subarray(end)];
}

/** Fills `numbers`, which must hold zeros, from run-length and bit-packed runs. */
export function readRuns<T extends Uint8Array | Int32Array>(bytes: Uint8Array, bitWidth: number, numbers: T): T {
  if (bitWidth > MAX_BIT_WIDTH) throw new Error(`a dictionary's indexes are over ${MAX_BIT_WIDTH} bits wide`);
  if (bitWidth === 0) return numbers;
  // Some writers do not fill up the last group of eight.
  const padded = Buffer.concat([bytes], bytes.length + bitWidth - 1);
  readRleBitPackedHybrid(readerOf(padded), bitWidth, numbers, padded.length);
  return numbers;
}

/** Gives `count` values in all, in slices that are not empty. */
export function* readValues(
  bytes: Uint8Array,
  count: number,
  encoding: Encoding,
  column: FileColumn,
  dictionary?: Dictionary,
): Generator<Values, void> {
  const { physical } = column;
  if (count === 0) return;
  if (encoding === 'PLAIN') {
    yield* plainValues(bytes, count, column);
  } else if (encoding === 'PLAIN_DICTIONARY' || encoding === 'RLE_DICTIONARY') {
    if (!dictionary) throw new Error('a page needs a dictionary that is not there');
    yield* lookedUp(readRuns(bytes.subarray(1), viewOf(bytes).getUint8(0), new Int32Array(count)), dictionary);
  } else if (encoding === 'RLE' && physical === 'BOOLEAN') {
    yield readRuns(splitAtLength(bytes)[0], 1, new Uint8Array(count));
  } else if (encoding === 'DELTA_BINARY_PACKED' && (physical === 'INT32' || physical === 'INT64')) {
    yield readDeltas(readerOf(bytes), physical === 'INT32' ? new Int32Array(count) : new BigInt64Array(count));
  } else if (
    (encoding === 'DELTA_LENGTH_BYTE_ARRAY' || encoding === 'DELTA_BYTE_ARRAY') &&
    physical.endsWith('BYTE_ARRAY')
  ) {
    yield* deltaBytes(bytes, count, encoding === 'DELTA_BYTE_ARRAY');
  } else if (encoding === 'BYTE_STREAM_SPLIT') {
    yield* joinedStreams(bytes, count, column);
  } else {
    throw new Unsupported(`the encoding ${encoding ?? 'of a page'} is not supported for ${physical}`);
  }
}

/** It keeps no object for a value, since a wide row group's dictionaries hold many millions. */
export function readDictionary(bytes: Uint8Array, count: number, column: FileColumn): Dictionary {
  if (column.physical !== 'INT96' && !column.physical.endsWith('BYTE_ARRAY')) {
    const [numbers = []] = plainValues(bytes, count, column, count);
    return (index) => numbers[index];
  }
  const [starts, lengths] = [new Uint32Array(count), new Uint32Array(count)];
  let next = 0;
  for (const slice of plainValues(bytes, count, column)) {
    for (const value of slice as Uint8Array[]) {
      starts[next] = value.byteOffset;
      lengths[next++] = value.length;
    }
  }
  const { buffer } = bytes;
  return (index) => (index < count ? new Uint8Array(buffer, starts[index], lengths[index]) : undefined);
}

function* plainValues(
  bytes: Uint8Array,
  count: number,
  { physical, width }: FileColumn,
  step = SLICE_VALUES,
): Generator<Values, void> {
  const reader = readerOf(bytes);
  // hyparquet's INT96 loses the day when the nanoseconds are negative, as Spark's can be.
  const [type, length] = physical === 'INT96' ? (['FIXED_LEN_BYTE_ARRAY', INT96_BYTES] as const) : [physical, width];
  for (let left = count; left > 0; left -= step) {
    const slice = readPlain(reader, type, Math.min(left, step), length);
    if (reader.offset > bytes.length) throw new RangeError();
    // fastparquet ends its pages with zeros.
    if (left <= step && bytes.subarray(reader.offset).some((byte) => byte !== 0)) {
      throw new Error('a page has more values than its header states');
    }
    yield slice;
  }
}

function* lookedUp(indexes: Int32Array, dictionary: Dictionary): Generator<Values, void> {
  for (let start = 0; start < indexes.length; start += SLICE_VALUES) {
    const slice = new Array<StoredValue>(Math.min(SLICE_VALUES, indexes.length - start));
    for (let i = 0; i < slice.length; i++) {
      const value = dictionary(indexes[start + i]!);
      if (value === undefined) throw new Error('a page names a value that its dictionary lacks');
      slice[i] = value;
    }
    yield slice;
  }
}

/** The page holds every value's first byte, then every value's second, and so on. */
function* joinedStreams(bytes: Uint8Array, count: number, { physical, width }: FileColumn): Generator<Values, void> {
  const streams = physical === 'FIXED_LEN_BYTE_ARRAY' ? width : physical === 'INT64' || physical === 'DOUBLE' ? 8 : 4;
  if (bytes.length !== streams * count) throw new Error('a page has another number of values than its header states');
  for (let start = 0; start < count; start += SLICE_VALUES) {
    const end = Math.min(count, start + SLICE_VALUES);
    const parts = Array.from({ length: streams }, (_, i) => bytes.subarray(i * count + start, i * count + end));
    yield byteStreamSplit(readerOf(Buffer.concat(parts)), end - start, physical, width);
  }
}

function readDeltas<T extends Int32Array | BigInt64Array>(reader: Reader, numbers: T): T {
  const header = { ...reader };
  const [blockSize, miniblocks, count] = [readVarInt(header), readVarInt(header), readVarInt(header)];
  if (!(blockSize > 0 && miniblocks > 0 && blockSize % (8 * miniblocks) === 0 && count === numbers.length)) {
    throw new Error("a page's deltas do not fit its header");
  }
  deltaBinaryUnpack(reader, count, numbers);
  return numbers;
}

/** One at a time, since values that share their beginnings can be far larger together than their page. */
function* deltaBytes(bytes: Uint8Array, count: number, sharesPrefixes: boolean): Generator<Values, void> {
  const reader = readerOf(bytes);
  const prefixes = sharesPrefixes ? readDeltas(reader, new Int32Array(count)) : undefined;
  const lengths = readDeltas(reader, new Int32Array(count));
  let value = bytes.subarray(0, 0);
  for (let i = 0, at = reader.offset; i < count; i++) {
    const prefix = prefixes?.[i] ?? 0;
    const suffix = bytes.subarray(at, at + lengths[i]!);
    if (suffix.length !== lengths[i] || prefix < 0 || prefix > value.length) throw new RangeError();
    at += suffix.length;
    value = prefix === 0 ? suffix : Buffer.concat([value.subarray(0, prefix), suffix]);
    yield [value];
  }
}
