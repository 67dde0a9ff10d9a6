import { type EventBatch, JobError, mapConcurrently, sliceEvents, type Traits } from '@pravega-stream-tools/base';
import type { FileFormat } from '@pravega-stream-tools/formats';
import type { StagedFile, StagedWriter, Storage } from '@pravega-stream-tools/storage';
import type { PublishOptions, PublishResult, Sink, SinkContext } from '../../engine/flow.ts';
import type { Bucketer } from './buckets.ts';
import { FormatVersions } from './format-versions.ts';
import type { MemoryShare } from './memory-pool.ts';
import { OpenFiles } from './open-files.ts';
import { PartLedger } from './part-ledger.ts';
import { partPath } from './part-names.ts';
import type { PartNumbers } from './part-numbers.ts';
import { nameOf, publishInOrder } from './publish-parts.ts';
import { PublishedRows } from './published-rows.ts';
import { filesOf, hasTraceOf, type StagedParts } from './staged-parts.ts';

/** A checkpoint is asked for at this many files, which keeps its record small. One batch may add more. */
export const MAX_FILES_PER_CHECKPOINT = 4096;

export interface FileSinkOptions {
  readonly name: string;
  readonly storage: Storage;
  readonly format: FileFormat;
  readonly bucketer: Bucketer;
  /** The folder that holds all the buckets; empty for the top of the output. */
  readonly root: string;
  readonly prefix: string;
  readonly suffix: string;
  readonly numbers: PartNumbers;
  readonly maxPartSize: number;
  readonly memory: MemoryShare;
  /** Whether what it writes counts as the job's output. */
  readonly counted: boolean;
  readonly traits?: Traits;
  /** Opens a folder that the job wrote to before, by its `location`. */
  readonly openEarlier?: (location: string) => Promise<Storage>;
  /** Where files are staged whose record, from an older version, names no folder. By default in `storage`. */
  readonly unrecordedLocation?: string;
}

function unlessRetryable(error: unknown): JobError {
  if (error instanceof JobError && !error.retryable) return error;
  throw error;
}

/** Writes events to numbered files in bucket folders. A file ends at a checkpoint, or sooner at a limit. */
export class FileSink implements Sink<StagedParts> {
  readonly name: string;
  readonly state = new PartLedger();
  readonly traits: Traits | undefined;
  readonly borrows: boolean;
  readonly options: FileSinkOptions;
  #context!: SinkContext;
  #formats!: FormatVersions;
  #files: OpenFiles | undefined;
  #numbersReady: Promise<void> | undefined;
  /** Files were given new numbers, which may be above those of the files written since. */
  #overtaken = false;
  /** Set while a checkpoint's missing files are being written again. */
  #excluded: { readonly published: readonly StagedFile[]; readonly rows: PublishedRows } | undefined;
  /** Where the files of the checkpoint that is being settled are, if not in this sink's own folder. */
  #earlier: Storage | undefined;

  constructor(options: FileSinkOptions) {
    this.name = options.name;
    this.traits = options.traits;
    this.borrows = options.format.borrows === true;
    this.options = options;
  }

  /** Memory held by the open files. */
  get bufferedBytes(): number {
    return this.#files?.bufferedBytes ?? 0;
  }

  async open(context: SinkContext): Promise<void> {
    const { storage, format, maxPartSize, memory, numbers } = this.options;
    await storage.connect('write');
    numbers.raiseTo(context.owner.subtask, this.state.nextNumber(context.owner.subtask) ?? 0);
    this.#context = context;
    this.#formats = new FormatVersions(format, this.name, context);
    await this.#formats.resume();
    memory.claim();
    this.#files = new OpenFiles({
      format: () => this.#formats.current,
      context,
      maxPartSize,
      memoryBytes: () => memory.bytes,
      stage: (folder) => this.#stage(folder),
    });
  }

  removeStale(): Promise<void> {
    return this.options.storage.removeStale(this.#context.owner);
  }

  async write(batch: EventBatch): Promise<void> {
    const files = this.#files!;
    let rows = 0;
    // The schema widens once a batch, for all its events. A field that gets no column then goes to `_extra`.
    let mayWiden = this.#formats.current.growth?.canWiden === true;
    for (const { folder, events: all } of this.options.bucketer.split(batch, this.#context.reject)) {
      const events = this.#excluded ? await this.#excluded.rows.unpublished(folder, all) : all;
      const written = await files.write(folder, events, mayWiden);
      rows += written.rows;
      if (written.events === events.count) continue;
      mayWiden = false;
      await this.#widen(batch);
      rows += (await files.write(folder, sliceEvents(events, written.events, events.count))).rows;
    }
    if (this.options.counted) this.#context.count('eventsOut', rows);
    if (files.count >= MAX_FILES_PER_CHECKPOINT) this.#context.requestCheckpoint();
  }

  async exclude(staged: StagedParts): Promise<void> {
    const { bucketer, memory } = this.options;
    const published = filesOf(staged);
    const storage = await this.#storageOf(staged);
    const rows = await PublishedRows.read({
      storage,
      files: published,
      rowLines: this.#formats.current.rowLines,
      bucketer,
      maxBytes: memory.bytes,
    });
    this.#excluded = { published, rows };
  }

  async prepare(): Promise<StagedParts | undefined> {
    const { published, rows } = this.#excluded ?? {};
    rows?.checkAllMet();
    this.options.bucketer.review?.();
    this.#excluded = undefined;
    let files = await this.#files!.takeAll();
    if (this.#overtaken) files = files.map((file) => this.#renumbered(file));
    this.#overtaken = false;
    if (files.length === 0 && !published) return undefined;
    if (this.options.counted) {
      const bytes = files.reduce((sum, file) => sum + file.size, 0);
      this.#context.count('filesOut', files.length);
      this.#context.count('bytesOut', bytes);
    }
    return { version: 1, files, published, output: this.options.storage.location };
  }

  async publish(
    staged: StagedParts,
    { skipUnknown, replayUnknown = false }: PublishOptions,
  ): Promise<PublishResult<StagedParts>> {
    for (const { subtask, number } of filesOf(staged).map(nameOf)) this.options.numbers.raiseTo(subtask, number + 1);
    const storage = await this.#storageOf(staged).catch(unlessRetryable);
    if (storage instanceof JobError) {
      const reason = `it is staged in the earlier output, which cannot be used. ${storage.message}`;
      return skipUnknown ? { outcome: 'published' } : { outcome: 'unknown', reason };
    }
    const { published, missing, lost, blocked } = await publishInOrder(
      storage,
      staged.files,
      skipUnknown || replayUnknown,
    );
    const describe = (files: readonly StagedFile[], fate: string): string =>
      `${storage.location}/${files[0]!.path}${files.length > 1 ? ` (and ${files.length - 1} more)` : ''} ${fate}.`;
    const vanished =
      'is neither staged nor in the output: it was deleted before it was published, or moved away afterwards';
    if (missing.length > 0 && !skipUnknown && !replayUnknown)
      return { outcome: 'unknown', reason: describe(missing, vanished) };
    if (blocked.size > 0) return { outcome: 'renamed', staged: await this.#rename(storage, staged, blocked) };

    const { published: before = [] } = staged;
    if (lost.length === 0 && (missing.length === 0 || skipUnknown)) {
      for (const file of [...before, ...published, ...missing]) this.state.add(nameOf(file));
      return { outcome: 'published' };
    }
    // Their rows have to be read, so those that have since been moved are in doubt too.
    const found = await mapConcurrently(before, ({ path }) => storage.stat(path));
    const moved = before.filter((_, index) => !found[index]);
    if (moved.length > 0 && !replayUnknown) return { outcome: 'unknown', reason: describe(moved, vanished) };
    const inPlace = [...before.filter((_, index) => found[index]), ...published];
    const reason = lost.length > 0 ? describe(lost, 'was lost before it was published') : describe(missing, vanished);
    if (inPlace.length > 0)
      return { outcome: 'partial', published: { ...staged, files: [], published: inPlace }, reason };
    return { outcome: missing.length + moved.length > 0 ? 'unknown' : 'lost', reason };
  }

  async release(staged: StagedParts): Promise<void> {
    const storage = await this.#storageOf(staged).catch(unlessRetryable);
    if (storage instanceof JobError) return;
    await storage.release(filesOf(staged));
    // No later start will look there.
    if (storage !== this.options.storage) await storage.removeStale(this.#context.owner);
  }

  discard(staged: StagedParts): Promise<void> {
    return this.release(staged);
  }

  async close(): Promise<void> {
    this.options.memory.giveBack();
    const unprepared = (await this.#files?.abort()) ?? [];
    if (unprepared.length > 0) await this.options.storage.release(unprepared);
  }

  async #widen(batch: EventBatch): Promise<void> {
    const before = this.#formats.current;
    await this.#formats.widen(batch);
    if (this.#formats.current !== before) await this.#files!.roll();
  }

  async #stage(folder: string): Promise<StagedWriter> {
    const { storage, numbers, prefix, suffix } = this.options;
    const { owner } = this.#context;
    this.#numbersReady ??= this.#findFirstNumber(owner.subtask);
    await this.#numbersReady;
    for (let attempt = 0; ; attempt++) {
      const name = { folder, prefix, subtask: owner.subtask, number: numbers.take(owner.subtask), suffix };
      const writer = await storage.stage(partPath(name), owner);
      if (writer) return writer;
      if (attempt === 0) await numbers.skipExisting(folder, { recursive: false });
    }
  }

  /** Runs at the first file, when the ledger also has what an earlier instance left pending. */
  async #findFirstNumber(subtask: number): Promise<void> {
    const { numbers, root } = this.options;
    const stored = this.state.nextNumber(subtask);
    if (stored === undefined) await numbers.skipExisting(root, { recursive: true });
    else numbers.raiseTo(subtask, stored);
  }

  async #storageOf(staged: StagedParts): Promise<Storage> {
    const { storage, openEarlier } = this.options;
    const location = staged.output ?? this.options.unrecordedLocation;
    if (location === undefined || location === storage.location || !openEarlier) return storage;
    this.#earlier ??= (await hasTraceOf(storage, filesOf(staged))) ? storage : await openEarlier(location);
    return this.#earlier;
  }

  async #rename(storage: Storage, staged: StagedParts, blocked: ReadonlySet<StagedFile>): Promise<StagedParts> {
    const { numbers } = this.options;
    if (!storage.canRetarget) {
      const [first] = blocked;
      throw new JobError(
        'part-name-taken',
        `${storage.location}/${first!.path} was created by something else while this job was writing a file of that name. Move that object elsewhere and start the job again; nothing has been lost.`,
      );
    }
    for (const folder of new Set([...blocked].map((file) => nameOf(file).folder))) {
      await numbers.skipExisting(folder, { recursive: false });
    }
    this.#overtaken = true;
    return { ...staged, files: staged.files.map((file) => (blocked.has(file) ? this.#renumbered(file) : file)) };
  }

  #renumbered(file: StagedFile): StagedFile {
    const name = nameOf(file);
    return { ...file, path: partPath({ ...name, number: this.options.numbers.take(name.subtask) }) };
  }
}
