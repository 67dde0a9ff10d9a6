import { JobError } from '@pravega-stream-tools/base';
import { type CommitMark, compareSequences } from '@pravega-stream-tools/iceberg';
import { newerState } from '../../checkpoint/state-errors.ts';
import type { MergeableState } from '../../engine/flow.ts';

const VERSION = 1;

interface Stored {
  readonly version: number;
  readonly tables: readonly (readonly [name: string, uuid: string])[];
  readonly marks: readonly (readonly [uuid: string, mark: CommitMark])[];
}

/** The tables that the job has committed to: the UUID for each name, and the last marks in each. */
export class KnownTables implements MergeableState {
  readonly #uuids = new Map<string, string>();
  readonly #marks = new Map<string, Stored['marks'][number]>();
  #hasChanged = false;

  has(tableName: string): boolean {
    return this.#uuids.has(tableName);
  }

  add(tableName: string, uuid: string): void {
    if (this.has(tableName)) return;
    this.#uuids.set(tableName, uuid);
    this.#hasChanged = true;
  }

  raise(uuid: string, mark: CommitMark): void {
    const [, known] = this.#marks.get(`${uuid} ${mark.key}`) ?? [];
    if (known && compareSequences(known.sequence, mark.sequence) >= 0) return;
    this.#marks.set(`${uuid} ${mark.key}`, [uuid, mark]);
    this.#hasChanged = true;
  }

  marksIn(uuid: string): CommitMark[] {
    return [...this.#marks.values()].flatMap(([table, mark]) => (table === uuid ? [mark] : []));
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
    const stored: Stored = { version: VERSION, tables: [...this.#uuids], marks: [...this.#marks.values()] };
    return Buffer.from(JSON.stringify(stored));
  }

  merge(bytes: Uint8Array): void {
    const stored = JSON.parse(Buffer.from(bytes).toString()) as Stored;
    if (stored.version > VERSION) throw newerState("the table sink's state", stored.version, VERSION);
    for (const [tableName, uuid] of stored.tables) this.add(tableName, uuid);
    for (const [uuid, mark] of stored.marks) this.raise(uuid, mark);
  }
}
