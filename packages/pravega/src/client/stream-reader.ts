import { Condition, forwardAbort } from '@pravega-stream-tools/base';
import { PravegaError } from '../model/errors.ts';
import { segmentEpoch, segmentName } from '../model/names.ts';
import type { StreamCut } from '../model/stream-cut.ts';
import type { Events, SegmentBatch } from '../read/event-splitter.ts';
import type { ReadOptions, SegmentReader } from '../read/segment-reader.ts';
import type { Stream } from './stream.ts';

export interface StreamReadOptions extends ReadOptions {
  /** By default the head. */
  readonly from?: StreamCut;
  /** Without it, the reader waits for more events until the stream is sealed. */
  readonly to?: StreamCut;
}

export interface StreamBatch extends SegmentBatch {
  readonly segmentId: bigint;
}

/** Each event of a batch as a view of its bytes. This makes an object for each, which a hot loop can do without. */
export function eventsOf({ bytes, starts, ends, count }: Events): Buffer[] {
  return Array.from({ length: count }, (_, i) => bytes.subarray(starts[i], ends[i]));
}

/** A segment that is being read. */
interface Cursor {
  readonly id: bigint;
  readonly endOffset: bigint | undefined;
  readonly reader: SegmentReader;
}

export async function* readStream(stream: Stream, options: StreamReadOptions): AsyncGenerator<StreamBatch, void> {
  const { to } = options;
  const stop = new AbortController();
  const { signal } = stop;
  const unlink = forwardAbort(options.signal, stop);
  // Each open segment has one step under way or in `arrived`, which bounds memory and serves them in turn.
  const arrived: [Cursor, Promise<IteratorResult<SegmentBatch>>][] = [];
  const arrival = new Condition();
  let openSegments = 0;

  const advance = (cursor: Cursor): void => {
    const step = cursor.reader[Symbol.asyncIterator]().next();
    const arrive = (): void => {
      arrived.push([cursor, step]);
      arrival.notify();
    };
    step.then(arrive, arrive);
  };
  const open = (id: bigint, offset: bigint): void => {
    const cutOffset = to?.offsets.get(id);
    const endOffset = cutOffset !== undefined && cutOffset >= 0n ? cutOffset : undefined;
    openSegments++;
    advance({ id, endOffset, reader: stream.readSegment(id, { ...options, offset, endOffset, signal }) });
  };

  try {
    const from = options.from ?? (await stream.headCut({ signal }));
    const order = await SegmentOrder.between(stream, from, to, signal);
    for (const id of order.first) open(id, from.offsets.get(id)!);
    while (openSegments > 0) {
      await arrival.until(() => arrived.length > 0);
      signal.throwIfAborted();
      const [cursor, step] = arrived.shift()!;
      const result = await step;
      if (result.done) {
        if (cursor.endOffset !== undefined && cursor.reader.end !== 'end-offset') throw endsEarly(stream, cursor);
        openSegments--;
        for (const id of await order.finish(cursor.id)) open(id, 0n);
      } else {
        yield { ...result.value, segmentId: cursor.id };
        advance(cursor);
      }
    }
  } finally {
    unlink();
    stop.abort();
  }
}

/** Decides when a segment may be started: once all its predecessors that lie after the start cut are finished. */
class SegmentOrder {
  readonly #stream: Stream;
  readonly #from: StreamCut;
  readonly #to: StreamCut | undefined;
  readonly #signal: AbortSignal;
  readonly #finished = new Set<bigint>();
  readonly #started: Set<bigint>;
  /** The segments between the cuts. Without an end cut it grows as the stream scales. */
  #inRange = new Set<bigint>();

  static async between(
    stream: Stream,
    from: StreamCut,
    to: StreamCut | undefined,
    signal: AbortSignal,
  ): Promise<SegmentOrder> {
    const order = new SegmentOrder(stream, from, to, signal);
    await order.#loadRange();
    await order.#holdBackSuccessors();
    return order;
  }

  private constructor(stream: Stream, from: StreamCut, to: StreamCut | undefined, signal: AbortSignal) {
    this.#stream = stream;
    this.#from = from;
    this.#to = to;
    this.#signal = signal;
    this.#started = new Set(from.offsets.keys());
  }

  /** The segments to begin with. */
  get first(): bigint[] {
    return [...this.#started];
  }

  /** Takes note that a segment has been read, and gives those that may start now. */
  async finish(id: bigint): Promise<bigint[]> {
    this.#finished.add(id);
    if (this.#to?.offsets.has(id)) return [];
    const successors = await this.#stream.successors(id, { signal: this.#signal });
    const isUnknown = (each: bigint): boolean => !this.#started.has(each) && !this.#inRange.has(each);
    if (!this.#to && successors.some((each) => each.predecessors.some(isUnknown))) await this.#loadRange();
    const isBehind = (each: bigint): boolean => this.#finished.has(each) || isUnknown(each);
    const ready = successors
      .filter((each) => !this.#started.has(each.id) && (!this.#to || this.#inRange.has(each.id)))
      .filter((each) => each.predecessors.every(isBehind))
      .map((each) => each.id);
    for (const each of ready) this.#started.add(each);
    return ready;
  }

  /** A head that a reader group left can hold a merged segment, not yet begun, beside one of its predecessors. */
  async #holdBackSuccessors(): Promise<void> {
    const { offsets } = this.#from;
    const lastUnbegunEpoch = [...offsets].reduce(
      (last, [id, at]) => (at === 0n ? Math.max(last, segmentEpoch(id)) : last),
      0,
    );
    const older = [...offsets.keys()].filter((id) => segmentEpoch(id) < lastUnbegunEpoch);
    const successors = await Promise.all(older.map((id) => this.#stream.successors(id, { signal: this.#signal })));
    for (const { id } of successors.flat()) if (offsets.get(id) === 0n) this.#started.delete(id);
  }

  async #loadRange(): Promise<void> {
    this.#inRange = new Set(await this.#stream.segmentsBetween(this.#from, this.#to, { signal: this.#signal }));
  }
}

function endsEarly(stream: Stream, { id, endOffset }: Cursor): PravegaError {
  return new PravegaError(
    'offset-out-of-range',
    `Segment ${segmentName({ stream: stream.name, id })} ends before offset ${endOffset} of the end cut. Check that the cut comes from this stream.`,
    { stream: stream.toString(), segmentId: id, offset: endOffset },
  );
}
