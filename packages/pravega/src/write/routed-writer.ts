import { abortable, Condition, forwardAbort } from '@pravega-stream-tools/base';
import type { Cluster } from '../admin/cluster.ts';
import type { SegmentRange } from '../admin/segments.ts';
import { PravegaError } from '../model/errors.ts';
import type { SegmentRef } from '../model/names.ts';
import { routingPosition } from '../model/routing.ts';
import type { CallOptions } from '../options.ts';
import type { Events } from '../read/event-splitter.ts';
import { HEADER_BYTES } from '../wire/bytes.ts';
import { viewOf } from './block.ts';
import { RoutingTable } from './routing-table.ts';
import { type AppenderOwner, SegmentAppender } from './segment-appender.ts';

const DEFAULT_MAX_PENDING_BYTES = 16 * 1024 * 1024;
/** An event's header holds its length as a signed 32-bit number. */
const MAX_EVENT_BYTES = 2 ** 31 - 1;

export interface WriterOptions {
  /** Writes wait while more than this has not been acknowledged. Default 16 MiB. */
  readonly maxPendingBytes?: number;
  /** Aborting it stops the writer for good. Events that were not flushed may or may not be stored. */
  readonly signal?: AbortSignal;
}

/**
 * One routing key for all events, or a position for each from `routingPosition`. Without either, the events of a call
 * go together to a segment chosen at random.
 */
export type Routing = string | Float64Array | undefined;

/** How a plain writer and a transaction differ. */
export interface Destination {
  segment(id: bigint): SegmentRef;
  ranges(signal: AbortSignal): Promise<readonly SegmentRange[]>;
  /** Where the keys of a segment go once it has ended. It throws if they go nowhere. */
  successors(id: bigint, signal: AbortSignal): Promise<readonly SegmentRange[]>;
}

/** Deals events out to segments by routing key, and bounds what is under way. After a failure, every call fails. */
export class RoutedWriter {
  readonly #destination: Destination;
  readonly #maxPendingBytes: number;
  readonly #stop = new AbortController();
  readonly #owner: AppenderOwner;
  readonly #appenders = new Map<bigint, SegmentAppender>();
  readonly #progress = new Condition();
  #table: RoutingTable | undefined;
  /** The appenders by the table's indexes, which spares the hot path a look-up by bigint. */
  #routes: (SegmentAppender | undefined)[] = [];
  #loading: Promise<void> | undefined;
  #pendingBytes = 0;
  #flushes = 0;
  #sendScheduled = false;
  #finishing = false;
  /** Writes that wait for the table, or that failed. */
  #writesNotTaken = 0;

  constructor(cluster: Cluster, destination: Destination, options: WriterOptions) {
    const { signal } = this.#stop;
    this.#destination = destination;
    this.#maxPendingBytes = options.maxPendingBytes ?? DEFAULT_MAX_PENDING_BYTES;
    this.#owner = {
      stores: cluster.stores,
      signal,
      onStored: (bytes) => {
        this.#pendingBytes -= bytes;
        this.#progress.notify();
      },
      onSegmentEnded: (appender) => this.#reroute(appender).catch((error) => this.stop(error)),
      onFailure: (error) => this.stop(error),
    };
    const unlink = forwardAbort(options.signal, this.#stop);
    signal.addEventListener('abort', () => {
      unlink();
      for (const appender of this.#appenders.values()) appender.disconnect();
      this.#appenders.clear();
      this.#routes = [];
      this.#progress.notify();
    });
  }

  write(event: Uint8Array | string, routingKey: string | undefined): Promise<void> {
    const bytes = typeof event === 'string' ? Buffer.from(event) : event;
    return this.#accept(() => this.#add(viewOf(bytes), 0, bytes.length, positionOf(routingKey)));
  }

  async writeBatch(events: Events, routing: Routing): Promise<void> {
    checkBatch(events, routing);
    const { starts, ends, count } = events;
    const view = viewOf(events.bytes);
    await this.#accept(() => {
      if (routing instanceof Float64Array) {
        for (let i = 0; i < count; i++) this.#add(view, starts[i]!, ends[i]!, routing[i]!);
      } else {
        const position = positionOf(routing);
        for (let i = 0; i < count; i++) this.#add(view, starts[i]!, ends[i]!, position);
      }
    });
  }

  async flush(options: CallOptions = {}): Promise<void> {
    this.#flushes++;
    try {
      await abortable(this.#drain(), options.signal);
    } finally {
      this.#flushes--;
      this.#progress.notify();
    }
  }

  /** Takes no more events, and flushes those it has. */
  finish(options?: CallOptions): Promise<void> {
    this.#finishing = true;
    return this.flush(options);
  }

  /** Drops what is pending and closes the connections. Later calls fail with the first reason given. */
  stop(reason: unknown): void {
    this.#stop.abort(reason);
  }

  async #drain(): Promise<void> {
    // Writes that wait for the table were made earlier, and so go on before this does.
    await this.#loading;
    this.#sendAll();
    await this.#until(() => this.#pendingBytes === 0);
  }

  async #accept(addEvents: () => void): Promise<void> {
    if (this.#finishing)
      throw new PravegaError('closed', 'The writer or transaction has ended, and takes no more events.');
    this.#writesNotTaken++;
    if (!this.#table) {
      this.#loading ??= this.#loadTable();
      await this.#loading;
    }
    this.#stop.signal.throwIfAborted();
    this.#writesNotTaken--;
    addEvents();
    if (!this.#sendScheduled) {
      this.#sendScheduled = true;
      setImmediate(() => this.#sendAll());
    }
    // Holding writers back during a flush lets it end.
    const hasRoom = (): boolean => this.#pendingBytes <= (this.#flushes > 0 ? 0 : this.#maxPendingBytes);
    if (!hasRoom()) await this.#until(hasRoom);
  }

  async #loadTable(): Promise<void> {
    try {
      this.#table = new RoutingTable(await this.#destination.ranges(this.#stop.signal));
    } catch (error) {
      this.stop(error);
    }
  }

  #add(source: DataView, start: number, end: number, position: number): void {
    if (end - start > MAX_EVENT_BYTES)
      throw new PravegaError('event-too-large', 'An event must be smaller than 2 GiB.');
    const index = this.#table!.indexOf(position);
    (this.#routes[index] ?? this.#openRoute(index)).add(source, start, end, position);
    this.#pendingBytes += HEADER_BYTES + end - start;
  }

  #openRoute(index: number): SegmentAppender {
    const { id } = this.#table!.ranges[index]!;
    const appender = this.#appenders.get(id) ?? new SegmentAppender(this.#destination.segment(id), this.#owner);
    this.#appenders.set(id, appender);
    this.#routes[index] = appender;
    return appender;
  }

  #sendAll(): void {
    this.#sendScheduled = false;
    for (const appender of this.#appenders.values()) appender.finishBlock();
  }

  /** New events queue up behind the unwritten ones until the successors are known. Then all move at once, in order. */
  async #reroute(ended: SegmentAppender): Promise<void> {
    const { id } = ended.segment;
    const successors = await this.#destination.successors(id, this.#stop.signal);
    this.#stop.signal.throwIfAborted();
    this.#table = this.#table!.replace(id, successors);
    this.#routes = [];
    this.#appenders.delete(id);
    for (const { data, positions } of ended.takeUnwritten()) {
      const view = viewOf(data);
      let end = 0;
      this.#pendingBytes -= data.length;
      for (const position of positions) {
        const start = end + HEADER_BYTES;
        end = start + view.getInt32(start - 4);
        this.#add(view, start, end, position);
      }
    }
    this.#sendAll();
  }

  /** A stop fails the wait only if it cost events. */
  async #until(holds: () => boolean): Promise<void> {
    const { signal } = this.#stop;
    await this.#progress.until(() => holds() || signal.aborted);
    if (this.#pendingBytes > 0 || this.#writesNotTaken > 0) signal.throwIfAborted();
  }
}

function positionOf(routingKey: string | undefined): number {
  return routingKey === undefined ? Math.random() : routingPosition(routingKey);
}

/** Checked before any event is taken, so that a bad batch is refused whole. */
function checkBatch({ bytes, starts, ends, count }: Events, routing: Routing): void {
  const positions = routing instanceof Float64Array ? routing : undefined;
  for (let i = 0; i < count; i++) {
    // Written so that a missing value fails too.
    if (!(starts[i]! <= ends[i]! && ends[i]! <= bytes.length)) {
      throw new PravegaError('invalid-argument', `Event ${i} of the batch does not lie within its bytes.`);
    }
    if (positions && !(positions[i]! >= 0 && positions[i]! <= 1)) {
      throw new PravegaError('invalid-argument', `Event ${i} of the batch has no routing position from 0 to 1.`);
    }
  }
}
