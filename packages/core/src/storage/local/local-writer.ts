import { type FileHandle, mkdir, open } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { outputBuffers } from '../../buffer-pools.ts';
import { JobError } from '../../errors.ts';
import type { StagedFile, StagedWriter } from '../storage.ts';
import { fileSystemError, hasCode, removeIfThere, syncFolder, unattended } from './file-system.ts';

/** Writers beyond this many open their file for each write, so thousands fit under any descriptor limit. */
const MAX_KEPT_OPEN = 128;
/** A large file goes on being written while the next bytes are made, so it holds one piece of at most this size. */
const MAX_WRITE_BEHIND_BYTES = 4 * 1024 * 1024;
/** A file counts as large from here on, and is synced this often, so that its checkpoint has little to wait for. */
const SYNC_INTERVAL_BYTES = 16 * 1024 * 1024;

/** A stored format. The inode and the time, in nanoseconds, recognise the file under any of its names. */
export type LocalHandle = { readonly name: string; readonly inode: string; readonly modified: string };

async function writeAll(file: FileHandle, bytes: Uint8Array, offset: number): Promise<void> {
  for (let done = 0; done < bytes.length; ) {
    done += (await file.write(bytes, done, bytes.length - done, offset + done)).bytesWritten;
  }
  outputBuffers.giveBack(bytes);
}

export class LocalWriter implements StagedWriter {
  /** The one piece that is on its way to the disk frees itself, so there is nothing to flush. */
  readonly bufferedBytes = 0;
  readonly #path: string;
  readonly #stagingPath: string;
  readonly #keptOpen: Set<FileHandle>;
  #file: FileHandle | undefined;
  #isCreated = false;
  #size = 0;
  #syncedSize = 0;
  /** Work in the background. Its failure stays in the promise, for whoever waits next. */
  #writing: Promise<void> | undefined;
  #syncing: Promise<void> | undefined;
  #failure: JobError | undefined;

  /** `keptOpen` is shared by the writers of one storage. */
  constructor(path: string, stagingPath: string, keptOpen: Set<FileHandle>) {
    this.#path = path;
    this.#stagingPath = stagingPath;
    this.#keptOpen = keptOpen;
  }

  write(bytes: Uint8Array): Promise<void> {
    return this.#withFile(async (file) => {
      await this.#writing;
      const offset = this.#size;
      this.#size += bytes.length;
      if (offset >= SYNC_INTERVAL_BYTES && bytes.length <= MAX_WRITE_BEHIND_BYTES && this.#keptOpen.has(file)) {
        return this.#writeBehind(file, bytes, offset);
      }
      await writeAll(file, bytes, offset);
      if (this.#keptOpen.size < MAX_KEPT_OPEN) this.#keptOpen.add(file);
      if (!this.#keptOpen.has(file)) await this.#close();
    });
  }

  finish(): Promise<StagedFile> {
    return this.#withFile(async (file) => {
      await this.#writing;
      await this.#syncing;
      await file.sync();
      const { ino, mtimeNs } = await file.stat({ bigint: true });
      await this.#close();
      await syncFolder(dirname(this.#stagingPath));
      const handle: LocalHandle = { name: basename(this.#stagingPath), inode: `${ino}`, modified: `${mtimeNs}` };
      return { path: this.#path, size: this.#size, handle };
    });
  }

  async abort(): Promise<void> {
    this.#failure ??= new JobError('staging-aborted', `${this.#stagingPath} was thrown away.`);
    // What cannot be removed now is stale at the next start.
    await this.#close().catch(() => {});
    await removeIfThere(this.#stagingPath).catch(() => {});
  }

  #writeBehind(file: FileHandle, bytes: Uint8Array, offset: number): void {
    if (offset - this.#syncedSize >= SYNC_INTERVAL_BYTES) {
      this.#syncedSize = offset;
      // Chained and not awaited: a slow disk delays the next sync, not the next write.
      this.#syncing = unattended(Promise.resolve(this.#syncing).then(() => file.datasync()));
    }
    this.#writing = unattended(writeAll(file, bytes, offset));
  }

  /** A failed write is never repeated: NFS and the page cache report the loss of earlier bytes late, and only once. */
  async #withFile<T>(use: (file: FileHandle) => Promise<T>): Promise<T> {
    if (this.#failure) throw this.#failure;
    try {
      this.#file ??= await this.#open();
      return await use(this.#file);
    } catch (error) {
      this.#failure = hasCode(error, 'ENOENT')
        ? new JobError('staging-lost', `${this.#stagingPath} was removed while being written.`, { retryable: true })
        : fileSystemError(error, `write ${this.#stagingPath}`);
      throw this.#failure;
    } finally {
      if (this.#failure) await this.abort();
    }
  }

  async #open(): Promise<FileHandle> {
    if (this.#isCreated) return open(this.#stagingPath, 'r+');
    this.#isCreated = true;
    try {
      return await open(this.#stagingPath, 'w');
    } catch (error) {
      if (!hasCode(error, 'ENOENT')) throw error;
      const folder = dirname(this.#stagingPath);
      await mkdir(folder, { recursive: true });
      await syncFolder(dirname(folder));
      return open(this.#stagingPath, 'w');
    }
  }

  async #close(): Promise<void> {
    const file = this.#file;
    if (!file) return;
    this.#file = undefined;
    this.#keptOpen.delete(file);
    await file.close();
  }
}
