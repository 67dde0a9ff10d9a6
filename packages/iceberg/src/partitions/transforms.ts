import { type ByteBuffer, viewOf } from '@pravega-stream-tools/base';
import { type DecimalScalar, type Scalar, shortestBytesOf, unscaledOf } from '../model/scalars.ts';
import { murmur3 } from './murmur.ts';

/**
 * Appends the result for the stored value in `source[start, end)`, in Iceberg's binary form of a single value. False
 * when the result's type cannot hold it.
 */
type Apply = (source: ByteBuffer, start: number, end: number, out: ByteBuffer) => boolean;

export interface Transform {
  readonly result: Scalar;
  readonly apply: Apply;
}

export const TIME_TRANSFORMS: readonly string[] = ['year', 'month', 'day', 'hour'];

const INT: Scalar = { kind: 'int' };
const MICROS_PER_HOUR = 3_600_000_000;
const MAX_INT = 2 ** 31 - 1;
const DAYS_PER_ERA = 146_097;
const MILLIS_PER_DAY = 86_400_000;

/** Undefined when there is no such transform, or none for this type. */
export function transformOf(name: string, source: Scalar): Transform | undefined {
  if (name === 'identity') {
    return { result: source, apply: source.kind === 'decimal' ? truncateDecimal(source, 1n) : copy };
  }
  if (TIME_TRANSFORMS.includes(name)) return timeTransform(name, source);
  const [, kind, digits] = /^(bucket|truncate)\[(\d+)\]$/.exec(name) ?? [];
  const size = Number(digits);
  if (!(size >= 1 && size <= MAX_INT)) return undefined;
  const apply = kind === 'bucket' ? bucket(source, size) : truncate(source, size);
  return apply && { result: kind === 'bucket' ? INT : source, apply };
}

const copy: Apply = ({ view }, start, end, out) => {
  out.pushRange(view, start, end);
  return true;
};

function pushInt(value: number, out: ByteBuffer): boolean {
  out.pushInt32(value);
  return (value | 0) === value;
}

function floorMod(value: bigint, divisor: bigint): bigint {
  return ((value % divisor) + divisor) % divisor;
}

/** Rounds down, also before 1970. */
function hoursAt(view: DataView, at: number): number {
  const micros = view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
  // Up to here a quotient that is not whole is never rounded to one.
  if (Math.abs(micros) < 2 ** 52) return Math.floor(micros / MICROS_PER_HOUR);
  const [exact, hour] = [view.getBigInt64(at, true), BigInt(MICROS_PER_HOUR)];
  return Number((exact - floorMod(exact, hour)) / hour);
}

/** The calendar repeats after 400 years, which brings any day within the reach of `Date`. */
function monthsSince1970(days: number): number {
  const eras = Math.floor(days / DAYS_PER_ERA);
  const date = new Date((days - eras * DAYS_PER_ERA) * MILLIS_PER_DAY);
  return (date.getUTCFullYear() + eras * 400 - 1970) * 12 + date.getUTCMonth();
}

function timeTransform(name: string, { kind }: Scalar): Transform | undefined {
  if (kind !== 'timestamp' && kind !== 'timestamptz' && (kind !== 'date' || name === 'hour')) return undefined;
  if (name === 'hour') return { result: INT, apply: ({ view }, start, _, out) => pushInt(hoursAt(view, start), out) };
  const daysAt = (view: DataView, at: number): number =>
    kind === 'date' ? view.getInt32(at, true) : Math.floor(hoursAt(view, at) / 24);
  if (name === 'day') {
    return { result: { kind: 'date' }, apply: ({ view }, start, _, out) => pushInt(daysAt(view, start), out) };
  }
  let [lastDay, lastResult] = [0, 0];
  const apply: Apply = ({ view }, start, _, out) => {
    const day = daysAt(view, start);
    if (day !== lastDay) lastResult = Math.floor(monthsSince1970(day) / (name === 'year' ? 12 : 1));
    lastDay = day;
    return pushInt(lastResult, out);
  };
  return { result: INT, apply };
}

const widened = new DataView(new ArrayBuffer(8));

function bucket(type: Scalar, count: number): Apply | undefined {
  if (type.kind === 'boolean' || type.kind === 'float' || type.kind === 'double') return undefined;
  function hashOf({ bytes, view }: ByteBuffer, start: number, end: number): number {
    if (type.kind === 'decimal') {
      const shortest = shortestBytesOf(unscaledOf(type, bytes.subarray(start, end)));
      return murmur3(viewOf(shortest), 0, shortest.length);
    }
    if (type.kind !== 'int' && type.kind !== 'date') return murmur3(view, start, end);
    // As a long, so that a column keeps its buckets when it is promoted.
    const value = view.getInt32(start, true);
    widened.setInt32(0, value, true);
    widened.setInt32(4, value >> 31, true);
    return murmur3(widened, 0, 8);
  }
  return (source, start, end, out) => pushInt((hashOf(source, start, end) & MAX_INT) % count, out);
}

function truncateDecimal(type: DecimalScalar, width: bigint): Apply {
  const tooLow = -(10n ** BigInt(type.precision));
  return ({ bytes }, start, end, out) => {
    const value = unscaledOf(type, bytes.subarray(start, end));
    const result = value - floorMod(value, width);
    out.pushBytes(shortestBytesOf(result));
    return result > tooLow;
  };
}

function truncate(type: Scalar, width: number): Apply | undefined {
  const bigWidth = BigInt(width);
  switch (type.kind) {
    case 'int':
      return ({ view }, start, _, out) => pushInt(Math.floor(view.getInt32(start, true) / width) * width, out);
    case 'long':
      return ({ view }, start, _, out) => {
        const value = view.getBigInt64(start, true);
        const result = value - floorMod(value, bigWidth);
        widened.setBigInt64(0, result, true);
        out.pushRange(widened, 0, 8);
        return BigInt.asIntN(64, result) === result;
      };
    case 'decimal':
      return truncateDecimal(type, bigWidth);
    case 'binary':
      return (source, start, end, out) => copy(source, start, Math.min(end, start + width), out);
    case 'string':
      return (source, start, end, out) => copy(source, start, endOfCodePoints(source.bytes, start, end, width), out);
    default:
      return undefined;
  }
}

/** Where the first `count` code points of UTF-8 text end. */
export function endOfCodePoints(bytes: Uint8Array, start: number, end: number, count: number): number {
  let at = start;
  for (let left = count; at < end; at++) if ((bytes[at]! & 0xc0) !== 0x80 && left-- === 0) break;
  return at;
}
