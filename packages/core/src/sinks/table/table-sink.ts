import { type Clock, counted, type EventBatch, type Traits } from '@pravega-stream-tools/base';
import {
  type Catalog,
  type CommitOptions,
  changeTable,
  checkStillCommitted,
  markStateOf,
  type PartitionEvents,
  sameTable,
  type Table,
  type TableChange,
  type TableMetadata,
  type TableRows,
} from '@pravega-stream-tools/iceberg';
import { newerState } from '../../checkpoint/state-errors.ts';
import type { PublishOptions, PublishResult, Sink, SinkContext } from '../../engine/flow.ts';
import { MAX_FILES_PER_CHECKPOINT } from '../files/file-sink.ts';
import type { MemoryShare } from '../files/memory-pool.ts';
import { BackgroundUpkeep, type Upkeep } from './background-upkeep.ts';
import { KnownTables } from './known-tables.ts';
import { olderState, publishCommit, type StagedCommit, stagedFilesOf } from './staged-commit.ts';
import { type StagedFiles, TableFiles } from './table-files.ts';

/** An older look at the table is not built on, since a checkpoint is to follow others' changes, and a commit not to undo them. */
const FRESH_MS = 5_000;
const CONFLICTS_PER_WARNING = 20;

export interface TableSinkOptions {
  readonly name: string;
  /** Keeps its marks and file names apart from those of the job's other sinks, which may write the same table. */
  readonly label: string | undefined;
  readonly catalog: Catalog;
  readonly traits: Traits;
  readonly maxPartSize: number;
  readonly memory: MemoryShare;
  readonly clock: Clock;
  readonly signal: AbortSignal;
  readonly upkeep: Upkeep | undefined;
  /** Undefined when there is no such table, and it is not to be created. */
  findTable(creates: boolean): Promise<Table | undefined>;
  rowsOf(metadata: TableMetadata): Promise<TableRows>;
  /** Rises across all sinks that one process makes for this table. */
  nextNumber(): number;
}

const layoutOf = ({ metadata }: Table): string => `${metadata['current-schema-id']} ${metadata['default-spec-id']}`;

/** Appends events to an Iceberg table. A checkpoint is one snapshot. */
export class TableSink implements Sink<StagedCommit> {
  readonly name: string;
  readonly traits: Traits;
  readonly state = new KnownTables();
  readonly borrows = true;
  readonly options: TableSinkOptions;
  #context!: SinkContext;
  /** As it was last seen. Undefined only for a sink that settles, where the table is gone. */
  #table: Table | undefined;
  #seenAt = 0;
  /** The version of the table that new rows are written by. */
  #written!: { readonly table: Table; readonly rows: TableRows };
  #open: TableFiles | undefined;
  #finished: StagedFiles[] = [];
  #upkeep: BackgroundUpkeep | undefined;
  #warnings: ReadonlySet<string> = new Set();
  #warnedOfLimit = false;

  constructor(options: TableSinkOptions) {
    this.name = options.name;
    this.traits = options.traits;
    this.options = options;
  }

  async open(context: SinkContext): Promise<void> {
    const { catalog, findTable, memory, upkeep } = this.options;
    this.#context = context;
    const table = await findTable(!context.settlesOnly && !this.state.has(catalog.tableName));
    if (!context.settlesOnly) this.state.check(catalog.tableName, table?.metadata['table-uuid']);
    if (!table) return;
    await table.storage.connect('write');
    this.#see(table);
    if (context.settlesOnly) return;
    checkStillCommitted(table.metadata, this.state.marksIn(table.metadata['table-uuid']));
    this.#refuseUsedFence(table);
    memory.claim();
    await this.#change((rows) => rows.changeFor());
    this.#upkeep = upkeep && new BackgroundUpkeep(upkeep, context.owner.subtask, context.log);
  }

  async removeStale(): Promise<void> {
    await this.#table?.storage.removeStale(this.#context.owner);
  }

  async write(batch: EventBatch): Promise<void> {
    if (!this.#open) await this.#refresh();
    if (layoutOf(this.#table!) !== layoutOf(this.#written.table)) await this.#change((rows) => rows.changeFor());
    const { rows } = this.#written;
    const left: EventBatch[] = [];
    for (const part of rows.split(batch, this.#context.reject)) left.push(await this.#writePart(part, rows.canWiden));
    if (left.some(({ count }) => count > 0)) {
      // Once a batch, for all its events. A field that gets no column then goes to `_extra`.
      await this.#change((current) => current.changeFor(batch));
      for (const events of left) {
        for (const part of this.#written.rows.split(events, this.#context.reject)) await this.#writePart(part, false);
      }
    }
    const files = this.#finished.reduce((sum, { files }) => sum + files.length, this.#open?.count ?? 0);
    if (files >= MAX_FILES_PER_CHECKPOINT) this.#context.requestCheckpoint();
  }

  async prepare(): Promise<StagedCommit | undefined> {
    await this.#finishFiles();
    const finished = this.#finished.splice(0);
    const files = finished.flatMap((each) => each.files);
    if (files.length === 0) return undefined;
    const { count } = this.#context;
    count('filesOut', files.length);
    count(
      'bytesOut',
      files.reduce((sum, { size }) => sum + size, 0),
    );
    return {
      version: 1,
      tableName: this.options.catalog.tableName,
      tableUuid: this.#written.table.metadata['table-uuid'],
      mark: this.#nextMark(),
      files,
      manifests: finished.flatMap((each) => each.manifests),
    };
  }

  async publish(
    staged: StagedCommit,
    { skipUnknown, replayUnknown }: PublishOptions,
  ): Promise<PublishResult<StagedCommit>> {
    const { catalog } = this.options;
    if (staged.version > 1) throw newerState("the table sink's checkpoint", staged.version, 1);
    if (this.#table?.metadata['table-uuid'] !== staged.tableUuid) {
      const reason =
        staged.tableName === catalog.tableName
          ? `it was for the table ${staged.tableName}, which has been dropped since.`
          : `it was for the table ${staged.tableName}. To finish it, run the job once as it was.`;
      return skipUnknown ? { outcome: 'published' } : { outcome: replayUnknown ? 'lost' : 'unknown', reason };
    }
    await this.#refresh();
    const earlier = this.state.marksIn(staged.tableUuid);
    const { table, result } = await publishCommit(catalog, this.#table, staged, earlier, this.#commitOptions());
    this.#see(table);
    this.state.add(catalog.tableName, staged.tableUuid);
    this.state.raise(staged.tableUuid, staged.mark);
    this.#upkeep?.afterCommit(table.metadata);
    return result;
  }

  async release(staged: StagedCommit): Promise<void> {
    if (this.#table?.metadata['table-uuid'] === staged.tableUuid)
      await this.#table.storage.release(stagedFilesOf(staged));
  }

  discard(staged: StagedCommit): Promise<void> {
    return this.release(staged);
  }

  async finish(stop: AbortSignal): Promise<void> {
    await this.#upkeep?.finish(stop);
  }

  async close(): Promise<void> {
    this.options.memory.giveBack();
    await this.#upkeep?.close();
    const unprepared = [...((await this.#open?.abort()) ?? []), ...this.#finished.flatMap(stagedFilesOf)];
    if (unprepared.length > 0) await this.#table!.storage.release(unprepared);
  }

  #nextMark(): StagedCommit['mark'] {
    const { label, nextNumber } = this.options;
    const { jobId, generation, subtask, fence } = this.#context.owner;
    return { key: [jobId, subtask, label ?? []].flat().join('.'), sequence: [generation, fence, nextNumber()] };
  }

  /** State from a backup hands out a fence again, and the earlier holder's commits would then pass for ours. */
  #refuseUsedFence({ metadata }: Table): void {
    const { generation, fence } = this.#context.owner;
    const mark = this.#nextMark();
    const hasSuccessor = markStateOf(metadata, { ...mark, sequence: [generation, fence + 1] }) !== 'due';
    if (hasSuccessor || markStateOf(metadata, mark) === 'due') return;
    throw olderState(`${this.options.catalog.tableName} has a commit that this job has yet to make`);
  }

  /** Resolves to the events that are left for after the schema has widened. */
  async #writePart(part: PartitionEvents, untilNew: boolean): Promise<EventBatch> {
    const { label, maxPartSize, memory, nextNumber } = this.options;
    const context = this.#context;
    const { jobId, generation, subtask, fence } = context.owner;
    this.#open ??= new TableFiles(this.#written.table, this.#written.rows, {
      context,
      maxPartSize,
      memoryBytes: () => memory.bytes,
      newName: () => [jobId, generation, subtask, fence, nextNumber(), label ?? []].flat().join('-'),
    });
    const { rows, rest } = await this.#open.write(part, untilNew);
    context.count('eventsOut', rows);
    return rest;
  }

  async #finishFiles(): Promise<void> {
    if (this.#open) this.#finished.push(await this.#open.finish());
    this.#open = undefined;
  }

  /** Makes the changes that `wanted` asks of whichever version of the table is current, and writes by the outcome. */
  async #change(wanted: (rows: TableRows) => TableChange | undefined): Promise<void> {
    const { catalog, rowsOf } = this.options;
    const { log } = this.#context;
    let table = this.#table!;
    if (wanted(await rowsOf(table.metadata))) {
      const change = async ({ metadata }: Table) => wanted(await rowsOf(metadata));
      table = await changeTable(catalog, table.metadata['table-uuid'], change, this.#commitOptions());
      this.#see(table);
    }
    const before = this.#written?.table;
    if (before && layoutOf(before) === layoutOf(table)) return;
    await this.#finishFiles();
    this.#written = { table, rows: await rowsOf(table.metadata) };
    const { warnings } = this.#written.rows;
    for (const warning of warnings.filter((each) => !this.#warnings.has(each))) log.warn(warning);
    this.#warnings = new Set(warnings);
    if (before) log.info(describeChange(before.metadata, table.metadata), { code: 'table-changed' });
    if (this.#written.rows.isFull && !this.#warnedOfLimit) {
      this.#warnedOfLimit = true;
      log.warn('The table has reached --maxColumns, so further fields go to _extra.', { code: 'schema-full' });
    }
  }

  async #refresh(): Promise<void> {
    const { catalog, clock } = this.options;
    if (clock.now() - this.#seenAt <= FRESH_MS) return;
    this.#see(sameTable(catalog, await catalog.load(), this.#table!.metadata['table-uuid']));
  }

  /** A commit and a change of schema may end in either order, and the later version counts. */
  #see(table: Table): void {
    this.#seenAt = this.options.clock.now();
    if (!this.#table || !isOlder(table.metadata, this.#table.metadata)) this.#table = table;
  }

  #commitOptions(): CommitOptions {
    const { catalog, clock, signal } = this.options;
    const { log, count } = this.#context;
    const onConflict = (tries: number): void => {
      count('commitConflicts', 1);
      if (tries % CONFLICTS_PER_WARNING !== 0) return;
      log.warn(
        `A commit to ${catalog.tableName} has lost to others ${tries} times in a row. The job keeps trying, and nothing is lost. A longer --checkpointIntervalMs makes fewer commits.`,
        { code: 'commit-contended' },
      );
    };
    return { clock, signal, onConflict };
  }
}

function isOlder(one: TableMetadata, other: TableMetadata): boolean {
  return one['last-sequence-number'] < other['last-sequence-number'] || one['last-column-id'] < other['last-column-id'];
}

function describeChange(before: TableMetadata, after: TableMetadata): string {
  const added = after['last-column-id'] - before['last-column-id'];
  const gain = added > 0 ? `, which has gained ${counted(added, 'field')}` : '';
  return `New files follow the table's schema ${after['current-schema-id']}${gain}, and its partition spec ${after['default-spec-id']}.`;
}
