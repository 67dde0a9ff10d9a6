import { isHiddenName, type Storage } from '@pravega-stream-tools/storage';
import { parsePartPath } from './part-names.ts';

/** Deals out rising file numbers for one prefix in one output. The sinks of a job that write there share it. */
export class PartNumbers {
  readonly #storage: Storage;
  readonly #prefix: string;
  readonly #next = new Map<number, number>();

  constructor(storage: Storage, prefix: string) {
    this.#storage = storage;
    this.#prefix = prefix;
  }

  take(subtask: number): number {
    const number = this.#next.get(subtask) ?? 0;
    this.#next.set(subtask, number + 1);
    return number;
  }

  raiseTo(subtask: number, next: number): void {
    this.#next.set(subtask, Math.max(next, this.#next.get(subtask) ?? 0));
  }

  /** Moves on past the files that are in a folder now, whoever wrote them. */
  async skipExisting(folder: string, { recursive }: { readonly recursive: boolean }): Promise<void> {
    for await (const { path } of this.#storage.list(folder, { recursive, skip: isHiddenName })) {
      const part = parsePartPath(path);
      if (part?.prefix === this.#prefix) this.raiseTo(part.subtask, part.number + 1);
    }
  }
}
