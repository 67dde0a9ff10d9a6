import { type FileHandle, mkdir, open } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { JobError } from '../../errors.ts';
import type { StagedFile, StagedWriter } from '../storage.ts';
import { fileSystemError, hasCode, removeIfThere, syncFolder } from './file-system.ts';

/** Writers beyond this many open their file for each write, so thousands fit under any descriptor limit. */
const MAX_KEPT_OPEN = 128;

/** A stored format. The inode and the time, in nanoseconds, recognise the file under any of its names. */
export type LocalHandle = { readonly name: string; readonly inode: string; readonly modified: string };

export class LocalWriter implements StagedWriter {
  readonly bufferedBytes = 0;
  readonly #path: string;
  readonly #stagingPath: string;
  readonly #keptOpen: Set<FileHandle>;
  #file: FileHandle | undefined;
  #isCreated = false;
  #size = 0;
  #failure: JobError | undefined;

  /** `keptOpen` is shared by the writers of one storage. */
  constructor(path: string, stagingPath: string, keptOpen: Set<FileHandle>) {
    this.#path = path;
    this.#stagingPath = stagingPath;
    this.#keptOpen = keptOpen;
  }

  write(bytes: Uint8Array): Promise<void> {
    return this.#withFile(async (file) => {
      for (let done = 0; done < bytes.length; ) {
        done += (await file.write(bytes, done, bytes.length - done, this.#size + done)).bytesWritten;
      }
      this.#size += bytes.length;
      if (this.#keptOpen.size < MAX_KEPT_OPEN) this.#keptOpen.add(file);
      if (!this.#keptOpen.has(file)) await this.#close();
    });
  }

  finish(): Promise<StagedFile> {
    return this.#withFile(async (file) => {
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
