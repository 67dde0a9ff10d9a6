/** A table counts microseconds. Most events count milliseconds, and must not lose the kernel for that. */
import { viewOf } from '@pravega-stream-tools/base';
import type { Column } from './column.ts';
import { TimestampColumn } from './time-columns.ts';
import { OptionalColumn } from './union-columns.ts';

const TWO_32 = 2 ** 32;
/** A long whose upper word is within this can be multiplied by a thousand. */
const MAX_HIGH_WORD = 2_000_000;

/** Its events and its default both count milliseconds. */
export function isMillisInMicros(column: Column): boolean {
  const inner = column instanceof OptionalColumn ? column.inner : column;
  if (!(inner instanceof TimestampColumn)) return false;
  const { unit, declaredUnit, inputUnit = 'ms' } = inner.type;
  return unit === 'micros' && declaredUnit === 'millis' && inputUnit === 'ms';
}

/** Converts longs in place. False, with some of them converted, when one might overflow. */
export function millisToMicros(longs: Uint8Array): boolean {
  const view = viewOf(longs);
  for (let at = 0; at < longs.length; at += 8) {
    const high = view.getInt32(at + 4, true);
    if (high > MAX_HIGH_WORD || high < -MAX_HIGH_WORD) return false;
    const low = view.getUint32(at, true) * 1000;
    view.setUint32(at, low, true);
    view.setInt32(at + 4, high * 1000 + Math.floor(low / TWO_32), true);
  }
  return true;
}
