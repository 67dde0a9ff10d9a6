import { setMaxListeners } from 'node:events';
import { isRetryable, JobError, type RetryOptions, retrying } from '@pravega-stream-tools/base';
import type { StorageEnvironment } from '../storage.ts';

/** Bounds the sockets and descriptors in use, and the warnings during an outage, however many files are open. */
const MAX_CALLS_IN_FLIGHT = 32;

/** A check at start keeps trying for this long, and waits a little longer for a server that says nothing. */
const CHECK_RETRY_MS = 10_000;
const CHECK_TIMEOUT_MS = 20_000;

/** Runs the calls of one storage: a bounded number at once, each repeated while it fails in a way that may pass. */
export class RequestExecutor {
  /** Aborts when the environment gives up or the storage is closed. */
  readonly signal: AbortSignal;
  readonly #closing = new AbortController();
  readonly #retry: RetryOptions;
  readonly #waiting: (() => void)[] = [];
  readonly #connections = new Map<string, Promise<void>>();
  #inFlight = 0;

  constructor(environment: StorageEnvironment) {
    this.signal = AbortSignal.any([environment.signal, this.#closing.signal]);
    setMaxListeners(0, this.signal);
    this.#retry = { reporter: environment, signal: this.signal, giveUpAfterMs: environment.giveUpAfterMs };
  }

  /** `attempt` must not wait for another `run`, which might never get its turn. */
  async run<T>(attempt: () => Promise<T>): Promise<T> {
    if (this.#inFlight < MAX_CALLS_IN_FLIGHT) this.#inFlight++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await this.repeat(attempt);
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#inFlight--;
    }
  }

  /** For a step within `run` that is to be repeated by itself, without the steps before it. */
  repeat<T>(attempt: () => Promise<T>): Promise<T> {
    return retrying(this.#retry, attempt);
  }

  /**
   * Probes once for each need, so that a subtask that starts again during an outage waits for its end.
   * A failure is final, since at start it more likely comes from a wrong setting than from an outage.
   */
  connect(need: string, probe: () => Promise<void>): Promise<void> {
    const connection =
      this.#connections.get(need) ??
      probe().catch((error: unknown) => {
        this.#connections.delete(need);
        throw error instanceof JobError && isRetryable(error) ? new JobError(error.code, error.message) : error;
      });
    this.#connections.set(need, connection);
    return connection;
  }

  /** For a check at start, which names the cause within seconds. */
  check<T>({ server, advice }: { server: string; advice: string }, attempt: () => Promise<T>): Promise<T> {
    const message = `${server} did not answer within ${CHECK_TIMEOUT_MS / 1000} s. ${advice}`;
    return withinTimeout(retrying({ ...this.#retry, giveUpAfterMs: CHECK_RETRY_MS }, attempt), () => {
      throw new JobError('storage-unavailable', message);
    });
  }

  /** For removing staging, which must neither fail nor hold up a stop: whatever remains is stale at the next start. */
  tidy(attempt: () => Promise<void>, after: Promise<unknown> = Promise.resolve()): Promise<void> {
    const ignore = (): void => {};
    return withinTimeout(after.then(() => this.run(attempt)).catch(ignore), ignore);
  }

  /** Yields the bytes `[start, end)` of a file. After a passing failure it reads on from where it was. */
  async *readResuming(
    start: number,
    end: number | undefined,
    readFrom: (offset: number) => AsyncGenerator<Buffer>,
  ): AsyncGenerator<Buffer> {
    let pieces: AsyncGenerator<Buffer> | undefined;
    try {
      for (let offset = start; end === undefined || offset < end; ) {
        const piece = await this.run(() => {
          pieces ??= readFrom(offset);
          return pieces.next().catch((error: unknown) => {
            pieces = undefined;
            throw error;
          });
        });
        if (piece.done) return;
        offset += piece.value.length;
        yield piece.value;
      }
    } finally {
      await pieces?.return(undefined);
    }
  }

  close(): void {
    this.#closing.abort(new JobError('storage-closed', 'The storage was closed.'));
  }
}

async function withinTimeout<T>(work: Promise<T>, otherwise: () => T): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise((resolve) => {
    timer = setTimeout(resolve, CHECK_TIMEOUT_MS);
  });
  try {
    return await Promise.race([work, timeout.then(otherwise)]);
  } finally {
    clearTimeout(timer);
  }
}
