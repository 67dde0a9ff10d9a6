import { type FileHandle, link, mkdir, open, readdir, rename } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { JobError, mapConcurrently } from '@pravega-stream-tools/base';
import {
  checkFolder,
  checkPath,
  folderOf,
  isStale,
  joinPath,
  newDraftPath,
  newStagingName,
  noSuchFile,
  STAGING_FOLDER,
} from '../shared/paths.ts';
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
import {
  fileSystemError,
  hasCode,
  haveSameBytes,
  readIfThere,
  readPieces,
  removeIfThere,
  statIfThere,
  syncFolder,
  unlessMissing,
  writeSynced,
} from './file-system.ts';
import { type LocalHandle, LocalWriter, type WriterShares } from './local-writer.ts';

/** A folder on a disk or an NFS mount. A file is published by a hard link, which never replaces its target. */
export class LocalStorage implements Storage {
  readonly location: string;
  readonly canRetarget = true;
  readonly #executor: RequestExecutor;
  readonly #shares: WriterShares = { keptOpen: new Set(), bytesBehind: 0 };
  readonly #durableFolders = new Set<string>();

  constructor(folder: string, environment: StorageEnvironment) {
    this.location = resolve(folder);
    this.#executor = new RequestExecutor(environment);
  }

  connect(need: 'read' | 'write' | 'state'): Promise<void> {
    const verb = need === 'read' ? 'read' : 'write to';
    return this.#executor.connect(verb, () =>
      (need === 'read' ? this.#findFolder() : this.#probe()).catch((error: unknown) => {
        throw fileSystemError(error, `${verb} ${this.location}`);
      }),
    );
  }

  async *list(folder: string, options: ListOptions = {}): AsyncGenerator<FileInfo> {
    const absolute = join(this.location, checkFolder(folder));
    const seen = new Set<string>();
    // A file that vanishes may have made way for a newer one, as in a log, so look again rather than show neither.
    for (let isComplete = false; !isComplete; ) {
      const entries = await this.#call('list', folder, () => unlessMissing(readdir(absolute, { withFileTypes: true })));
      const fresh = (entries ?? []).filter(({ name }) => !seen.has(name) && !options.skip?.(name));
      const files = fresh.filter((entry) => !entry.isDirectory());
      const found = await mapConcurrently(files, ({ name }) => this.stat(joinPath(folder, name)));
      isComplete = !found.includes(undefined);
      yield* found.filter((file) => file !== undefined);
      for (const entry of fresh) {
        seen.add(entry.name);
        if (options.recursive && entry.isDirectory()) yield* this.list(joinPath(folder, entry.name), options);
      }
    }
  }

  async stat(path: string): Promise<FileInfo | undefined> {
    const stats = await this.#call('read', path, () => statIfThere(this.#absolute(path)));
    return stats?.isFile() ? { path, size: Number(stats.size), version: `${stats.ctimeNs}` } : undefined;
  }

  read(path: string): Promise<Buffer | undefined> {
    return this.#call('read', path, () => readIfThere(this.#absolute(path)));
  }

  readRange(path: string, start: number, end?: number): AsyncIterable<Buffer> {
    return this.#executor.readResuming(start, end, (offset) => this.#readFrom(path, offset, end));
  }

  createExclusive(path: string, bytes: Uint8Array): Promise<boolean> {
    return this.#call('write', path, async () => {
      const target = this.#absolute(path);
      await mkdir(dirname(target), { recursive: true });
      const isOurs = await this.#linkDraft(path, bytes);
      const folder = folderOf(path);
      if (this.#durableFolders.has(folder)) await syncFolder(dirname(target));
      else await this.#syncWithParents([folder]);
      this.#durableFolders.add(folder);
      return isOurs;
    });
  }

  overwrite(path: string, bytes: Uint8Array): Promise<void> {
    return this.#call('write', path, async () => {
      const [target, draft] = [this.#absolute(path), this.#absolute(newDraftPath(path))];
      await mkdir(dirname(target), { recursive: true });
      try {
        await writeSynced(draft, bytes);
        await rename(draft, target);
      } catch (error) {
        await removeIfThere(draft);
        throw hasCode(error, 'ENOENT') ? draftRemoved(draft) : error;
      }
    });
  }

  delete(path: string): Promise<void> {
    return this.#call('delete', path, () => removeIfThere(this.#absolute(path)));
  }

  async stage(path: string, owner: StagingOwner): Promise<StagedWriter> {
    const stagingPath = join(this.location, STAGING_FOLDER, newStagingName(owner));
    return new LocalWriter(checkPath(path), stagingPath, this.#shares);
  }

  async publish(files: readonly StagedFile[]): Promise<FilePublishOutcome[]> {
    const folders = [...new Set(files.map((file) => folderOf(checkPath(file.path))))];
    await mapConcurrently(folders, (folder) =>
      this.#call('create', folder, () => mkdir(join(this.location, folder), { recursive: true })),
    );
    const outcomes = await mapConcurrently(files, (file) => this.#call('publish', file.path, () => this.#link(file)));
    // Also when nothing was new: the instance that made a link may have died before its sync.
    await this.#call('sync', '', () => this.#syncWithParents(folders));
    return outcomes;
  }

  async release(files: readonly StagedFile[]): Promise<void> {
    await mapConcurrently(files, (file) => this.delete(stagingPathOf(file)));
  }

  async removeStale(owner: StagingOwner): Promise<void> {
    const skip = (name: string): boolean => !isStale(name, owner);
    for await (const file of this.list(STAGING_FOLDER, { skip })) await this.delete(file.path);
  }

  async close(): Promise<void> {
    this.#executor.close();
    await Promise.allSettled([...this.#shares.keptOpen].map((file) => file.close()));
    this.#shares.keptOpen.clear();
  }

  #absolute(path: string): string {
    return join(this.location, checkPath(path));
  }

  #call<T>(verb: string, path: string, attempt: () => Promise<T>): Promise<T> {
    return this.#executor.run(() =>
      attempt().catch((error: unknown) => {
        throw fileSystemError(error, `${verb} ${join(this.location, path)}`);
      }),
    );
  }

  async #findFolder(): Promise<void> {
    if ((await statIfThere(this.location))?.isDirectory()) return;
    throw new JobError('folder-missing', `There is no folder ${this.location}. Check the path.`);
  }

  /** All instances share the probe's names, so the next start clears what a crash leaves. */
  async #probe(): Promise<void> {
    const staging = join(this.location, STAGING_FOLDER);
    const firstCreated = await mkdir(staging, { recursive: true });
    for (let made = staging; firstCreated && made.length >= firstCreated.length; made = dirname(made)) {
      await syncFolder(dirname(made));
    }
    const [probe, probeLink] = [join(staging, 'probe'), join(staging, 'probe-link')];
    await (await open(probe, 'a')).close();
    try {
      await link(probe, probeLink);
    } catch (error) {
      // Another instance is probing too.
      if (hasCode(error, 'EEXIST', 'ENOENT')) return;
      if (!hasCode(error, 'EPERM', 'ENOTSUP', 'ENOSYS', 'EMLINK', 'EXDEV')) throw error;
      throw new JobError(
        'no-hard-links',
        `The volume of ${this.location} has no hard links, which publishing a file exactly once needs. ` +
          'Use a local disk or NFS, or give an object store by its s3:// address.',
        { cause: error },
      );
    } finally {
      await Promise.all([removeIfThere(probe), removeIfThere(probeLink)]);
    }
  }

  async *#readFrom(path: string, start: number, end = Number.POSITIVE_INFINITY): AsyncGenerator<Buffer> {
    let file: FileHandle | undefined;
    try {
      file = await open(this.#absolute(path), 'r');
      yield* readPieces(file, start, end);
    } catch (error) {
      if (hasCode(error, 'ENOENT', 'ENOTDIR', 'EISDIR')) throw noSuchFile(this.location, path);
      throw fileSystemError(error, `read ${join(this.location, path)}`);
    } finally {
      await file?.close();
    }
  }

  async #linkDraft(path: string, bytes: Uint8Array): Promise<boolean> {
    const draft = this.#absolute(newDraftPath(path));
    try {
      await writeSynced(draft, bytes);
      await link(draft, this.#absolute(path));
      return true;
    } catch (error) {
      // NFS repeats a call whose reply was lost, and then reports the link that it made as an obstacle.
      const existing = await readIfThere(this.#absolute(path));
      if (existing) return existing.equals(bytes);
      if (hasCode(error, 'EEXIST')) return false;
      if (!hasCode(error, 'ENOENT')) throw error;
      throw draftRemoved(draft);
    } finally {
      await removeIfThere(draft);
    }
  }

  async #link(file: StagedFile): Promise<FilePublishOutcome> {
    const [source, target] = [this.#absolute(stagingPathOf(file)), this.#absolute(file.path)];
    let failure: unknown;
    // A file that has a second name was probably published and then moved, so another link would repeat it.
    if ((await statIfThere(source))?.nlink === 1n) {
      try {
        await link(source, target);
        return 'published';
      } catch (error) {
        failure = error;
      }
    }
    const staged = await statIfThere(source);
    const existing = await statIfThere(target);
    const { inode, modified } = file.handle as LocalHandle;
    if (existing?.size === BigInt(file.size)) {
      // While the staged file is there, its inode cannot have been given to another.
      const isSame = staged
        ? existing.ino === staged.ino
        : `${existing.ino}` === inode && `${existing.mtimeNs}` === modified;
      // A folder that was copied or restored has new inodes, and its links have become separate files.
      const isCopied = staged !== undefined && `${staged.ino}` !== inode;
      if (isSame || (isCopied && (await haveSameBytes(source, target)))) return 'published';
    }
    if (failure === undefined || staged?.nlink !== 1n) return 'missing';
    if (existing || hasCode(failure, 'EEXIST')) return 'taken';
    throw failure;
  }

  async #syncWithParents(folders: readonly string[]): Promise<void> {
    const all = new Set<string>();
    for (const folder of folders) {
      for (let each = folder; !all.has(each); each = folderOf(each)) all.add(each);
    }
    await mapConcurrently([...all], (folder) => syncFolder(join(this.location, folder)));
  }
}

function draftRemoved(draft: string): JobError {
  return new JobError('draft-removed', `${draft} was removed while being written.`, { retryable: true });
}

function stagingPathOf(file: StagedFile): string {
  return `${STAGING_FOLDER}/${(file.handle as LocalHandle).name}`;
}
