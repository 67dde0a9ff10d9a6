import { setMaxListeners } from 'node:events';

/** Settles like `promise`, or fails with the signal's reason as soon as that aborts. The work itself goes on. */
export function abortable<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (signal === undefined) return promise;
  return new Promise((resolve, reject) => {
    const onAbort = (): void => reject(signal.reason);
    // One signal commonly ends the readers of many segments, which is no leak.
    setMaxListeners(0, signal);
    if (signal.aborted) onAbort();
    else signal.addEventListener('abort', onAbort, { once: true });
    promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', onAbort));
  });
}

/** Aborts `follower` when `signal` aborts. Returns a function that ends the link. */
export function forwardAbort(signal: AbortSignal | undefined, follower: AbortController): () => void {
  if (signal === undefined) return () => {};
  const onAbort = (): void => follower.abort(signal.reason);
  setMaxListeners(0, signal);
  if (signal.aborted) onAbort();
  else signal.addEventListener('abort', onAbort, { once: true });
  return () => signal.removeEventListener('abort', onAbort);
}

/** A condition variable: lets callers wait until some state, changed elsewhere, suits them. */
export class Condition {
  #waiters: (() => void)[] = [];

  notify(): void {
    const waiters = this.#waiters;
    this.#waiters = [];
    for (const wake of waiters) wake();
  }

  async until(holds: () => boolean): Promise<void> {
    while (!holds()) await new Promise<void>((wake) => this.#waiters.push(wake));
  }
}

/**
 * Wakes one waiting loop, which then looks for itself at what changed. Racing long-lived promises instead would leak a
 * little on every turn.
 */
export class Notifier {
  #wake: (() => void) | undefined;
  #notified = false;

  notify(): void {
    this.#notified = true;
    this.#wake?.();
  }

  /** Resolves at once if it was notified since the last wait. */
  async wait(): Promise<void> {
    if (!this.#notified) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
    }
    this.#wake = undefined;
    this.#notified = false;
  }
}
