import type { EventBatch } from '@pravega-stream-tools/base';

/** A segment's number and the epoch that created it, as `7.3`. */
export type SegmentId = string;

/** An offset in each of a set of segments that together cover the key space. */
export type Cut = ReadonlyMap<SegmentId, bigint>;

export interface Successor {
  readonly segment: SegmentId;
  readonly predecessors: readonly SegmentId[];
}

export interface SegmentExtent {
  /** Above zero once the segment has been truncated. */
  readonly start: bigint;
  readonly end: bigint;
  readonly sealed: boolean;
}

export interface SegmentChunk {
  /** Its bytes are exactly the segment's bytes before `endOffset`. */
  readonly batch: EventBatch;
  readonly endOffset: bigint;
  readonly recycle?: () => void;
}

/** A read met data that has been deleted. */
export class SegmentTruncated extends Error {
  /** Where the segment starts now; undefined when all of it is gone. */
  readonly start: bigint | undefined;

  constructor(start: bigint | undefined) {
    super('The segment has been truncated.');
    this.start = start;
  }
}

export interface SegmentRange {
  readonly from: bigint;
  /** Without it, read until the segment is sealed and exhausted. */
  readonly to: bigint | undefined;
  readonly readSize: number;
  readonly signal: AbortSignal;
}

/** What the source needs from Pravega. The simulation has a stream of its own behind it. */
export interface SegmentedStream {
  /** `scope/stream`. */
  readonly name: string;
  connect(createIfMissing: boolean): Promise<void>;
  head(): Promise<Cut>;
  tail(): Promise<Cut>;
  /** None once the stream is sealed. */
  activeSegments(): Promise<readonly SegmentId[]>;
  successors(segment: SegmentId): Promise<readonly Successor[]>;
  /** Undefined when the segment does not exist. */
  extent(segment: SegmentId): Promise<SegmentExtent | undefined>;
  /** Bytes that exist, or undefined if they have just been truncated. */
  bytesAt(segment: SegmentId, offset: bigint, length: number): Promise<Uint8Array | undefined>;
  read(segment: SegmentId, range: SegmentRange): AsyncIterable<SegmentChunk>;
}

export function segmentOwner(segment: SegmentId, parallelism: number): number {
  return Number.parseInt(segment, 10) % parallelism;
}
