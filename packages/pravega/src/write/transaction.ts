import type { Cluster } from '../admin/cluster.ts';
import { positiveInt32 } from '../admin/configuration.ts';
import { decodeRange, type SegmentRange } from '../admin/segments.ts';
import type { StreamAdmin } from '../admin/stream-admin.ts';
import { streamSealed } from '../controller/failures.ts';
import type { UuidMessage } from '../controller/messages.ts';
import { isPravegaError, PravegaError, type PravegaErrorCode } from '../model/errors.ts';
import { formatStreamName, type StreamName, segmentIdOf, segmentNumber } from '../model/names.ts';
import type { CallOptions } from '../options.ts';
import type { Events } from '../read/event-splitter.ts';
import { type Destination, RoutedWriter, type Routing, type WriterOptions } from './routed-writer.ts';

/** Just below the most that a controller allows by default. */
const DEFAULT_LEASE_MS = 599_999;
const NO_TIMESTAMP = -(2n ** 63n);

// In the order of their numbers on the wire.
const STATUSES = ['unknown', 'open', 'committing', 'committed', 'aborting', 'aborted'] as const;

/** `unknown`: it never existed, or ended so long ago (about a day) that the controller has forgotten how. */
export type TransactionStatus = (typeof STATUSES)[number];

/** `lifetime-exceeded`: still open, but the lease cannot be renewed, as it has lived 1000 leases or a day. */
export type PingResult = 'open' | 'lifetime-exceeded' | 'committed' | 'aborted' | 'unknown';

export interface TransactionOptions extends WriterOptions {
  /** The transaction is aborted unless it is pinged or committed within this time. Controllers allow 10 s to 600 s. */
  readonly leaseMs?: number;
}

export async function beginTransaction(
  cluster: Cluster,
  stream: StreamAdmin,
  options: TransactionOptions,
): Promise<Transaction> {
  const request = { stream: stream.name, leaseMs: leaseOf(options) };
  const { id, ranges } = await cluster.lifetime.retrying(async () => {
    try {
      return await cluster.controller.attempt('createTransaction', request, options);
    } catch (error) {
      // The controller reports these two like passing faults.
      if (!isPravegaError(error, 'controller-failed')) throw error;
      if (/\blease (should|value|must)/i.test(error.message)) throw leaseRefused(request.leaseMs, cluster.label);
      throw (await stream.isSealed(options)) ? streamSealed(stream.name, cluster.label) : error;
    }
  }, options.signal);
  return new Transaction(cluster, stream.name, formatId(id), options, ranges.map(decodeRange));
}

/** Events that become part of the stream together or not at all. Nothing pings it for you. */
export class Transaction {
  /** A UUID, as Pravega's other tools print it. */
  readonly id: string;
  readonly #cluster: Cluster;
  readonly #request: { readonly stream: StreamName; readonly id: UuidMessage };
  readonly #leaseMs: bigint;
  readonly #writer: RoutedWriter;

  constructor(
    cluster: Cluster,
    stream: StreamName,
    id: string,
    options: TransactionOptions,
    ranges?: readonly SegmentRange[],
  ) {
    this.id = id.toLowerCase();
    this.#cluster = cluster;
    this.#request = { stream, id: parseId(id) };
    this.#leaseMs = leaseOf(options);
    const destination: Destination = {
      segment: (segmentId) => ({ stream, id: segmentId, transactionId: this.id }),
      ranges: async (signal) => ranges ?? this.#rangesOfEpoch(signal),
      successors: async (_id, signal) => {
        throw this.#notOpen(await this.status({ signal }));
      },
    };
    this.#writer = new RoutedWriter(cluster, destination, options);
  }

  /** Resolves when the event has been copied and there is room for more. */
  write(event: Uint8Array | string, routingKey?: string): Promise<void> {
    return this.#writer.write(event, routingKey);
  }

  /** Like `write`, for many events at once. */
  writeBatch(events: Events, routing?: Routing): Promise<void> {
    return this.#writer.writeBatch(events, routing);
  }

  /** Resolves when all that was written is durable, so that the transaction can be committed by its id alone. */
  flush(options?: CallOptions): Promise<void> {
    return this.#writer.flush(options);
  }

  /** Closes the connections and leaves the transaction as it is. `commit` and `abort` do this by themselves. */
  release(): void {
    this.#writer.stop(
      this.#error('transaction-closed', 'has been committed, aborted or released, and takes no more events.'),
    );
  }

  /** Renews the lease. */
  async ping(options: CallOptions = {}): Promise<PingResult> {
    const { controller, lifetime, label } = this.#cluster;
    return lifetime.retrying(async () => {
      const request = { ...this.#request, leaseMs: this.#leaseMs };
      const { status } = await controller.attempt('pingTransaction', request, options);
      const results = [
        'open',
        'bad-lease',
        'lifetime-exceeded',
        undefined,
        undefined,
        'committed',
        'aborted',
        'unknown',
      ] as const;
      const result = results[status];
      if (result === 'bad-lease') throw leaseRefused(this.#leaseMs, label);
      if (result === undefined) throw this.#error('controller-failed', 'could not have its lease renewed.', true);
      return result;
    }, options.signal);
  }

  async status(options?: CallOptions): Promise<TransactionStatus> {
    const { status } = await this.#cluster.controller.call('checkTransactionState', this.#request, options);
    return STATUSES[status] ?? 'unknown';
  }

  /**
   * Flushes and commits. The outcome is then certain, but the events can be read only a little later: see
   * `waitUntilCommitted`. It is safe to repeat, and fails with `transaction-aborted` or `transaction-unknown`.
   */
  async commit(options: CallOptions = {}): Promise<void> {
    await this.#writer.finish(options);
    this.release();
    const status = await this.#decide('commitTransaction', options);
    if (status !== 'committing' && status !== 'committed') throw this.#notOpen(status);
  }

  /** After `commit`, waits until all the events are in the stream. */
  waitUntilCommitted(options: CallOptions = {}): Promise<void> {
    return this.#cluster.lifetime.poll(async () => {
      const status = await this.status(options);
      if (status !== 'open' && status !== 'committing' && status !== 'committed') throw this.#notOpen(status);
      return status === 'committed';
    }, options.signal);
  }

  /** Safe to repeat. It fails with `transaction-closed` after a commit, or with `transaction-unknown`. */
  async abort(options: CallOptions = {}): Promise<void> {
    this.release();
    const status = await this.#decide('abortTransaction', options);
    if (status !== 'aborting' && status !== 'aborted') throw this.#notOpen(status);
  }

  /** A refusal gives no reason, so the status has to tell it. */
  #decide(method: 'commitTransaction' | 'abortTransaction', options: CallOptions): Promise<TransactionStatus> {
    const { controller, lifetime } = this.#cluster;
    return lifetime.retrying(async () => {
      const reply = await controller.attempt(method, { ...this.#request, timestamp: NO_TIMESTAMP }, options);
      if (reply.status === 0) return method === 'commitTransaction' ? 'committing' : 'aborting';
      const status = await this.status(options);
      if (status === 'open') throw this.#error('controller-failed', `is still open after ${method}.`, true);
      return status;
    }, options.signal);
  }

  /** A transaction keeps the segments of the epoch in which it began, and its id begins with that epoch. */
  async #rangesOfEpoch(signal: AbortSignal): Promise<SegmentRange[]> {
    const status = await this.status({ signal });
    if (status !== 'open') throw this.#notOpen(status);
    const epoch = Number(this.#request.id.high >> 32n);
    const request = { stream: this.#request.stream, epoch };
    const { ranges } = await this.#cluster.controller.call('getEpochSegments', request, { signal });
    // Its own segments all bear its epoch, also where the stream's segment is older, having been left out of a scaling.
    return ranges.map(decodeRange).map((range) => ({ ...range, id: segmentIdOf(segmentNumber(range.id), epoch) }));
  }

  #notOpen(status: TransactionStatus): PravegaError {
    switch (status) {
      case 'aborting':
      case 'aborted':
        return this.#error(
          'transaction-aborted',
          'was aborted: its lease ran out, the stream was sealed, or someone asked for it. None of its events are in the stream.',
        );
      case 'unknown':
        return this.#error(
          'transaction-unknown',
          'is not known to the controller, which forgets an outcome after about a day. Look in the stream to see whether its events are there.',
        );
      case 'open':
        return this.#error('transaction-closed', 'has lost a segment. Abort it, and write its events again.');
      default:
        return this.#error('transaction-closed', 'has already been committed.');
    }
  }

  #error(code: PravegaErrorCode, predicate: string, retryable = false): PravegaError {
    const stream = formatStreamName(this.#request.stream);
    const message = `Transaction ${this.id} on stream ${stream} of the ${this.#cluster.label} ${predicate}`;
    return new PravegaError(code, message, { stream, transactionId: this.id, retryable });
  }
}

function leaseOf({ leaseMs = DEFAULT_LEASE_MS }: TransactionOptions): bigint {
  return BigInt(positiveInt32('leaseMs', leaseMs));
}

function leaseRefused(leaseMs: bigint, label: string): PravegaError {
  return new PravegaError(
    'invalid-argument',
    `The ${label} does not allow a transaction lease of ${leaseMs} ms. Unless it is set up otherwise, it allows 10000 to 600000.`,
  );
}

function formatId({ high, low }: UuidMessage): string {
  const hex = [high, low].map((half) => BigInt.asUintN(64, half).toString(16).padStart(16, '0')).join('');
  return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function parseId(id: string): UuidMessage {
  if (!/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(id)) {
    throw new PravegaError(
      'invalid-argument',
      `${JSON.stringify(id.slice(0, 60))} is not a transaction id, which is a UUID.`,
    );
  }
  const bytes = Buffer.from(id.replaceAll('-', ''), 'hex');
  return { high: bytes.readBigInt64BE(0), low: bytes.readBigInt64BE(8) };
}
