import { type EventBatch, JobError } from '@pravega-stream-tools/base';
import type { FileFormat } from '@pravega-stream-tools/formats';
import type { StagedFile, StagedWriter, Storage } from '@pravega-stream-tools/storage';
import type { PublishResult, Sink, SinkContext } from '../../engine/flow.ts';
import type { Bucketer } from './buckets.ts';
import type { MemoryShare } from './memory-pool.ts';
import { OpenFiles } from './open-files.ts';
import { PartLedger } from './part-ledger.ts';
import { partPath } from './part-names.ts';
import type { PartNumbers } from './part-numbers.ts';
import { nameOf, publishInOrder } from './publish-parts.ts';

/** A checkpoint is asked for at this many files, which keeps its record small. One batch may add more. */
export const MAX_FILES_PER_CHECKPOINT = 4096;

/** A stored format. */
export type StagedParts = {
  readonly version: 1;
  /** Within a folder, in the order they were written. */
  readonly files: readonly StagedFile[];
};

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
}

function filesOf(staged: StagedParts): readonly StagedFile[] {
  if (staged.version === 1) return staged.files;
  throw new JobError(
    'state-version',
    `The job's pending files are recorded in format ${staged.version}, which this version cannot read. Run the version that wrote them, or a newer one.`,
  );
}

/** Writes events to numbered files in bucket folders. A file ends at a checkpoint, or sooner at a limit. */
export class FileSink implements Sink<StagedParts> {
  readonly name: string;
  readonly state = new PartLedger();
  readonly borrows: boolean;
  readonly options: FileSinkOptions;
  #context!: SinkContext;
  #files: OpenFiles | undefined;
  #numbersReady: Promise<void> | undefined;
  /** Files were given new numbers, which may be above those of the files written since. */
  #overtaken = false;

  constructor(options: FileSinkOptions) {
    this.name = options.name;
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
    memory.claim();
    this.#files = new OpenFiles({
      format,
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
    for (const { folder, events } of this.options.bucketer.split(batch, this.#context.reject)) {
      rows += await files.write(folder, events);
    }
    if (this.options.counted) this.#context.count('eventsOut', rows);
    if (files.count >= MAX_FILES_PER_CHECKPOINT) this.#context.requestCheckpoint();
  }

  async prepare(): Promise<StagedParts | undefined> {
    let files = await this.#files!.takeAll();
    if (this.#overtaken) files = files.map((file) => this.#renumbered(file));
    this.#overtaken = false;
    if (files.length === 0) return undefined;
    if (this.options.counted) {
      const bytes = files.reduce((sum, file) => sum + file.size, 0);
      this.#context.count('filesOut', files.length);
      this.#context.count('bytesOut', bytes);
    }
    return { version: 1, files };
  }

  async publish(
    staged: StagedParts,
    { skipUnknown }: { readonly skipUnknown: boolean },
  ): Promise<PublishResult<StagedParts>> {
    const { storage } = this.options;
    const { published, missing, blocked } = await publishInOrder(storage, filesOf(staged), skipUnknown);
    for (const file of published) this.state.add(nameOf(file));
    if (missing.length > 0 && !skipUnknown) {
      const others = missing.length > 1 ? ` (and ${missing.length - 1} more)` : '';
      const reason = `${storage.location}/${missing[0]!.path}${others} is neither staged nor in the output: it was deleted before it was published, or moved away afterwards.`;
      return { outcome: 'unknown', reason };
    }
    for (const file of missing) this.state.add(nameOf(file));
    if (blocked.size === 0) return { outcome: 'published' };
    return { outcome: 'renamed', staged: await this.#rename(staged, blocked) };
  }

  release(staged: StagedParts): Promise<void> {
    return this.options.storage.release(filesOf(staged));
  }

  discard(staged: StagedParts): Promise<void> {
    return this.release(staged);
  }

  async close(): Promise<void> {
    this.options.memory.giveBack();
    const unprepared = (await this.#files?.abort()) ?? [];
    if (unprepared.length > 0) await this.options.storage.release(unprepared);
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

  async #rename(staged: StagedParts, blocked: ReadonlySet<StagedFile>): Promise<StagedParts> {
    const { storage, numbers } = this.options;
    if (!storage.canRetarget) {
      const [first] = blocked;
      throw new JobError(
        'part-name-taken',
        `${storage.location}/${first!.path} was created by something else while this job was writing a file of that name. Move that object elsewhere and start the job again; nothing has been lost.`,
      );
    }
    for (const { subtask, number } of staged.files.map(nameOf)) numbers.raiseTo(subtask, number + 1);
    for (const folder of new Set([...blocked].map((file) => nameOf(file).folder))) {
      await numbers.skipExisting(folder, { recursive: false });
    }
    this.#overtaken = true;
    return { version: 1, files: staged.files.map((file) => (blocked.has(file) ? this.#renumbered(file) : file)) };
  }

  #renumbered(file: StagedFile): StagedFile {
    const name = nameOf(file);
    return { ...file, path: partPath({ ...name, number: this.options.numbers.take(name.subtask) }) };
  }
}
