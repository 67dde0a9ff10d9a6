import { type EventBatch, JobError, messageOf, payloadBytes, UsageError } from '@pravega-stream-tools/base';
import {
  isPravegaError,
  type PravegaClient,
  type PravegaErrorCode,
  type ScalingPolicy,
  type Stream,
  type StreamName,
  type Transaction,
} from '@pravega-stream-tools/pravega';
import type { PublishResult, Sink, SinkContext } from '../../engine/flow.ts';
import { keepAlive } from './lease.ts';
import { route, type StreamRouting } from './routing.ts';
import { WrittenStreams } from './written-streams.ts';

/** Aborting only saves waiting for the lease to run out, so it must not hold up a stop or a restart. */
const ABORT_TIMEOUT_MS = 3_000;

/** The ways in which a writer learns that its transaction is over. */
const ENDINGS: readonly PravegaErrorCode[] = [
  'transaction-aborted',
  'transaction-closed',
  'transaction-unknown',
  'stream-sealed',
  'stream-missing',
  'segment-sealed',
  'segment-missing',
];

/** What the log stores. It names the stream, because the flags may have changed by the time it is committed. */
export type StagedTransaction = { readonly stream: string; readonly transaction: string };

export interface StreamSinkOptions {
  /** The sink's name in the flow. */
  readonly name: string;
  readonly client: PravegaClient;
  readonly stream: StreamName;
  /** For a stream that has to be created; by default it has one segment. */
  readonly scaling?: ScalingPolicy;
  /** Leaves the stream alone until there is an event for it. */
  readonly createOnFirstEvent?: boolean;
  readonly routing: StreamRouting;
  readonly leaseMs: number;
  /** Writing waits while more than this has not been acknowledged. */
  readonly maxPendingBytes: number;
}

/** Writes each checkpoint's events to a stream in one transaction. */
export class StreamSink implements Sink<StagedTransaction> {
  readonly name: string;
  readonly state = new WrittenStreams();
  readonly borrows: boolean;
  readonly #options: StreamSinkOptions;
  readonly #stream: Stream;
  /** Ends the pinging of each transaction that is neither committed nor given up, by its id. */
  readonly #leases = new Map<string, () => void>();
  #context!: SinkContext;
  #current: Transaction | undefined;

  constructor(options: StreamSinkOptions) {
    this.name = options.name;
    // A router may be the user's own code, and keep the events that it is shown.
    this.borrows = typeof options.routing === 'string';
    this.#options = options;
    this.#stream = options.client.stream(options.stream);
  }

  async open(context: SinkContext): Promise<void> {
    this.#context = context;
    if (this.#options.createOnFirstEvent || context.settlesOnly) return;
    if (!this.state.has(this.#stream.toString())) await this.#create();
    await this.#checkWritable();
  }

  async write(batch: EventBatch): Promise<void> {
    const { events, routing } = route(batch, this.#options.routing, this.#context.reject);
    if (events.count === 0) return;
    try {
      this.#current ??= await this.#begin();
      await this.#current.writeBatch(events, routing);
    } catch (error) {
      return this.#fail(error);
    }
    this.#context.count('eventsOut', events.count);
    this.#context.count('bytesOut', payloadBytes(events));
  }

  async prepare(): Promise<StagedTransaction | undefined> {
    const transaction = this.#current;
    if (!transaction) return undefined;
    // A flush with nothing left to send says nothing about the transaction. The ping also gives it a whole lease.
    const health = await transaction
      .flush()
      .then(() => transaction.ping())
      .catch((error: unknown) => this.#fail(error));
    if (health !== 'open' && health !== 'lifetime-exceeded') return this.#failAsEnded();
    transaction.release();
    this.#current = undefined;
    return { stream: this.#stream.toString(), transaction: transaction.id };
  }

  async publish(
    staged: StagedTransaction,
    { skipUnknown }: { readonly skipUnknown: boolean },
  ): Promise<PublishResult<StagedTransaction>> {
    const transaction = this.#recorded(staged);
    const subject = `transaction ${staged.transaction} on ${staged.stream}`;
    try {
      await transaction.commit();
      // The controller may apply a later commit first, if this one is still under way and the stream has scaled.
      await transaction.waitUntilCommitted();
    } catch (error) {
      if (isPravegaError(error, 'transaction-aborted')) {
        return { outcome: 'lost', reason: `${subject} expired or was aborted before it was committed` };
      }
      if (!isPravegaError(error, 'transaction-unknown', 'stream-missing')) throw error;
      const reason = `the controller no longer knows ${subject}, as happens after about a day`;
      if (!skipUnknown) return { outcome: 'unknown', reason };
      this.#context.log.warn(`Counting the last checkpoint as published, although ${reason}.`);
    } finally {
      this.#endLease(staged.transaction);
    }
    this.state.add(staged.stream);
    return { outcome: 'published' };
  }

  discard(staged: StagedTransaction): Promise<void> {
    return this.#abort(this.#recorded(staged));
  }

  async close(): Promise<void> {
    const unprepared = this.#current;
    this.#current = undefined;
    for (const id of this.#leases.keys()) this.#endLease(id);
    if (unprepared) await this.#abort(unprepared);
  }

  async #create(): Promise<void> {
    const created = await this.#stream.ensure({ scaling: this.#options.scaling });
    if (created) this.#context.log.info(`Created the stream ${this.#stream}.`);
  }

  async #begin(): Promise<Transaction> {
    const { createOnFirstEvent, leaseMs, maxPendingBytes } = this.#options;
    if (createOnFirstEvent) await this.#create();
    const transaction = await this.#stream.beginTransaction({ leaseMs, maxPendingBytes }).catch((cause: unknown) => {
      if (!isPravegaError(cause, 'invalid-argument')) throw cause;
      throw new UsageError(`${cause.message} Change --transactionLeaseMs.`, { cause });
    });
    this.#leases.set(transaction.id, keepAlive(transaction, leaseMs));
    return transaction;
  }

  #recorded({ stream, transaction }: StagedTransaction): Transaction {
    return this.#options.client.stream(stream).transaction(transaction);
  }

  #endLease(id: string): void {
    this.#leases.get(id)?.();
    this.#leases.delete(id);
  }

  async #abort(transaction: Transaction): Promise<void> {
    this.#endLease(transaction.id);
    await transaction.abort({ signal: AbortSignal.timeout(ABORT_TIMEOUT_MS) }).catch((error: unknown) => {
      this.#context.log.debug(`Transaction ${transaction.id} is left to expire: ${messageOf(error)}`);
    });
  }

  async #checkWritable(): Promise<void> {
    if (!(await this.#stream.exists())) {
      throw new JobError(
        'output-deleted',
        `The stream ${this.#stream} was deleted after this job wrote to it. Create it again to go on from the last ` +
          'checkpoint, or give the job another --jobName to write everything again.',
      );
    }
    if (await this.#stream.isSealed()) {
      throw new JobError(
        'output-sealed',
        `The stream ${this.#stream} is sealed, so this job cannot write to it, and sealing cannot be undone. ` +
          'What the job published before is intact. Send its events to another stream.',
      );
    }
  }

  #fail(error: unknown): Promise<never> {
    return isPravegaError(error, ...ENDINGS) ? this.#failAsEnded(error) : Promise.reject(error);
  }

  /** Sealing or deleting a stream ends its transactions just as an expired lease does, but no restart helps then. */
  async #failAsEnded(cause?: unknown): Promise<never> {
    await this.#checkWritable();
    throw new JobError(
      'transaction-ended',
      `The transaction on ${this.#stream} expired or was aborted before its checkpoint, so none of its events were ` +
        'published. If this keeps happening, raise --transactionLeaseMs.',
      { cause, retryable: true },
    );
  }
}
