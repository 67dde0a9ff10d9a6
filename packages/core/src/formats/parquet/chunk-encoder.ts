import type { ByteBuffer } from '../../byte-buffer.ts';
import { HASH_START, hashStep } from '../../json/name-table.ts';
import { ArrowStreamBuilder, type LeafValues } from './arrow-stream.ts';
import { CHUNK, COLUMN, chunkStart, FILE, footerOf, ROW_GROUP, STATISTICS } from './footer.ts';
import type { Leaf } from './layout.ts';
import type { PendingRows } from './pending-rows.ts';
import { binary, bytesOf, list, numberOf, type Struct, struct, structOf, structsOf, type Thrift } from './thrift.ts';
import type { ParquetWasm } from './wasm.ts';

const CODECS = { snappy: 'SNAPPY', zstd: 'ZSTD', gzip: 'GZIP', none: 'UNCOMPRESSED' } as const;
/** The writer shortens bounds to 64 bytes where it can. Longer ones are left out, to keep the footer small. */
const MAX_BOUND_BYTES = 256;
const DICTIONARY_SAMPLE = 16_384;
const seenHashes = new Uint8Array(2 ** 16);

export interface ChunkSettings {
  readonly compression: keyof typeof CODECS;
  readonly parquetDictionary: boolean;
}

/** One column of one row group. */
export interface Chunk {
  readonly pages: Buffer;
  /** Its offsets are not yet those of the real file. */
  readonly metadata: Struct;
  readonly createdBy: Thrift | undefined;
}

/**
 * Has parquet-wasm write each column as a small file of its own, and takes the pages out of that. So each column gets
 * its own choice of encoding, and WebAssembly memory, which never shrinks, holds one column for the length of one call.
 */
export class ChunkEncoder {
  private readonly streams: ArrowStreamBuilder;
  private readonly settings: ChunkSettings;

  /** `sources` are the decoder's buffers. */
  constructor(sources: readonly ByteBuffer[], settings: ChunkSettings) {
    this.streams = new ArrowStreamBuilder(sources);
    this.settings = settings;
  }

  encode(wasm: ParquetWasm, leaf: Leaf, rows: PendingRows): Chunk {
    const values = this.streams.build(leaf, rows);
    const { kind } = leaf.column.type;
    // Each call consumes the object it is given, so none is left to free.
    const properties = new wasm.WriterPropertiesBuilder()
      .setCompression(wasm.Compression[CODECS[this.settings.compression]])
      .setDictionaryEnabled(this.settings.parquetDictionary && kind !== 'boolean' && repaysDictionary(values))
      .setStatisticsEnabled(wasm.EnabledStatistics.Chunk)
      .setMaxRowGroupSize(rows.rows)
      .build();
    const written = wasm.writeParquet(wasm.Table.fromIPCStream(values.stream.contents()), properties);
    const file = Buffer.from(written.buffer, written.byteOffset, written.length);
    const footer = footerOf(file);
    const [rowGroup] = structsOf(footer[FILE.rowGroups]);
    const metadata = structOf(structsOf(rowGroup![ROW_GROUP.columns])[0]![CHUNK.metadata]);
    metadata[COLUMN.path] = list(leaf.path.map(binary));
    metadata[COLUMN.statistics] = struct(statisticsOf(structOf(metadata[COLUMN.statistics]), leaf, values));
    this.streams.trim();
    const start = chunkStart(metadata);
    return {
      pages: file.subarray(start, start + numberOf(metadata[COLUMN.size])),
      metadata,
      createdBy: binary(bytesOf(footer[FILE.createdBy]) ?? ''),
    };
  }
}

/** Whether the column's first values repeat enough. Building a dictionary of distinct values is slow and gains nothing. */
function repaysDictionary({ count, stream, isPresent, startOf }: LeafValues): boolean {
  const { bytes, view } = stream;
  const sample = Math.min(count, DICTIONARY_SAMPLE);
  const shift = Math.max(16, Math.clz32(sample * 4));
  seenHashes.fill(0, 0, 2 ** (32 - shift));
  let present = 0;
  let distinct = 0;
  for (let slot = 0; slot < sample; slot++) {
    if (!isPresent(slot)) continue;
    const end = startOf(slot + 1);
    let at = startOf(slot);
    // A long value is known well enough by some words from all over it.
    const step = Math.max(4, (end - at) >> 4);
    let hash = HASH_START;
    for (; at + 4 <= end; at += step) hash = hashStep(hash ^ (hash >>> 15), view.getInt32(at, true));
    for (; at < end; at++) hash = hashStep(hash, bytes[at]!);
    const bucket = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) >>> shift;
    distinct += 1 - seenHashes[bucket]!;
    seenHashes[bucket] = 1;
    present++;
  }
  return distinct < present * 0.6;
}

function statisticsOf(written: Struct, leaf: Leaf, values: LeafValues): Struct {
  const nullsAlone = { [STATISTICS.nulls]: written[STATISTICS.nulls] };
  // The writer took decimals for bytes, which sort without a sign.
  const statistics = leaf.column.type.kind === 'decimal' ? { ...nullsAlone, ...decimalBounds(values) } : written;
  const isTooLong = (bound: number): boolean => (bytesOf(statistics[bound])?.length ?? 0) > MAX_BOUND_BYTES;
  return isTooLong(STATISTICS.min) || isTooLong(STATISTICS.max) ? nullsAlone : statistics;
}

function decimalBounds({ count, stream: { bytes }, isPresent, startOf }: LeafValues): Struct {
  function compare(first: number, second: number): number {
    const aStart = startOf(first);
    const bStart = startOf(second);
    const aEnd = startOf(first + 1);
    const bEnd = startOf(second + 1);
    const aFill = bytes[aStart]! < 0x80 ? 0 : 0xff;
    const bFill = bytes[bStart]! < 0x80 ? 0 : 0xff;
    let order = bFill - aFill;
    for (let back = Math.max(aEnd - aStart, bEnd - bStart); order === 0 && back > 0; back--) {
      order =
        (aEnd - back < aStart ? aFill : bytes[aEnd - back]!) - (bEnd - back < bStart ? bFill : bytes[bEnd - back]!);
    }
    return order;
  }

  let min = -1;
  let max = -1;
  for (let slot = 0; slot < count; slot++) {
    // An empty slot under a null ancestor has no bytes, or zeros that can only widen the bounds.
    if (!isPresent(slot) || startOf(slot) === startOf(slot + 1)) continue;
    if (min < 0 || compare(slot, min) < 0) min = slot;
    if (max < 0 || compare(slot, max) > 0) max = slot;
  }
  const bound = (slot: number): Thrift => binary(bytes.subarray(startOf(slot), startOf(slot + 1)));
  return min < 0 ? {} : { [STATISTICS.min]: bound(min), [STATISTICS.max]: bound(max) };
}
