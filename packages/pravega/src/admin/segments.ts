import type { RangeMessage } from '../controller/messages.ts';

/** A part of the key space, which runs from 0 to 1. A boundary belongs to the range below it. */
export interface KeyRange {
  readonly minKey: number;
  readonly maxKey: number;
}

export interface SegmentRange extends KeyRange {
  readonly id: bigint;
}

export interface Successor extends SegmentRange {
  /** Events keep their order only if all of these are read to their end first. */
  readonly predecessors: readonly bigint[];
}

export function decodeRange({ segment, minKey, maxKey }: RangeMessage): SegmentRange {
  return { id: segment.id, minKey, maxKey };
}

export function inKeyOrder<T extends KeyRange>(ranges: readonly T[]): T[] {
  return ranges.toSorted((a, b) => a.minKey - b.minKey);
}
