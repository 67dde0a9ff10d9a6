import { Notifier } from '@pravega-stream-tools/base';

/** Passes items from many producers to one consumer, in turn. Each producer waits until its item is taken. */
export class Handoff<T> {
  readonly #notifier = new Notifier();
  readonly #waiting: { readonly item: T; readonly taken: () => void }[] = [];
  #ending: { readonly error?: unknown; readonly failed: boolean } | undefined;

  put(item: T): Promise<void> {
    if (this.#ending) return Promise.resolve();
    return new Promise((taken) => {
      this.#waiting.push({ item, taken });
      this.#notifier.notify();
    });
  }

  /** The consumer gets what was put before this, and nothing after. */
  end(): void {
    this.#ending ??= { failed: false };
    this.#notifier.notify();
  }

  fail(error: unknown): void {
    this.#ending ??= { error, failed: true };
    this.#notifier.notify();
  }

  async *take(): AsyncGenerator<T> {
    try {
      for (;;) {
        const next = this.#waiting.shift();
        if (next) {
          next.taken();
          yield next.item;
        } else if (this.#ending?.failed) throw this.#ending.error;
        else if (this.#ending) return;
        else await this.#notifier.wait();
      }
    } finally {
      this.end();
      for (const { taken } of this.#waiting.splice(0)) taken();
    }
  }
}
