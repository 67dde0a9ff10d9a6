import { type FileHandle, mkdir, open } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { JobError, outputBuffers } from '@pravega-stream-tools/base';
import type { StagedFile, StagedWriter } from '../storage.ts';
import { fileSystemError, hasCode, removeIfThere, syncFolder, unattended } from './file-system.ts';

/** Writers beyond this many open their file for each write, so thousands fit under any descriptor limit. */
const MAX_KEPT_OPEN = 128;
/** Files go on being written while their next bytes are made. All of a storage's together hold at most this. */
const MAX_BYTES_BEHIND = 8 * 1024 * 1024;
/** A large file is synced this often, so that its checkpoint has little to wait for. */
const SYNC_INTERVAL_BYTES = 8 * 1024 * 1024;

/** What the writers of one storage share. */
export interface WriterShares {
  readonly keptOpen: Set<FileHandle>;
  bytesBehind: number;
}

/** A stored format. The inode and the time, in nanoseconds, recognise the file under any of its names. */
export type LocalHandle = { readonly name: string; readonly inode: string; readonly modified: string };

async function writeAll(file: FileHandle, bytes: Uint8Array, offset: number): Promise<void> {
  for (let done = 0; done < bytes.length; ) {
    done += (await file.write(bytes, done, bytes.length - done, offset + done)).bytesWritten;
  }
  outputBuffers.giveBack(bytes);
}

export class LocalWriter implements StagedWriter {
  /** What is on its way to the disk frees itself, so there is nothing to flush. */
  readonly bufferedBytes = 0;
  readonly #path: string;
  readonly #stagingPath: string;
  readonly #shares: WriterShares;
  #file: FileHandle | undefined;
  #isCreated = false;
  #size = 0;
  #syncedSize = 0;
  /** Work in the background. Its failure stays in the promise, for whoever waits next. */
  #writing: Promise<void> | undefined;
  #syncing: Promise<void> | undefined;
  #hasWriteFailed = false;
  #failure: JobError | undefined;

  constructor(path: string, stagingPath: string, shares: WriterShares) {
    this.#path = path;
    this.#stagingPath = stagingPath;
    this.#shares = shares;
  }

  write(bytes: Uint8Array): Promise<void> {
    return this.#withFile(async (file) => {
      const { keptOpen } = this.#shares;
      const offset = this.#size;
      this.#size += bytes.length;
      const hasRoom = (): boolean => this.#shares.bytesBehind + bytes.length <= MAX_BYTES_BEHIND;
      if (!hasRoom() || this.#hasWriteFailed) await this.#writing;
      if (hasRoom() && keptOpen.has(file)) return this.#writeBehind(file, bytes, offset);
      await writeAll(file, bytes, offset);
      if (keptOpen.size < MAX_KEPT_OPEN) keptOpen.add(file);
      if (!keptOpen.has(file)) await this.#close();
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
    const { length } = bytes;
    this.#shares.bytesBehind += length;
    const written = writeAll(file, bytes, offset).finally(() => {
      this.#shares.bytesBehind -= length;
    });
    const earlier = this.#writing;
    this.#writing = unattended(written.then(() => earlier));
    written.catch(() => {
      this.#hasWriteFailed = true;
    });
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
    this.#shares.keptOpen.delete(file);
    await file.close();
  }
}
