import { hashOf } from '../json/name-table.ts';
import type { LeafValues } from './leaf-values.ts';

export const SAMPLE_SLOTS = 16_384;
/** A long value is known well enough by this much of each end. */
const HASHED_END_BYTES = 32;
export const MAX_DISTINCT_SHARE = 0.6;

const seenHashes = new Uint8Array(4 * SAMPLE_SLOTS);

/** Whether the column's first values repeat enough. A dictionary of distinct values is slow and gains nothing. */
export function repaysDictionary(values: LeafValues): boolean {
  const { bytes, view } = values.stream;
  const sample = Math.min(values.count, SAMPLE_SLOTS);
  const bits = Math.min(Math.log2(seenHashes.length), 34 - Math.clz32(sample));
  seenHashes.fill(0, 0, 1 << bits);
  let present = 0;
  let distinct = 0;
  for (let slot = 0; slot < sample; slot++) {
    if (!values.isPresent(slot)) continue;
    const start = values.startOf(slot);
    const end = values.startOf(slot + 1);
    const headEnd = Math.min(end, start + HASHED_END_BYTES);
    const tail = headEnd === end ? 0 : hashOf(bytes, view, Math.max(headEnd, end - HASHED_END_BYTES), end);
    const bucket = (hashOf(bytes, view, start, headEnd) + tail) >>> (32 - bits);
    distinct += 1 - seenHashes[bucket]!;
    seenHashes[bucket] = 1;
    present++;
  }
  return distinct < present * MAX_DISTINCT_SHARE;
}
