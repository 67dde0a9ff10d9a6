import { type EventBatch, mapConcurrently, type StageContext, sliceEvents } from '@pravega-stream-tools/base';
import type { FileEncoder, FileFormat } from '@pravega-stream-tools/formats';
import type { StagedFile, StagedWriter } from '@pravega-stream-tools/storage';
import { PartFile } from './part-file.ts';

/** Per sink and subtask. Each may hold a file descriptor or an open upload. */
export const MAX_OPEN_FILES = 2048;

/** Making room goes a good way below the bound, so that it is not needed again at the next batch. */
const SHARE_KEPT = 0.75;

export interface OpenFilesOptions {
  /** Of the next file. */
  format(): FileFormat;
  readonly context: StageContext;
  readonly maxPartSize: number;
  memoryBytes(): number;
  stage(folder: string): Promise<StagedWriter>;
  onFinished?(folder: string, file: StagedFile, encoder: FileEncoder): void;
}

interface Entry {
  readonly folder: string;
  readonly file: PartFile;
  /** The file's `bufferedBytes` when it was last used. */
  held: number;
  lastWrite: number;
}

/** The end of the longest run of events from `start` that fits in `room`, counting a separator for each. */
function endOfRun(batch: EventBatch, start: number, room: number): number {
  const { starts, ends, count } = batch;
  if (ends[count - 1]! - starts[start]! + count - start <= room) return count;
  let left = room;
  for (let index = start; index < count; index++) {
    left -= ends[index]! - starts[index]! + 1;
    if (left < 0) return index;
  }
  return count;
}

/** The files of the current checkpoint: one open file a folder, rolled by size and kept within the limits. */
export class OpenFiles {
  readonly #options: OpenFilesOptions;
  readonly #open = new Map<string, Entry>();
  /** Within a folder, in the order they were written. */
  #finished: StagedFile[] = [];
  #held = 0;
  #writes = 0;
  #warnedOfOpenLimit = false;

  constructor(options: OpenFilesOptions) {
    this.#options = options;
  }

  get count(): number {
    return this.#open.size + this.#finished.length;
  }

  get bufferedBytes(): number {
    return this.#held;
  }

  /** With `untilNew` it stops before the first event that calls for a new column. */
  async write(folder: string, batch: EventBatch, untilNew = false): Promise<{ events: number; rows: number }> {
    let rows = 0;
    let start = 0;
    for (let hasStopped = false; start < batch.count && !hasStopped; ) {
      const entry = this.#open.get(folder) ?? (await this.#start(folder));
      const { encoder } = entry.file;
      const fitting = endOfRun(batch, start, this.#options.maxPartSize - encoder.estimatedSize);
      if (fitting === start && encoder.rows > 0) {
        await this.#finish(entry);
        continue;
      }
      const end = Math.max(fitting, start + 1);
      const rowsBefore = encoder.rows;
      const run = end - start === batch.count ? batch : sliceEvents(batch, start, end);
      let taken = run.count;
      if (untilNew) taken = await encoder.writeUntilNew!(run);
      else await encoder.write(run);
      rows += encoder.rows - rowsBefore;
      start += taken;
      hasStopped = taken < run.count;
      entry.lastWrite = ++this.#writes;
      this.#measure(entry);
      while (this.#held > this.#options.memoryBytes()) await this.#freeMemory();
    }
    return { events: start, rows };
  }

  /** Finishes the open files, so that later events go to new ones. */
  roll(): Promise<void> {
    return this.#finishAll([...this.#open.values()]);
  }

  /** Finishes every file and hands them all over. */
  async takeAll(): Promise<StagedFile[]> {
    await this.roll();
    const files = this.#finished;
    this.#finished = [];
    return files;
  }

  /** Throws the open files away, and hands over the finished ones to be released. */
  async abort(): Promise<StagedFile[]> {
    const entries = [...this.#open.values()];
    this.#open.clear();
    this.#held = 0;
    // What cannot be removed now is removed as stale at the next start.
    await Promise.allSettled(entries.map(({ file }) => file.abort()));
    return this.#finished.splice(0);
  }

  async #start(folder: string): Promise<Entry> {
    if (this.#open.size >= MAX_OPEN_FILES) await this.#finishIdlest();
    const { format, context, stage } = this.#options;
    const entry = { folder, file: new PartFile(format(), context, () => stage(folder)), held: 0, lastWrite: 0 };
    this.#open.set(folder, entry);
    return entry;
  }

  #measure(entry: Entry): void {
    const held = entry.file.bufferedBytes;
    this.#held += held - entry.held;
    entry.held = held;
  }

  async #finishIdlest(): Promise<void> {
    if (!this.#warnedOfOpenLimit) {
      this.#warnedOfOpenLimit = true;
      this.#options.context.log.warn(
        `Events are going to more than ${MAX_OPEN_FILES} buckets at once, so files are closed early and may be small. Use coarser buckets for larger files.`,
      );
    }
    const idlestFirst = [...this.#open.values()].sort((a, b) => a.lastWrite - b.lastWrite);
    await this.#finishAll(idlestFirst.slice(0, MAX_OPEN_FILES / 32));
  }

  /** Flushing keeps a file open, and so keeps files large. A file is closed only when that frees too little. */
  async #freeMemory(): Promise<void> {
    let excess = this.#held - this.#options.memoryBytes() * SHARE_KEPT;
    const largest: Entry[] = [];
    for (const entry of [...this.#open.values()].sort((a, b) => b.held - a.held)) {
      if (excess <= 0) break;
      largest.push(entry);
      excess -= entry.held;
    }
    await mapConcurrently(largest, async (entry) => {
      const before = entry.held;
      await entry.file.encoder.flush();
      this.#measure(entry);
      if (entry.held > before / 2) await this.#finish(entry);
    });
  }

  async #finish(entry: Entry): Promise<void> {
    const staged = await entry.file.finish();
    if (staged) {
      this.#finished.push(staged);
      this.#options.onFinished?.(entry.folder, staged, entry.file.encoder);
    }
    this.#open.delete(entry.folder);
    this.#held -= entry.held;
  }

  async #finishAll(entries: readonly Entry[]): Promise<void> {
    await mapConcurrently(entries, (entry) => this.#finish(entry));
  }
}
