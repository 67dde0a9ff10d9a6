import { type Logger, messageOf } from '@pravega-stream-tools/base';
import type { TableMetadata } from '@pravega-stream-tools/iceberg';

/** Each subtask leaves it to the one before it for so many commits, so that they seldom do the same work. */
const COMMITS_WAITED_A_SUBTASK = 3;
/** After a failure. */
const COMMITS_RESTED = 10;

export interface Upkeep {
  isDue(metadata: TableMetadata): boolean;
  run(signal: AbortSignal): Promise<void>;
}

/** Runs a table's upkeep beside a subtask. No checkpoint waits for it, and its failure only gets a warning. */
export class BackgroundUpkeep {
  readonly #upkeep: Upkeep;
  readonly #log: Logger;
  readonly #patience: number;
  readonly #closed = new AbortController();
  #commitsToWait: number;
  #running: Promise<void> | undefined;

  constructor(upkeep: Upkeep, subtask: number, log: Logger) {
    this.#upkeep = upkeep;
    this.#log = log;
    this.#patience = this.#commitsToWait = subtask * COMMITS_WAITED_A_SUBTASK;
  }

  afterCommit(metadata: TableMetadata): void {
    if (this.#running) return;
    if (!this.#upkeep.isDue(metadata)) this.#commitsToWait = this.#patience;
    else if (this.#commitsToWait-- <= 0) this.#running = this.#run();
  }

  /** A run that ends with its input would otherwise cut its upkeep short every time. */
  async finish(stop: AbortSignal): Promise<void> {
    const abort = (): void => this.#closed.abort();
    stop.addEventListener('abort', abort);
    await this.#running;
    stop.removeEventListener('abort', abort);
  }

  async close(): Promise<void> {
    this.#closed.abort();
    await this.#running;
  }

  async #run(): Promise<void> {
    this.#commitsToWait = this.#patience;
    const { signal } = this.#closed;
    await this.#upkeep.run(signal).catch((error: unknown) => {
      if (signal.aborted) return;
      this.#commitsToWait += COMMITS_RESTED;
      this.#log.warn(`The table's upkeep failed, and will be tried again. ${messageOf(error)}`, {
        code: 'upkeep-failed',
      });
    });
    this.#running = undefined;
  }
}
