import type { EntryLog, LogEntry, LogStore } from '../log-store.ts';

class MemoryLog implements EntryLog {
  readonly location: string;
  #entries: LogEntry[] = [];

  constructor(name: string) {
    this.location = `memory (${name})`;
  }

  async read(after?: string): Promise<LogEntry[]> {
    return this.#entries.slice(this.#indexOf(after) + 1);
  }

  async append(after: string | undefined, bytes: Uint8Array): Promise<string | undefined> {
    if (this.#entries.at(-1)?.id !== after) return undefined;
    const id = String(Number(after ?? -1) + 1);
    this.#entries.push({ id, bytes });
    return id;
  }

  async trimBefore(id: string): Promise<void> {
    this.#entries = this.#entries.slice(Math.max(0, this.#indexOf(id)));
  }

  #indexOf(id: string | undefined): number {
    return this.#entries.findIndex((entry) => entry.id === id);
  }
}

/** State that lasts as long as this object: for jobs that remember nothing, and for tests. */
export class MemoryLogStore implements LogStore {
  readonly location = 'memory';
  readonly #logs = new Map<string, MemoryLog>();

  log(name: string): EntryLog {
    const log = this.#logs.get(name) ?? new MemoryLog(name);
    this.#logs.set(name, log);
    return log;
  }
}
