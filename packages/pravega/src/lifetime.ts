import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { abortable, Backoff, type BackoffPolicy, forwardAbort } from '@pravega-stream-tools/base';
import { isPravegaError, PravegaError } from './model/errors.ts';
import type { ClientOptions } from './options.ts';

const RETRY_BACKOFF: BackoffPolicy = { firstMs: 20, maxMs: 5_000, factor: 3 };
const POLL_BACKOFF: BackoffPolicy = { firstMs: 20, maxMs: 500, factor: 1.5 };

/** The span from a client's creation to its closing, and the waiting and retrying that must end with it. */
export class Lifetime {
  readonly #options: ClientOptions;
  readonly #closing = new AbortController();
  readonly signal: AbortSignal = this.#closing.signal;

  constructor(options: ClientOptions) {
    this.#options = options;
    setMaxListeners(0, this.signal);
    this.signal.addEventListener('abort', forwardAbort(options.signal, this.#closing));
  }

  close(): void {
    this.#closing.abort(new PravegaError('closed', 'The Pravega client has been closed.'));
  }

  /** Repeats `attempt` with backoff while it fails with a retryable error. */
  async retrying<T>(attempt: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const backoff = new Backoff(RETRY_BACKOFF);
    let deadline: number | undefined;
    for (let failures = 1; ; failures++) {
      this.#throwIfEnded(signal);
      try {
        return await abortable(abortable(attempt(), this.signal), signal);
      } catch (error) {
        this.#throwIfEnded(signal);
        if (!isPravegaError(error) || !error.retryable) throw error;
        // Counted from the first failure, because a healthy read may have waited for hours before it.
        deadline ??= performance.now() + (this.#options.retryForMs ?? Number.POSITIVE_INFINITY);
        const leftMs = deadline - performance.now();
        const routine = failures === 1 && error.code === 'token-expired';
        if (routine) continue;
        if (leftMs <= 0) throw error;
        this.#options.onRetry?.({ error, failures });
        await this.sleep(Math.min(backoff.next(Math.random), leftMs), signal);
      }
    }
  }

  noteWait(message: string): void {
    this.#options.onWait?.(message);
  }

  /** Asks, less and less often, until the answer is true. */
  async poll(done: () => Promise<boolean>, signal?: AbortSignal): Promise<void> {
    const backoff = new Backoff(POLL_BACKOFF);
    while (!(await done())) await this.sleep(backoff.next(), signal);
  }

  async sleep(ms: number, signal?: AbortSignal): Promise<void> {
    // The timer's own AbortError would hide the reason.
    await abortable(sleep(ms, undefined, { signal: this.signal }), signal).catch(() => {});
    this.#throwIfEnded(signal);
  }

  #throwIfEnded(signal: AbortSignal | undefined): void {
    signal?.throwIfAborted();
    this.signal.throwIfAborted();
  }
}
