import type { BigIntStats } from 'node:fs';
import { type FileHandle, open, readFile, stat, unlink } from 'node:fs/promises';
import { constants } from 'node:os';
import { type ErrorCode, inputBuffers, JobError, messageOf } from '@pravega-stream-tools/base';

const READ_PIECE_BYTES = 1024 * 1024;

/** Conditions that pass, on a disk or an NFS mount. */
const PASSING = ['EIO', 'ESTALE', 'ETIMEDOUT', 'EAGAIN', 'EBUSY', 'EINTR', 'EMFILE', 'ENFILE', 'ENOTCONN', 'ENOMEM'];

/** Goes by the number as well, since Node 20 has no name for ESTALE or EDQUOT. */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  const { code, errno = 0 } = (error ?? {}) as NodeJS.ErrnoException;
  const numbers: Readonly<Record<string, number>> = constants.errno;
  return codes.some((each) => each === code || numbers[each] === -errno);
}

/** Explains a failed system call. `action` follows "Cannot". */
export function fileSystemError(error: unknown, action: string): JobError {
  if (error instanceof JobError) return error;
  const explain = (code: ErrorCode, reason: string, retryable = false): JobError =>
    new JobError(code, `Cannot ${action}: ${reason}`, { cause: error, retryable });
  if (hasCode(error, 'ENOSPC', 'EDQUOT')) {
    return explain('storage-full', 'the disk is full or over its quota. Free some space.', true);
  }
  if (hasCode(error, 'EACCES', 'EPERM')) {
    return explain('storage-denied', `permission denied. Give user ${process.getuid?.() ?? ''} access to the folder.`);
  }
  if (hasCode(error, 'EROFS')) return explain('storage-denied', 'the volume is read-only. Mount it for writing.');
  if (hasCode(error, 'ENOTDIR', 'EEXIST')) {
    return explain('storage-failed', 'a file stands where a folder is needed. Move it or choose another path.');
  }
  if (hasCode(error, ...PASSING)) return explain('storage-unavailable', `${messageOf(error)}.`, true);
  return explain('storage-failed', `${messageOf(error)}. Check the path and the volume.`);
}

export async function unlessMissing<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR')) return undefined;
    throw error;
  }
}

export function statIfThere(path: string): Promise<BigIntStats | undefined> {
  return unlessMissing(stat(path, { bigint: true }));
}

export function readIfThere(path: string): Promise<Buffer | undefined> {
  return unlessMissing(readFile(path)).catch((error: unknown) => {
    if (hasCode(error, 'EISDIR')) return undefined;
    throw error;
  });
}

export async function removeIfThere(path: string): Promise<void> {
  await unlessMissing(unlink(path));
}

export async function writeSynced(path: string, bytes: Uint8Array): Promise<void> {
  const file = await open(path, 'w');
  try {
    await file.writeFile(bytes);
    await file.datasync();
  } finally {
    await file.close();
  }
}

/** Makes the folder's names survive a power cut. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r');
  try {
    await folder.sync();
  } catch (error) {
    // Some network file systems have no such call: their server makes a name durable before it replies.
    if (!hasCode(error, 'EINVAL', 'ENOTSUP')) throw error;
  } finally {
    await folder.close();
  }
}

export async function haveSameBytes(onePath: string, otherPath: string): Promise<boolean> {
  const one = await open(onePath, 'r');
  try {
    const other = await open(otherPath, 'r');
    try {
      for (;;) {
        const [a, b] = await Promise.all([one.read(), other.read()]);
        if (!a.buffer.subarray(0, a.bytesRead).equals(b.buffer.subarray(0, b.bytesRead))) return false;
        if (a.bytesRead === 0) return true;
      }
    } finally {
      await other.close();
    }
  } finally {
    await one.close();
  }
}

/** Lets work fail before anyone waits for it. The failure is met when the promise is awaited. */
export function unattended<T>(work: Promise<T>): Promise<T> {
  work.catch(() => {});
  return work;
}

/** The next piece is read while the caller works on this one. */
export async function* readPieces(file: FileHandle, start: number, end: number): AsyncGenerator<Buffer> {
  const readAt = async (offset: number): Promise<Buffer> => {
    const piece = inputBuffers.take(Math.max(0, Math.min(READ_PIECE_BYTES, end - offset)));
    return piece.subarray(0, (await file.read(piece, 0, piece.length, offset)).bytesRead);
  };
  for (let offset = start, next = readAt(offset); ; ) {
    const piece = await next;
    if (piece.length === 0) return;
    offset += piece.length;
    next = unattended(readAt(offset));
    yield piece;
  }
}
