import { isRetryable, messageOf } from '../errors/errors.ts';
import type { Reporter } from '../reporting/reporter.ts';
import { systemClock } from './clock.ts';

export interface BackoffPolicy {
  readonly firstMs: number;
  readonly maxMs: number;
  /** Default 2. */
  readonly factor?: number;
}

/** Waits that grow after each failure, up to a limit. */
export class Backoff {
  readonly #policy: BackoffPolicy;
  #nextMs: number;

  constructor(policy: BackoffPolicy) {
    this.#policy = policy;
    this.#nextMs = policy.firstMs;
  }

  /** With `random`, the wait is shortened by up to half, so that those who failed together do not come back together. */
  next(random?: () => number): number {
    const { maxMs, factor = 2 } = this.#policy;
    const delayMs = this.#nextMs;
    this.#nextMs = Math.min(delayMs * factor, maxMs);
    return random ? delayMs * (0.5 + random() / 2) : delayMs;
  }

  reset(): void {
    this.#nextMs = this.#policy.firstMs;
  }
}

const RETRY_BACKOFF: BackoffPolicy = { firstMs: 100, maxMs: 5_000 };

export interface RetryOptions {
  readonly reporter: Reporter;
  /** Ends the waiting; the call then fails with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Give up after this long. A running job never does; start-up checks and tools do. */
  readonly giveUpAfterMs?: number;
}

/** Repeats `attempt` with backoff while it fails with a retryable error, and says so each time. */
export async function retrying<T>(options: RetryOptions, attempt: () => Promise<T>): Promise<T> {
  const deadline = Date.now() + (options.giveUpAfterMs ?? Number.POSITIVE_INFINITY);
  for (const backoff = new Backoff(RETRY_BACKOFF); ; ) {
    options.signal?.throwIfAborted();
    try {
      return await attempt();
    } catch (error) {
      const delayMs = backoff.next(Math.random);
      if (!isRetryable(error) || Date.now() + delayMs > deadline) throw error;
      options.reporter.count('retries', 1);
      options.reporter.log.warn(`${messageOf(error)} Retrying.`);
      // An abort is reported with its own reason at the top of the loop.
      await systemClock.sleep(delayMs, options.signal);
    }
  }
}
