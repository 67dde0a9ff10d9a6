import { JobError, mapConcurrently } from '@pravega-stream-tools/base';
import type { StorageAddress } from '../back-end.ts';
import { checkPath, folderOf, isStale, joinPath, newDraftPath, noSuchFile, STAGING_FOLDER } from '../shared/paths.ts';
import { fileChanged } from '../shared/remote-errors.ts';
import { RequestExecutor } from '../shared/request-executor.ts';
import type {
  FileInfo,
  FilePublishOutcome,
  ListOptions,
  StagedFile,
  StagedWriter,
  StagingOwner,
  Storage,
  StorageEnvironment,
} from '../storage.ts';
import type { StorageSettings } from '../storage-options.ts';
import { threw } from './hdfs-errors.ts';
import { type HdfsHandle, HdfsWriter } from './hdfs-writer.ts';
import { type FileStatus, WebHdfs } from './web-hdfs.ts';

/** All instances share this name, so the next start clears what a crash leaves. */
const PROBE = `${STAGING_FOLDER}/probe`;

/** A folder on HDFS. A file is published by a rename, which refuses an existing target. */
export class HdfsStorage implements Storage {
  readonly location: string;
  readonly canRetarget = true;
  readonly #executor: RequestExecutor;
  readonly #hdfs: WebHdfs;

  constructor(address: StorageAddress, settings: StorageSettings, environment: StorageEnvironment) {
    this.#executor = new RequestExecutor(environment);
    this.#hdfs = new WebHdfs(address, settings, this.#executor.signal);
    this.location = this.#hdfs.location;
  }

  connect(need: 'read' | 'write' | 'state'): Promise<void> {
    return need === 'read'
      ? this.#executor.connect('read', () => this.#findFolder())
      : this.#executor.connect('write', () => this.#probe());
  }

  async *list(folder: string, options: ListOptions = {}): AsyncGenerator<FileInfo> {
    if (folder !== '') checkHdfsPath(folder);
    let after: string | undefined;
    do {
      const { entries, hasMore } = await this.#executor.run(() => this.#hdfs.list(folder, after));
      for (const entry of entries.filter(({ pathSuffix }) => !options.skip?.(pathSuffix))) {
        const path = joinPath(folder, entry.pathSuffix);
        if (entry.type === 'FILE') yield infoOf(path, entry);
        else if (entry.type === 'DIRECTORY' && options.recursive) yield* this.list(path, options);
      }
      after = hasMore ? entries.at(-1)?.pathSuffix : undefined;
    } while (after !== undefined);
  }

  async stat(path: string): Promise<FileInfo | undefined> {
    const status = await this.#executor.run(() => this.#hdfs.status(checkHdfsPath(path)));
    return status?.type === 'FILE' ? infoOf(path, status) : undefined;
  }

  read(path: string): Promise<Buffer | undefined> {
    return this.#executor.run(() => this.#hdfs.read(checkHdfsPath(path)));
  }

  readRange(path: string, start: number, end?: number): AsyncIterable<Buffer> {
    const seen = {};
    return this.#executor.readResuming(start, end, (offset) => this.#readFrom(path, offset, end, seen));
  }

  async createExclusive(path: string, bytes: Uint8Array): Promise<boolean> {
    checkHdfsPath(path);
    let draft: string | undefined;
    return this.#executor.run(async () => {
      const earlier = draft === undefined ? undefined : await this.#settleDraft(draft, path, bytes);
      if (earlier !== undefined) return earlier;
      draft = newDraftPath(path);
      try {
        await this.#hdfs.write(draft, bytes);
        await this.#hdfs.rename(draft, path);
        return true;
      } catch (error) {
        if (!threw(error, 'FileAlreadyExistsException', 'FileNotFoundException')) throw error;
      }
      const isOurs = await this.#settleDraft(draft, path, bytes);
      if (isOurs !== undefined) return isOurs;
      throw this.#draftRemoved(draft);
    });
  }

  async overwrite(path: string, bytes: Uint8Array): Promise<void> {
    checkHdfsPath(path);
    let draft: string | undefined;
    return this.#executor.run(async () => {
      if (draft !== undefined) await this.#hdfs.delete(draft);
      draft = newDraftPath(path);
      try {
        await this.#hdfs.write(draft, bytes);
        await this.#hdfs.rename(draft, path, { overwrite: true });
      } catch (error) {
        throw threw(error, 'FileNotFoundException') ? this.#draftRemoved(draft) : error;
      }
    });
  }

  delete(path: string): Promise<void> {
    return this.#executor.run(() => this.#hdfs.delete(checkHdfsPath(path)));
  }

  async stage(path: string, owner: StagingOwner): Promise<StagedWriter> {
    return new HdfsWriter(this.#hdfs, this.#executor, checkHdfsPath(path), owner);
  }

  async publish(files: readonly StagedFile[]): Promise<FilePublishOutcome[]> {
    const folders = new Set(files.map((file) => folderOf(checkHdfsPath(file.path))));
    await mapConcurrently([...folders], (folder) => this.#executor.run(() => this.#hdfs.makeFolder(folder)));
    return mapConcurrently(files, (file) => this.#executor.run(() => this.#rename(file)));
  }

  async release(files: readonly StagedFile[]): Promise<void> {
    await mapConcurrently(files, (file) => this.delete(stagingPathOf(file)));
  }

  async removeStale(owner: StagingOwner): Promise<void> {
    const stale: string[] = [];
    for await (const file of this.list(STAGING_FOLDER, { skip: (name) => !isStale(name, owner) }))
      stale.push(file.path);
    await mapConcurrently(stale, (path) => this.delete(path));
  }

  async close(): Promise<void> {
    this.#executor.close();
    this.#hdfs.close();
  }

  #draftRemoved(draft: string): JobError {
    return new JobError('draft-removed', `${this.location}/${draft} was removed meanwhile.`, { retryable: true });
  }

  async #findFolder(): Promise<void> {
    if ((await this.#check(() => this.#hdfs.status('')))?.type === 'DIRECTORY') return;
    throw new JobError('folder-missing', `There is no folder ${this.location}. Check the path.`);
  }

  /** It writes a byte, since a NameNode may be in reach when its DataNodes are not. */
  async #probe(): Promise<void> {
    await this.#check(() => this.#hdfs.makeFolder(STAGING_FOLDER));
    await this.#check(() =>
      this.#hdfs.write(PROBE, Buffer.alloc(1), { overwrite: true }).catch((error: unknown) => {
        // Another instance is probing too.
        if (!threw(error, 'FileNotFoundException', 'LeaseExpiredException', 'AlreadyBeingCreatedException'))
          throw error;
      }),
    );
    await this.#check(() => this.#hdfs.delete(PROBE));
  }

  /** Fails within seconds, except in safe mode: that shows the address to be right, and is waited out. */
  #check<T>(attempt: () => Promise<T>): Promise<T> {
    const { origins, advice } = this.#hdfs.nameNodes;
    return this.#executor.check({ server: origins.join(', '), advice }, attempt).catch((error: unknown) => {
      if (threw(error, 'SafeModeException')) return this.#executor.run(attempt);
      throw error;
    });
  }

  /** `seen` carries the file's id from one attempt to the next, so that two files are never spliced. */
  async *#readFrom(
    path: string,
    start: number,
    end: number | undefined,
    seen: { fileId?: number },
  ): AsyncGenerator<Buffer> {
    const status = await this.#hdfs.status(checkHdfsPath(path));
    if (status?.type !== 'FILE') throw noSuchFile(this.location, path);
    seen.fileId ??= status.fileId;
    if (seen.fileId !== status.fileId) throw fileChanged(`${this.location}/${path}`);
    const length = Math.min(end ?? status.length, status.length) - start;
    if (length > 0) yield* this.#hdfs.open(path, start, length);
  }

  /** Whether `path` holds `bytes`; undefined if it is free. With the draft deleted first, no late rename can change that. */
  async #settleDraft(draft: string, path: string, bytes: Uint8Array): Promise<boolean | undefined> {
    await this.#hdfs.delete(draft);
    return (await this.#hdfs.read(path))?.equals(bytes);
  }

  async #rename(file: StagedFile): Promise<FilePublishOutcome> {
    try {
      await this.#hdfs.rename(stagingPathOf(file), file.path);
      return 'published';
    } catch (error) {
      // The source first: if another instance renames it between the two looks, the second one finds it.
      const staged = await this.#hdfs.status(stagingPathOf(file));
      const existing = await this.#hdfs.status(file.path);
      if (existing?.fileId === (file.handle as HdfsHandle).fileId) return 'published';
      if (!staged) return 'missing';
      if (existing) return 'taken';
      throw error;
    }
  }
}

function checkHdfsPath(path: string): string {
  if (path.includes(':'))
    throw new JobError('bad-path', `HDFS allows no ":" in a path such as ${JSON.stringify(path)}.`);
  return checkPath(path);
}

function infoOf(path: string, status: FileStatus): FileInfo {
  return { path, size: status.length, version: `${status.fileId}-${status.modificationTime}` };
}

function stagingPathOf(file: StagedFile): string {
  return `${STAGING_FOLDER}/${(file.handle as HdfsHandle).name}`;
}
