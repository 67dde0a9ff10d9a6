import { JobError } from '@pravega-stream-tools/base';
import type {
  FileInfo,
  FilePublishOutcome,
  ListOptions,
  StagedFile,
  StagedWriter,
  StagingOwner,
  Storage,
} from '@pravega-stream-tools/storage';

/** Undefined when there is no such table, and it is not to be created. */
export type FindFolder = (creates: boolean) => Promise<Storage | undefined>;

/**
 * The folder of a table in a catalog, for the job's state and dead letters. Only the catalog knows where it is, so it is
 * looked up at its first use. It is empty while there is no table, and connecting in order to write creates that.
 */
export class TableFolder implements Storage {
  readonly location: string;
  readonly #find: FindFolder;
  #folder: Storage | undefined;

  constructor(tableName: string, find: FindFolder) {
    this.location = tableName;
    this.#find = find;
  }

  get canRetarget(): boolean {
    return this.#folder?.canRetarget ?? false;
  }

  async connect(need: 'read' | 'write' | 'state'): Promise<void> {
    await (await this.#found(need !== 'read'))?.connect(need);
  }

  async *list(folder: string, options?: ListOptions): AsyncIterable<FileInfo> {
    yield* (await this.#found())?.list(folder, options) ?? [];
  }

  async stat(path: string): Promise<FileInfo | undefined> {
    return (await this.#found())?.stat(path);
  }

  async read(path: string): Promise<Buffer | undefined> {
    return (await this.#found())?.read(path);
  }

  async *readRange(path: string, start: number, end?: number): AsyncIterable<Buffer> {
    yield* (await this.#required()).readRange(path, start, end);
  }

  async createExclusive(path: string, bytes: Uint8Array): Promise<boolean> {
    return (await this.#required()).createExclusive(path, bytes);
  }

  async delete(path: string): Promise<void> {
    await (await this.#found())?.delete(path);
  }

  async stage(path: string, owner: StagingOwner): Promise<StagedWriter | undefined> {
    return (await this.#required()).stage(path, owner);
  }

  async publish(files: readonly StagedFile[]): Promise<FilePublishOutcome[]> {
    return (await this.#required()).publish(files);
  }

  async release(files: readonly StagedFile[]): Promise<void> {
    await (await this.#found())?.release(files);
  }

  async removeStale(owner: StagingOwner): Promise<void> {
    await (await this.#found())?.removeStale(owner);
  }

  /** The catalog opened the folder, and closes it. */
  async close(): Promise<void> {}

  async #found(creates = false): Promise<Storage | undefined> {
    this.#folder ??= await this.#find(creates);
    return this.#folder;
  }

  async #required(): Promise<Storage> {
    const folder = await this.#found();
    if (folder) return folder;
    throw noTable(this.location);
  }
}

export function noTable(tableName: string): JobError {
  return new JobError('table-missing', `There is no table ${tableName}. Check the flags that name it.`);
}
