import { PravegaError } from '../errors.ts';
import { type SegmentRef, segmentContext, segmentName } from '../names.ts';
import { HEADER_BYTES } from '../wire/bytes.ts';

/** Many events in one buffer: event `i` is `bytes[starts[i], ends[i])`. */
export interface Events {
  readonly bytes: Buffer;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  readonly count: number;
}

/**
 * One or more whole events. `bytes` is exactly the segment from `startOffset` to `endOffset`, so an 8-byte header
 * stands before each event. It is never written to again, and may be kept.
 */
export interface SegmentBatch extends Events {
  readonly startOffset: bigint;
  readonly endOffset: bigint;
}

/** Stops before the first event that is unfinished or bad. Counting first lets the arrays be of exact size. */
function countWholeEvents(data: Buffer, maxEventBytes: number): number {
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  const size = data.length;
  let count = 0;
  for (let at = 0; at + HEADER_BYTES <= size; count++) {
    const length = view.getInt32(at + 4);
    if (view.getInt32(at) !== 0 || length < 0 || length > maxEventBytes || length > size - at - HEADER_BYTES) break;
    at += HEADER_BYTES + length;
  }
  return count;
}

/** Fills the arrays, and gives the end of the last event. */
function findEvents(data: Buffer, starts: Uint32Array, ends: Uint32Array): number {
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  let end = 0;
  for (let i = 0; i < starts.length; i++) {
    starts[i] = end + HEADER_BYTES;
    end += HEADER_BYTES + view.getInt32(end + 4);
    ends[i] = end;
  }
  return end;
}

/**
 * Finds the events in a segment's bytes, which arrive cut at any place. Only an event that lies across a cut is
 * copied, and it becomes a batch of its own.
 */
export class EventSplitter {
  readonly #segment: SegmentRef;
  readonly #maxEventBytes: number;
  /** Where the first event that has not been handed out begins. */
  #offset: bigint;
  /** Room for an unfinished event: for its header at first, then for all of it. */
  #partial: Buffer | undefined;
  #filled = 0;

  constructor(segment: SegmentRef, offset: bigint, maxEventBytes: number) {
    this.#segment = segment;
    this.#offset = offset;
    this.#maxEventBytes = maxEventBytes;
  }

  /** Gives the events that `data` completes. Those before a bad header come out before it is reported. */
  *split(data: Buffer): Generator<SegmentBatch, void> {
    for (let rest = data; rest.length > 0; ) {
      if (!this.#partial) {
        const batch = this.#takeWholeEvents(rest);
        if (batch) yield batch;
        rest = rest.subarray(batch?.bytes.length ?? 0);
        if (rest.length === 0) return;
        this.#partial = Buffer.allocUnsafe(HEADER_BYTES);
        this.#filled = 0;
      }
      const copied = rest.copy(this.#partial, this.#filled);
      rest = rest.subarray(copied);
      this.#filled += copied;
      if (this.#filled === HEADER_BYTES && this.#partial.length === HEADER_BYTES) {
        const header = this.#partial;
        this.#partial = Buffer.allocUnsafe(HEADER_BYTES + this.#checkedLength(header));
        header.copy(this.#partial);
      }
      if (this.#filled === this.#partial.length) {
        const event = this.#partial;
        this.#partial = undefined;
        yield this.#takeWholeEvents(event)!;
      }
    }
  }

  /** Throws if the bytes so far end inside an event. */
  finish(): void {
    if (this.#partial) throw this.#brokenFraming('the event there goes on past the end of what is to be read');
  }

  #takeWholeEvents(data: Buffer): SegmentBatch | undefined {
    const count = countWholeEvents(data, this.#maxEventBytes);
    if (count === 0) return undefined;
    const starts = new Uint32Array(count);
    const ends = new Uint32Array(count);
    const end = findEvents(data, starts, ends);
    const startOffset = this.#offset;
    this.#offset += BigInt(end);
    return { bytes: data.subarray(0, end), starts, ends, count, startOffset, endOffset: this.#offset };
  }

  #checkedLength(header: Buffer): number {
    const eventBytes = header.readInt32BE(4);
    if (header.readInt32BE(0) !== 0 || eventBytes < 0) throw this.#brokenFraming('the bytes there are no event header');
    if (eventBytes <= this.#maxEventBytes) return eventBytes;
    throw new PravegaError(
      'event-too-large',
      `The event at offset ${this.#offset} of segment ${segmentName(this.#segment)} has ${eventBytes} bytes, above the limit of ${this.#maxEventBytes}. Raise maxEventSize to read it.`,
      { ...segmentContext(this.#segment), offset: this.#offset, eventBytes },
    );
  }

  #brokenFraming(problem: string): PravegaError {
    return new PravegaError(
      'broken-framing',
      `Cannot read an event at offset ${this.#offset} of segment ${segmentName(this.#segment)}: ${problem}. Check that the positions come from this stream, and that it holds events and is not a byte stream.`,
      { ...segmentContext(this.#segment), offset: this.#offset },
    );
  }
}
