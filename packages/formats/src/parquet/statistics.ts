/** A column chunk's bounds and nulls. parquet-wasm takes longer over them, and would sort our decimals as bytes. */
import type { ScalarColumn } from '../rows/scalar-column.ts';
import { physicalTypeOf } from './layout.ts';
import type { LeafValues } from './leaf-values.ts';
import { STATISTICS } from './shared/footer.ts';
import { binary, bool, i64, type Struct } from './shared/thrift.ts';

/** Longer strings and bytes get shortened bounds, to keep the footer small. */
const MAX_BOUND_BYTES = 64;

interface Bound {
  readonly value: Buffer;
  readonly isExact: boolean;
}

type Bounds = readonly [min?: Bound | undefined, max?: Bound | undefined];

const exact = (value: Buffer): Bound => ({ value, isExact: true });

export function statisticsOf(column: ScalarColumn, values: LeafValues): Struct {
  const first = values.present ? values.present.indexOf(1) : 0;
  return encodeStatistics(values.nulls, first < 0 || values.count === 0 ? [] : boundsOf(column, values, first));
}

/** The same from a least and a greatest value that are already known, of a number, boolean or text column. */
export function statisticsFrom(column: ScalarColumn, nullCount: number, extremes?: readonly [Buffer, Buffer]): Struct {
  if (!extremes) return encodeStatistics(nullCount, []);
  const [min, max] = extremes;
  const { type, width } = column;
  if (type.kind === 'double')
    return encodeStatistics(nullCount, floatRange(min.readDoubleLE(), max.readDoubleLE(), width));
  if (type.kind === 'float')
    return encodeStatistics(nullCount, floatRange(min.readFloatLE(), max.readFloatLE(), width));
  return encodeStatistics(nullCount, [lowerBound(min, true), upperBound(max, true)]);
}

function encodeStatistics(nullCount: number, [min, max]: Bounds): Struct {
  const nulls = { [STATISTICS.nulls]: i64(nullCount) };
  if (!min || !max) return nulls;
  return {
    ...nulls,
    [STATISTICS.min]: binary(min.value),
    [STATISTICS.max]: binary(max.value),
    [STATISTICS.isMinExact]: bool(min.isExact),
    [STATISTICS.isMaxExact]: bool(max.isExact),
  };
}

/** `first` is the first slot that holds a value. */
function boundsOf(column: ScalarColumn, values: LeafValues, first: number): Bounds {
  const physical = physicalTypeOf(column);
  if (physical === 'boolean') return booleanBounds(values);
  if (physical === 'float' || physical === 'double') return floatBounds(values);
  if (physical === 'int32' || physical === 'int64') return integerBounds(values, first);
  if (values.width > MAX_BOUND_BYTES) return [];
  const [min, max] = extremes(values, first, column.type.kind === 'decimal');
  const isText = column.type.kind !== 'bytes';
  return [lowerBound(min, isText), upperBound(max, isText)];
}

function booleanBounds(values: LeafValues): Bounds {
  let min = 1;
  let max = 0;
  for (let slot = 0; slot < values.count && min >= max; slot++) {
    if (!values.isPresent(slot)) continue;
    const bit = (values.stream.bytes[values.start + (slot >> 3)]! >> (slot & 7)) & 1;
    min &= bit;
    max |= bit;
  }
  return [exact(Buffer.of(min)), exact(Buffer.of(max))];
}

function integerBounds(values: LeafValues, first: number): Bounds {
  const { stream, start, count, width, present } = values;
  const words = new Int32Array(stream.bytes.buffer, stream.bytes.byteOffset + start, (count * width) / 4);
  // The offset of a value's upper word. An int is its own upper word, which orders it before the lower one is asked.
  const upper = width / 4 - 1;
  let min = first << upper;
  let max = min;
  for (let slot = first; slot < count; slot++) {
    if (present !== undefined && present[slot] === 0) continue;
    const at = slot << upper;
    const high = words[at + upper]!;
    const low = words[at]! ^ 0x80000000;
    if (high < words[min + upper]! || (high === words[min + upper] && low < (words[min]! ^ 0x80000000))) min = at;
    else if (high > words[max + upper]! || (high === words[max + upper] && low > (words[max]! ^ 0x80000000))) max = at;
  }
  return [exact(values.valueAt(min >> upper)), exact(values.valueAt(max >> upper))];
}

/** Readers disagree on where NaN sorts, so a chunk that holds one has no bounds to mislead them. */
function floatBounds({ stream: { view }, start, count, width, present }: LeafValues): Bounds {
  let min = Number.POSITIVE_INFINITY;
  let max = Number.NEGATIVE_INFINITY;
  for (let slot = 0; slot < count; slot++) {
    if (present !== undefined && present[slot] === 0) continue;
    const value = width === 8 ? view.getFloat64(start + slot * 8, true) : view.getFloat32(start + slot * 4, true);
    if (Number.isNaN(value)) return [];
    if (value < min) min = value;
    if (value > max) max = value;
  }
  return floatRange(min, max, width);
}

function floatRange(min: number, max: number, width: number): Bounds {
  // The format asks that a bound of zero covers both of its signs.
  const encoded = (value: number): Bound =>
    exact(Buffer.from((width === 8 ? Float64Array : Float32Array).of(value).buffer));
  return [encoded(min === 0 ? -0 : min), encoded(max === 0 ? 0 : max)];
}

function extremes(values: LeafValues, first: number, isSigned: boolean): [min: Buffer, max: Buffer] {
  const { bytes, view } = values.stream;
  const { count, present } = values;
  let end = values.startOf(first + 1);
  let min = values.startOf(first);
  let max = min;
  let minEnd = end;
  let maxEnd = end;
  for (let slot = first + 1; slot < count; slot++) {
    const start = end;
    end = values.startOf(slot + 1);
    if (present !== undefined && present[slot] === 0) continue;
    const toMax = isSigned
      ? compareSigned(view, start, end, max, maxEnd)
      : compareUnsigned(view, start, end, max, maxEnd);
    if (toMax >= 0) {
      max = start;
      maxEnd = end;
    } else if (
      (isSigned ? compareSigned(view, start, end, min, minEnd) : compareUnsigned(view, start, end, min, minEnd)) < 0
    ) {
      min = start;
      minEnd = end;
    }
  }
  return [bytes.subarray(min, minEnd), bytes.subarray(max, maxEnd)];
}

function compareUnsigned(view: DataView, a: number, aEnd: number, b: number, bEnd: number): number {
  const shared = Math.min(aEnd - a, bEnd - b);
  let i = 0;
  for (; i + 4 <= shared; i += 4) {
    const aWord = view.getInt32(a + i) ^ 0x80000000;
    const bWord = view.getInt32(b + i) ^ 0x80000000;
    if (aWord !== bWord) return aWord < bWord ? -1 : 1;
  }
  for (; i < shared; i++)
    if (view.getUint8(a + i) !== view.getUint8(b + i)) return view.getUint8(a + i) - view.getUint8(b + i);
  return aEnd - a - (bEnd - b);
}

/** For two's complement in a fixed size or in the fewest bytes, where the longer of two is further from zero. */
function compareSigned(view: DataView, a: number, aEnd: number, b: number, bEnd: number): number {
  const aSign = view.getInt8(a) < 0 ? -1 : 1;
  const bSign = view.getInt8(b) < 0 ? -1 : 1;
  return aSign - bSign || aSign * (aEnd - a - (bEnd - b)) || compareUnsigned(view, a, aEnd, b, bEnd);
}

function lowerBound(value: Buffer, isText: boolean): Bound {
  if (value.length <= MAX_BOUND_BYTES) return exact(value);
  let length = MAX_BOUND_BYTES;
  while (isText && (value[length]! & 0xc0) === 0x80) length--;
  return { value: value.subarray(0, length), isExact: false };
}

/** A prefix of the value whose last character or byte is one higher. Undefined when none can be. */
function upperBound(value: Buffer, isText: boolean): Bound | undefined {
  if (value.length <= MAX_BOUND_BYTES) return exact(value);
  const encoding = isText ? 'utf8' : 'latin1';
  const points = Array.from(lowerBound(value, isText).value.toString(encoding), (each) => each.codePointAt(0)!);
  const last = points.findLastIndex((point) => (isText ? point !== 0xd7ff && point < 0x10ffff : point < 0xff));
  if (last < 0) return undefined;
  return {
    value: Buffer.from(String.fromCodePoint(...points.slice(0, last), points[last]! + 1), encoding),
    isExact: false,
  };
}
