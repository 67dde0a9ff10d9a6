import { JobError } from '@pravega-stream-tools/base';
import { newerState } from '../../checkpoint/state-errors.ts';
import type { MergeableState } from '../../engine/flow.ts';

const VERSION = 1;

/** The UUID of each table that the job has committed to, by its name. */
export class KnownTables implements MergeableState {
  readonly #uuids = new Map<string, string>();
  #hasChanged = false;

  has(tableName: string): boolean {
    return this.#uuids.has(tableName);
  }

  add(tableName: string, uuid: string): void {
    if (this.has(tableName)) return;
    this.#uuids.set(tableName, uuid);
    this.#hasChanged = true;
  }

  /** Fails if the job's events went to another table of this name. `uuid` is undefined when there is none now. */
  check(tableName: string, uuid: string | undefined): void {
    if (!this.has(tableName) || this.#uuids.get(tableName) === uuid) return;
    throw new JobError(
      'table-replaced',
      `The table ${tableName} has been dropped${uuid ? ' and made again' : ''} since this job wrote to it, so it lacks the events so far. ` +
        'Restore it, or run once with --purgeState to write all of the input again.',
    );
  }

  takeChanges(): Uint8Array | undefined {
    return this.#hasChanged ? this.snapshot() : undefined;
  }

  snapshot(): Uint8Array {
    this.#hasChanged = false;
    return Buffer.from(JSON.stringify({ version: VERSION, tables: [...this.#uuids] }));
  }

  merge(bytes: Uint8Array): void {
    const stored = JSON.parse(Buffer.from(bytes).toString()) as { version: number; tables: [string, string][] };
    if (stored.version > VERSION) throw newerState("the table sink's state", stored.version, VERSION);
    for (const [tableName, uuid] of stored.tables) this.add(tableName, uuid);
  }
}
