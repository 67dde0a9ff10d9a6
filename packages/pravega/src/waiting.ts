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
