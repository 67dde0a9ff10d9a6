import { setImmediate as nextTurn } from 'node:timers/promises';
import { forwardAbort } from '@pravega-stream-tools/base';
import { PravegaError } from '../model/errors.ts';
import { type SegmentRef, segmentContext, segmentName } from '../model/names.ts';
import type { CallOptions } from '../options.ts';
import { checkOffset, type SegmentData, type SegmentLink } from '../store/segment-link.ts';
import type { SegmentStores } from '../store/segment-stores.ts';
import { EventSplitter, type SegmentBatch } from './event-splitter.ts';

const DEFAULT_MAX_EVENT_BYTES = 64 * 1024 * 1024;
const DEFAULT_READ_AHEAD_BYTES = 1024 * 1024;
/** The server answers no read with more. */
const MAX_READ_BYTES = 2 * 1024 * 1024;

export interface ReadOptions extends CallOptions {
  /** A larger event ends the reading with `event-too-large`. Default 64 MiB. */
  readonly maxEventSize?: number;
  /**
   * The size of the one read that is in flight for a segment while the consumer works. A reader holds at most twice
   * this, rounded up as `BufferPool` does, and one unfinished event. Default 1 MiB; more than 2 MiB has no effect.
   */
  readonly readAheadBytes?: number;
}

export interface SegmentReadOptions extends ReadOptions {
  /** Where an event begins. By default the segment's first event that has not been truncated. */
  readonly offset?: bigint;
  /** Where an event ends. Without it, the reader waits for more events until the segment is sealed. */
  readonly endOffset?: bigint;
}

/** The events of one segment, in batches. Iterate over it once. */
export class SegmentReader implements AsyncIterable<SegmentBatch> {
  readonly #stores: SegmentStores;
  readonly #segment: SegmentRef;
  readonly #options: SegmentReadOptions;
  readonly #batches = this.#read();
  #end: 'end-of-segment' | 'end-offset' | undefined;

  constructor(stores: SegmentStores, segment: SegmentRef, options: SegmentReadOptions) {
    this.#stores = stores;
    this.#segment = segment;
    this.#options = options;
  }

  /** Why the iteration ended, once it has run to its end. It is `end-offset` where both are true. */
  get end(): 'end-of-segment' | 'end-offset' | undefined {
    return this.#end;
  }

  [Symbol.asyncIterator](): AsyncGenerator<SegmentBatch, void> {
    return this.#batches;
  }

  async *#read(): AsyncGenerator<SegmentBatch, void> {
    const { endOffset, maxEventSize = DEFAULT_MAX_EVENT_BYTES } = this.#options;
    const stop = new AbortController();
    const unlink = forwardAbort(this.#options.signal, stop);
    try {
      let offset = await this.#firstOffset(stop.signal);
      const splitter = new EventSplitter(this.#segment, offset, maxEventSize);
      let inFlight = this.#startRead(offset, stop.signal);
      while (inFlight) {
        const reply = await inFlight;
        const data = endOffset === undefined ? reply.data : reply.data.subarray(0, Number(endOffset - offset));
        offset += BigInt(data.length);
        inFlight = reply.endOfSegment ? undefined : this.#startRead(offset, stop.signal);
        // Lets the request leave before the consumer takes the thread, so that the server works meanwhile.
        await nextTurn();
        for (const batch of splitter.split(data)) {
          stop.signal.throwIfAborted();
          yield batch;
        }
      }
      splitter.finish();
      this.#end = offset === endOffset ? 'end-offset' : 'end-of-segment';
    } finally {
      unlink();
      stop.abort();
    }
  }

  /** Checked first, because a read beyond the end of an open segment would wait rather than fail. */
  async #firstOffset(signal: AbortSignal): Promise<bigint> {
    const { offset: wanted, endOffset } = this.#options;
    if (wanted !== undefined && wanted === endOffset) return wanted;
    const attempt = async (link: SegmentLink): Promise<bigint> => {
      const info = await link.info();
      checkOffset(this.#segment, info, wanted ?? info.startOffset);
      return wanted ?? info.startOffset;
    };
    const offset = await this.#stores.reading(this.#segment, attempt, signal);
    if (endOffset === undefined || endOffset >= offset) return offset;
    throw new PravegaError(
      'invalid-argument',
      `Cannot read segment ${segmentName(this.#segment)} from offset ${offset} to ${endOffset}. Choose an end that is not before the start.`,
      { ...segmentContext(this.#segment), offset },
    );
  }

  #startRead(offset: bigint, signal: AbortSignal): Promise<SegmentData> | undefined {
    const { endOffset, readAheadBytes = DEFAULT_READ_AHEAD_BYTES } = this.#options;
    if (offset === endOffset) return undefined;
    const left = endOffset === undefined ? MAX_READ_BYTES : Number(endOffset - offset);
    const length = Math.min(Math.ceil(readAheadBytes), left, MAX_READ_BYTES);
    const attempt = async (link: SegmentLink): Promise<SegmentData> => {
      const reply = await link.read(offset, length, signal);
      const reached = offset + BigInt(reply.data.length);
      const endsReading = reply.endOfSegment && (endOffset === undefined || reached < endOffset);
      if (endsReading) await this.#stores.confirmEnd(link, reached, signal);
      return reply;
    };
    const read = this.#stores.reading(this.#segment, attempt, signal);
    // It may fail while the consumer is busy, or has left. The failure is met when the read is awaited.
    read.catch(() => {});
    return read;
  }
}

export function readBytes(
  stores: SegmentStores,
  segment: SegmentRef,
  offset: bigint,
  length: number,
  signal: AbortSignal | undefined,
): Promise<Buffer> {
  return stores.reading(
    segment,
    async (link) => {
      const info = await link.info();
      if (offset >= info.length) return Buffer.alloc(0);
      checkOffset(segment, info, offset);
      const bytes = Buffer.allocUnsafe(Math.min(length, Number(info.length - offset)));
      for (let filled = 0; filled < bytes.length; ) {
        const { data } = await link.read(offset + BigInt(filled), bytes.length - filled, signal);
        filled += data.copy(bytes, filled);
      }
      return bytes;
    },
    signal,
  );
}
