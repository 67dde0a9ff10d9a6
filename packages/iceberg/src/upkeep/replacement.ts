import { JobError, mapConcurrently, messageOf } from '@pravega-stream-tools/base';
import type { StagedWriter, StagingOwner } from '@pravega-stream-tools/storage';
import { untilCommitted } from '../commits/commit-loop.ts';
import { commitSnapshot } from '../commits/commit-snapshot.ts';
import { encodeManifest } from '../manifests/manifest.ts';
import { readManifestList } from '../manifests/manifest-list.ts';
import type { ManifestFile, NewEntry, WrittenManifest } from '../manifests/manifest-types.ts';
import type { Table } from '../model/catalog.ts';
import { currentSnapshotOf } from '../model/metadata.ts';
import { despiteExpiry, loadTable } from './fresh-table.ts';
import { clearedUntil, type Note, writeNote } from './notes.ts';
import { giveWay, type Run } from './run.ts';
import { deleteFiles, unreachedOf } from './unreached.ts';

export const DATA_FOLDER = 'data';
export const METADATA_FOLDER = 'metadata';

/** New manifests, and the locations of those whose place they take. */
export interface ManifestSwap {
  readonly added: readonly WrittenManifest[];
  readonly removed: ReadonlySet<string>;
}

export function stagingOwnerOf({ id }: Note): StagingOwner {
  return { jobId: id, generation: 0, subtask: 0, fence: 0 };
}

export function canSwap({ removed }: ManifestSwap, manifests: readonly ManifestFile[]): boolean {
  return manifests.filter(({ location }) => removed.has(location)).length === removed.size;
}

function liveRowsIn(manifests: readonly Pick<ManifestFile, 'added' | 'existing'>[]): number {
  return manifests.reduce((sum, { added, existing }) => sum + added.rows + existing.rows, 0);
}

/** One `replace` snapshot in the making. It names its files after its note, and deletes those that go unused. */
export class Replacement {
  readonly #run: Run;
  readonly #table: Table;
  readonly #note: Note;
  readonly #dataFiles: string[] = [];
  readonly #manifests: string[] = [];
  #names = 0;
  #hasTried = false;
  /** A try with no known outcome has left its manifest list. */
  #hasStrayList = false;

  /** Runs `work`, which is to write files and call `commit`. */
  static async make<T>(run: Run, table: Table, work: (replacement: Replacement) => Promise<T>): Promise<T> {
    const replacement = new Replacement(run, table, await writeNote(table, run.clock, 'writing'));
    try {
      return await work(replacement);
    } finally {
      // After a try, only `commit` can tell what is unused. If that failed, the note stays for a later run.
      if (!replacement.#hasTried) {
        await replacement.#discard().catch((error) => run.log.debug(`Left for a later run: ${messageOf(error)}`));
      }
    }
  }

  private constructor(run: Run, table: Table, note: Note) {
    this.#run = run;
    this.#table = table;
    this.#note = note;
  }

  async stageDataFile(folder: string): Promise<StagedWriter> {
    const path = `${folder}/compacted-${this.#newName()}.parquet`;
    const writer = await this.#table.storage.stage(path, stagingOwnerOf(this.#note));
    if (!writer) throw this.#notWritten(path);
    return writer;
  }

  /** Readers go by manifests, so it is in the table's folder and not yet in the table. */
  async publish(writer: StagedWriter): Promise<{ location: string; size: number }> {
    const { storage } = this.#table;
    const staged = await writer.finish();
    this.#dataFiles.push(staged.path);
    const [outcome] = await storage.publish([staged]);
    await storage.release([staged]);
    if (outcome !== 'published') throw this.#notWritten(staged.path);
    return { location: this.#table.locationOf(staged.path), size: staged.size };
  }

  async unpublish(locations: readonly string[]): Promise<void> {
    const paths = this.#dataFiles.filter((path) => locations.includes(this.#table.locationOf(path)));
    await this.#delete(paths);
  }

  async writeManifest({ metadata }: Table, specId: number, entries: readonly NewEntry[]): Promise<WrittenManifest> {
    await giveWay(this.#run);
    const { bytes, summary } = await encodeManifest(metadata, specId, entries);
    const path = `${METADATA_FOLDER}/upkeep-${this.#newName()}.avro`;
    this.#manifests.push(path);
    if (!(await this.#table.storage.createExclusive(path, bytes))) throw this.#notWritten(path);
    return { location: this.#table.locationOf(path), size: bytes.length, summary };
  }

  /**
   * Tries until it has committed, or `swapFor` gives nothing since the table has changed too much. Each try asserts the
   * snapshot whose manifests `swapFor` has seen, so by then no earlier try can take effect either.
   */
  async commit(
    swapFor: (table: Table, manifests: ManifestFile[]) => Promise<ManifestSwap | undefined>,
  ): Promise<boolean> {
    const run = this.#run;
    let swap: ManifestSwap | undefined;
    const tryOn = async (table: Table): Promise<boolean | undefined> => {
      const manifests = await readManifestList(table, currentSnapshotOf(table.metadata));
      if (manifests.some(({ location }) => swap?.added.some((ours) => ours.location === location))) return true;
      if (clearedUntil(table) >= this.#note.time) return false;
      swap = await swapFor(table, manifests);
      if (!swap) return false;
      const { added, removed } = swap;
      const kept = manifests.filter(({ location }) => !removed.has(location));
      if (liveRowsIn([...kept, ...added.map(({ summary }) => summary)]) !== liveRowsIn(manifests)) {
        throw new Error('Upkeep was about to change the number of rows in the table');
      }
      this.#hasTried = true;
      const next = { operation: 'replace', added, kept, label: this.#note.id } as const;
      const { state } = await commitSnapshot(run.catalog, table, next, run.clock);
      this.#hasStrayList ||= state === 'unknown';
      return state === 'committed' || undefined;
    };
    const isCommitted = await untilCommitted(run.catalog, run.tableUuid, run, (table) =>
      despiteExpiry(run, table, tryOn),
    );
    if (!isCommitted) run.report.conflicts++;
    if (this.#hasTried) await this.#clearUpAfter(isCommitted ? swap : undefined);
    return isCommitted;
  }

  async #clearUpAfter(committed: ManifestSwap | undefined): Promise<void> {
    const [run, table] = [this.#run, this.#table];
    const used = new Set(committed?.added.map(({ location }) => location));
    const paths = committed ? this.#manifests : [...this.#dataFiles, ...this.#manifests];
    // A try that seemed to lose may have won, and been built on since.
    const litter = { lists: [], files: paths.map((path) => table.locationOf(path)).filter((each) => !used.has(each)) };
    if (litter.files.length > 0) {
      const unreached = await despiteExpiry(run, await loadTable(run), (latest) => unreachedOf(run, latest, litter));
      await deleteFiles(run, table, unreached);
    }
    if (!this.#hasStrayList) await table.storage.delete(this.#note.path);
  }

  async #discard(): Promise<void> {
    await this.#table.storage.removeStale({ ...stagingOwnerOf(this.#note), generation: 1 });
    await this.#delete([...this.#dataFiles, ...this.#manifests]);
    await this.#delete([this.#note.path]);
  }

  async #delete(paths: readonly string[]): Promise<void> {
    await mapConcurrently(paths, (path) => this.#table.storage.delete(path));
  }

  #newName(): string {
    return `${this.#note.id}-${this.#names++}`;
  }

  #notWritten(path: string): JobError {
    const message = `Upkeep could not put ${this.#table.locationOf(path)} in place. The table is unchanged; try again.`;
    return new JobError('staging-lost', message);
  }
}
