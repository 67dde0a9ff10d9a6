import { inputReplaced } from './segment-position.ts';
import type { SegmentedStream, SegmentId } from './segmented-stream.ts';

/** The segments from a start cut on, and which come before which, as far as they are known or an end cut allows. */
export class SegmentGraph {
  /** The segments that were open at the last refresh. None means that the stream is sealed. */
  active: ReadonlySet<SegmentId> = new Set();
  readonly #stream: SegmentedStream;
  readonly #end: ReadonlySet<SegmentId>;
  readonly #predecessors = new Map<SegmentId, readonly SegmentId[]>();
  readonly #successors = new Map<SegmentId, readonly SegmentId[]>();
  readonly #frontier = new Set<SegmentId>();

  constructor(stream: SegmentedStream, start: Iterable<SegmentId>, end: Iterable<SegmentId> = []) {
    this.#stream = stream;
    this.#end = new Set(end);
    for (const segment of start) this.#add(segment, []);
  }

  get segments(): Iterable<SegmentId> {
    return this.#predecessors.keys();
  }

  /** Whether every segment that there will ever be, up to the end cut, is known. */
  get complete(): boolean {
    return this.#frontier.size === 0 || this.active.size === 0;
  }

  has(segment: SegmentId): boolean {
    return this.#predecessors.has(segment);
  }

  /** A predecessor that the graph does not hold lies before the start cut, and nobody waits for it. */
  predecessorsOf(segment: SegmentId): SegmentId[] {
    return (this.#predecessors.get(segment) ?? []).filter((each) => this.has(each));
  }

  successorsOf(segment: SegmentId): readonly SegmentId[] {
    return this.#successors.get(segment) ?? [];
  }

  /** Looks until a whole pass finds nothing new, so that no predecessor is missed while the stream scales. */
  async refresh(): Promise<void> {
    for (let grew = true; grew; ) {
      const active = new Set(await this.#stream.activeSegments());
      const sealed = [...this.#frontier].filter((segment) => !active.has(segment));
      grew = (await Promise.all(sealed.map((segment) => this.#expand(segment)))).includes(true);
      this.active = active;
    }
    // A stream that is deleted and made again numbers its segments on from the old one's, which then lead nowhere.
    for (const segment of this.active.size > 0 ? this.#frontier : []) {
      if (this.active.has(segment) || (await this.#stream.extent(segment))) continue;
      throw inputReplaced(this.#stream, `it has no segment ${segment}`);
    }
  }

  async #expand(segment: SegmentId): Promise<boolean> {
    const successors = await this.#stream.successors(segment);
    if (successors.length === 0) return false;
    this.#frontier.delete(segment);
    this.#successors.set(
      segment,
      successors.map((each) => each.segment),
    );
    for (const { segment: next, predecessors } of successors) {
      const pastEnd = !this.#end.has(next) && predecessors.some((each) => this.#end.has(each));
      // A head that a reader group left can hold a merged segment beside a predecessor, which it must still wait for.
      if (this.has(next)) this.#predecessors.set(next, predecessors);
      else if (!pastEnd) this.#add(next, predecessors);
    }
    return true;
  }

  #add(segment: SegmentId, predecessors: readonly SegmentId[]): void {
    this.#predecessors.set(segment, predecessors);
    if (!this.#end.has(segment)) this.#frontier.add(segment);
  }
}
