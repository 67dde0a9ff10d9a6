import { setTimeout as sleep } from 'node:timers/promises';
import { isRetryable, messageOf } from '../errors/errors.ts';
import type { Reporter } from '../reporting/reporter.ts';

const FIRST_DELAY_MS = 100;
const MAX_DELAY_MS = 5_000;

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
  for (let delayMs = FIRST_DELAY_MS; ; delayMs = Math.min(delayMs * 2, MAX_DELAY_MS)) {
    options.signal?.throwIfAborted();
    try {
      return await attempt();
    } catch (error) {
      if (!isRetryable(error) || Date.now() + delayMs > deadline) throw error;
      options.reporter.count('retries', 1);
      options.reporter.log.warn(`${messageOf(error)} Retrying.`);
      // An abort is reported with its own reason at the top of the loop.
      await sleep(delayMs * (0.5 + Math.random() / 2), undefined, { signal: options.signal }).catch(() => {});
    }
  }
}
