import { PravegaError } from '../model/errors.ts';
import { type SegmentRef, segmentContext, segmentName } from '../model/names.ts';
import { HEADER_BYTES } from '../wire/bytes.ts';
import { payloadBuffers } from '../wire/frame-decoder.ts';

/** Many events in one buffer: event `i` is `bytes[starts[i], ends[i])`. */
export interface Events {
  readonly bytes: Buffer;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  readonly count: number;
}

/**
 * One or more whole events. `bytes` is exactly the segment from `startOffset` to `endOffset`, so an 8-byte header
 * stands before each event. It may be kept, and is never written to again unless it is recycled.
 */
export interface SegmentBatch extends Events {
  readonly startOffset: bigint;
  readonly endOffset: bigint;
  /** Lets later reads overwrite the batch, which spares the garbage collector. Calling it is optional. */
  recycle(): void;
}

/** Where each event ends, before it is known how many there are. It grows to half the size of a read at most. */
let foundEnds = new Uint32Array(0);

/** Fills `ends`, and counts the events before the first that is unfinished or bad. */
function findEnds(data: Buffer, maxEventBytes: number, ends: Uint32Array): number {
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  const size = data.length;
  let count = 0;
  for (let at = 0; at + HEADER_BYTES <= size; ) {
    const length = view.getInt32(at + 4);
    if (view.getInt32(at) !== 0 || length < 0 || length > maxEventBytes || length > size - at - HEADER_BYTES) break;
    at += HEADER_BYTES + length;
    ends[count++] = at;
  }
  return count;
}

function startsOf(ends: Uint32Array): Uint32Array {
  const starts = payloadBuffers.takeWords(ends.length);
  starts[0] = HEADER_BYTES;
  for (let i = 1; i < ends.length; i++) starts[i] = ends[i - 1]! + HEADER_BYTES;
  return starts;
}

/**
 * Finds the events in a segment's bytes, which arrive cut at any place. The start of an event that lies across a cut
 * is copied to before the next bytes. If it does not fit there, the event is copied whole and is a batch of its own.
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

  /** Takes `data` over, and gives the events that it completes. Those before a bad header come out before its error. */
  *split(data: Buffer): Generator<SegmentBatch, void> {
    // None is given out until `data` is done with, since that may recycle it.
    const batches: SegmentBatch[] = [];
    try {
      const rest = this.#fillPartial(this.#withPartial(data), batches);
      const inPlace = this.#takeWholeEvents(rest);
      if (inPlace) batches.push(inPlace);
      const unfinished = rest.subarray(inPlace?.bytes.length ?? 0);
      if (unfinished.length > 0) {
        this.#partial = Buffer.allocUnsafe(HEADER_BYTES);
        this.#filled = 0;
        this.#fillPartial(unfinished, batches);
      }
      if (!inPlace) payloadBuffers.giveBack(data);
    } finally {
      yield* batches;
    }
  }

  /** Throws if the bytes so far end inside an event. */
  finish(): void {
    if (this.#partial) throw this.#brokenFraming('the event there goes on past the end of what is to be read');
  }

  /** Moves the unfinished event into the free memory before `data`, if there is enough. */
  #withPartial(data: Buffer): Buffer {
    const partial = this.#partial;
    if (!partial || !payloadBuffers.hasLent(data) || data.byteOffset < this.#filled) return data;
    const joined = Buffer.from(data.buffer, data.byteOffset - this.#filled, this.#filled + data.length);
    partial.copy(joined, 0, 0, this.#filled);
    payloadBuffers.giveBack(partial);
    this.#partial = undefined;
    return joined;
  }

  /** Adds the unfinished event to `batches` if `data` completes it, and returns what is left of `data`. */
  #fillPartial(data: Buffer, batches: SegmentBatch[]): Buffer {
    let rest = data;
    while (this.#partial && rest.length > 0) {
      const copied = rest.copy(this.#partial, this.#filled);
      rest = rest.subarray(copied);
      this.#filled += copied;
      if (this.#filled === HEADER_BYTES && this.#partial.length === HEADER_BYTES) {
        const header = this.#partial;
        this.#partial = payloadBuffers.take(HEADER_BYTES + this.#checkedLength(header));
        header.copy(this.#partial);
      }
      if (this.#filled === this.#partial.length) {
        batches.push(this.#batchOf(this.#partial, Uint32Array.of(this.#filled)));
        this.#partial = undefined;
      }
    }
    return rest;
  }

  #takeWholeEvents(data: Buffer): SegmentBatch | undefined {
    const mostEvents = Math.floor(data.length / HEADER_BYTES);
    if (foundEnds.length < mostEvents) foundEnds = new Uint32Array(mostEvents);
    const count = findEnds(data, this.#maxEventBytes, foundEnds);
    return count === 0 ? undefined : this.#batchOf(data, foundEnds.subarray(0, count));
  }

  #batchOf(data: Buffer, found: Uint32Array): SegmentBatch {
    const ends = payloadBuffers.takeWords(found.length);
    ends.set(found);
    const starts = startsOf(ends);
    const bytes = data.subarray(0, ends.at(-1));
    const startOffset = this.#offset;
    this.#offset += BigInt(bytes.length);
    const recycle = payloadBuffers.recyclerOf(data, starts, ends);
    return { bytes, starts, ends, count: ends.length, startOffset, endOffset: this.#offset, recycle };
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
