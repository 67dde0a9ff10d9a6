import { createHash } from 'node:crypto';
import { rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { type EventBatch, JobError } from '@pravega-stream-tools/base';
import { lineFormat, TextLines } from '@pravega-stream-tools/formats';
import {
  LocalStorage,
  openStorageFile,
  STAGING_FOLDER,
  type StagedFile,
  type StagingOwner,
  type Storage,
  type StorageEnvironment,
  type StorageSettings,
} from '@pravega-stream-tools/storage';
import type { PublishResult, Sink, SinkContext } from '../../engine/flow.ts';
import { PartFile } from './part-file.ts';

/** Writes all events to one file of lines, which appears at the first checkpoint that has any. */
class SingleFileSink implements Sink<StagedFile> {
  readonly name = 'file';
  readonly borrows = true;
  readonly #storage: Storage;
  readonly #path: string;
  /** Such a job has no state, so the path and the time say which earlier attempts to clear away. */
  readonly #owner: StagingOwner;
  #context!: SinkContext;
  #file: PartFile | undefined;

  constructor(storage: Storage, path: string) {
    this.#storage = storage;
    this.#path = path;
    const jobId = createHash('sha256').update(path).digest('hex').slice(0, 16);
    this.#owner = { jobId, generation: 0, subtask: 0, fence: Date.now() };
  }

  async open(context: SinkContext): Promise<void> {
    this.#context = context;
    await this.#storage.connect('write');
    if (!(await this.#storage.stat(this.#path))) return;
    await this.close();
    throw this.#exists();
  }

  removeStale(): Promise<void> {
    return this.#storage.removeStale(this.#owner);
  }

  async write(batch: EventBatch): Promise<void> {
    this.#file ??= new PartFile(lineFormat(new TextLines(), this.#path.endsWith('.gz')), this.#context, async () => {
      const writer = await this.#storage.stage(this.#path, this.#owner);
      if (!writer) throw this.#exists();
      return writer;
    });
    await this.#file.encoder.write(batch);
    this.#context.count('eventsOut', batch.count);
  }

  async prepare(): Promise<StagedFile | undefined> {
    const staged = await this.#file?.finish();
    this.#file = undefined;
    if (staged) {
      this.#context.count('filesOut', 1);
      this.#context.count('bytesOut', staged.size);
    }
    return staged;
  }

  async publish(staged: StagedFile): Promise<PublishResult<StagedFile>> {
    const [outcome] = await this.#storage.publish([staged]);
    if (outcome === 'published') return { outcome };
    await this.release(staged);
    if (outcome === 'taken') throw this.#exists();
    throw new JobError(
      'staging-lost',
      `${this.#storage.location}/${this.#path} was removed before it was complete, perhaps by another process writing the same file. Run the command again.`,
    );
  }

  release(staged: StagedFile): Promise<void> {
    return this.#storage.release([staged]);
  }

  async close(): Promise<void> {
    await this.#file?.abort();
    // The folder is the user's own, not a job's output. This fails, rightly, while something else is staged there.
    if (this.#storage instanceof LocalStorage)
      await rmdir(join(this.#storage.location, STAGING_FOLDER)).catch(() => {});
  }

  #exists(): JobError {
    return new JobError(
      'output-exists',
      `${this.#storage.location}/${this.#path} already exists, and is never replaced. Delete it, or choose another name.`,
    );
  }
}

/**
 * Gives sinks that write one plain file, gzipped if its name ends in `.gz`. The file appears whole at a checkpoint, so
 * the job must run one subtask, keep no state and take only its last checkpoint.
 */
export async function createSingleFileSink(
  address: string,
  settings: StorageSettings,
  environment: StorageEnvironment,
): Promise<() => Sink> {
  const { storage, name } = await openStorageFile(address, settings, environment);
  return () => new SingleFileSink(storage, name);
}
