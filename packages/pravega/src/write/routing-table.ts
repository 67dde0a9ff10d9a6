import { inKeyOrder, type SegmentRange } from '../admin/segments.ts';

/** Which segment takes which routing positions. A segment may have several entries while a writer catches up. */
export class RoutingTable {
  readonly ranges: readonly SegmentRange[];
  readonly #maxKeys: Float64Array;

  constructor(ranges: readonly SegmentRange[]) {
    this.ranges = inKeyOrder(ranges);
    this.#maxKeys = Float64Array.from(this.ranges, (range) => range.maxKey);
  }

  /** The index of the first range whose upper bound is not below `position`. */
  indexOf(position: number): number {
    let low = 0;
    for (let high = this.#maxKeys.length - 1; low < high; ) {
      const middle = (low + high) >>> 1;
      if (this.#maxKeys[middle]! < position) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /**
   * Hands a sealed segment's keys, and no others, to its successors. The other half of a merge keeps its keys until it
   * too is found sealed, because it may still owe events that must come first.
   */
  replace(sealedId: bigint, successors: readonly SegmentRange[]): RoutingTable {
    const handOver = (range: SegmentRange): SegmentRange[] =>
      successors
        .map(({ id, minKey, maxKey }) => ({
          id,
          minKey: Math.max(minKey, range.minKey),
          maxKey: Math.min(maxKey, range.maxKey),
        }))
        .filter(({ minKey, maxKey }) => minKey < maxKey);
    return new RoutingTable(this.ranges.flatMap((range) => (range.id === sealedId ? handOver(range) : [range])));
  }
}
