import { JobError } from '@pravega-stream-tools/base';
import { checkFolder, checkPath, noSuchFile } from '../shared/paths.ts';
import {
  type FileInfo,
  type FilePublishOutcome,
  type ListOptions,
  type StagedFile,
  type StagedWriter,
  type StagingOwner,
  type Storage,
  supersedes,
} from '../storage.ts';

interface Staging {
  readonly path: string;
  readonly owner: StagingOwner;
  bytes?: Buffer;
  isLost?: boolean;
}

/** A storage for tests and simulations. It uses no timer, I/O or randomness, and each call acts at once. */
export class MemoryStorage implements Storage {
  readonly location = 'memory:';
  readonly canRetarget: boolean;
  /** The visible files by path. A test may change them. */
  readonly files = new Map<string, Buffer>();
  /** What is staged and not yet released. A test may clear it. */
  readonly staging = new Map<number, Staging>();
  readonly #origins = new WeakMap<Buffer, number>();
  #nextId = 0;

  /** With `canRetarget: false` it acts like S3: staging claims the path, and is refused one that is taken. */
  constructor({ canRetarget = true }: { readonly canRetarget?: boolean } = {}) {
    this.canRetarget = canRetarget;
  }

  /**
   * Throws away the bytes of a finished, unpublished file, given by its key in `staging`, which is also its handle.
   * `publish` then answers `outcome`. As on S3, the entry keeps its path claimed until it is released or removed as
   * stale, after which the answer is `missing`. False, and nothing changes, if there is no such file.
   */
  lose(id: number, outcome: 'lost' | 'missing'): boolean {
    const staging = this.staging.get(id);
    if (!staging?.bytes) return false;
    staging.bytes = undefined;
    staging.isLost = outcome === 'lost';
    return true;
  }

  async connect(): Promise<void> {}

  async *list(folder: string, { recursive, skip }: ListOptions = {}): AsyncGenerator<FileInfo> {
    const prefix = checkFolder(folder) === '' ? '' : `${folder}/`;
    const found: FileInfo[] = [];
    for (const [path, bytes] of this.files) {
      if (!path.startsWith(prefix)) continue;
      const names = path.slice(prefix.length).split('/');
      if ((recursive || names.length === 1) && !names.some((name) => skip?.(name))) {
        found.push({ path, size: bytes.length });
      }
    }
    yield* found;
  }

  async stat(path: string): Promise<FileInfo | undefined> {
    const bytes = this.files.get(checkPath(path));
    return bytes && { path, size: bytes.length };
  }

  async read(path: string): Promise<Buffer | undefined> {
    const bytes = this.files.get(checkPath(path));
    return bytes && Buffer.from(bytes);
  }

  async *readRange(path: string, start: number, end?: number): AsyncGenerator<Buffer> {
    const piece = this.files.get(checkPath(path))?.subarray(start, end);
    if (!piece) throw noSuchFile(this.location, path);
    if (piece.length > 0) yield Buffer.from(piece);
  }

  async createExclusive(path: string, bytes: Uint8Array): Promise<boolean> {
    const existing = this.files.get(checkPath(path));
    if (existing) return existing.equals(bytes);
    this.files.set(path, Buffer.from(bytes));
    return true;
  }

  async overwrite(path: string, bytes: Uint8Array): Promise<void> {
    this.files.set(checkPath(path), Buffer.from(bytes));
  }

  async delete(path: string): Promise<void> {
    this.files.delete(checkPath(path));
  }

  async stage(path: string, owner: StagingOwner): Promise<StagedWriter | undefined> {
    checkPath(path);
    if (!this.canRetarget && (this.files.has(path) || [...this.staging.values()].some((each) => each.path === path))) {
      return undefined;
    }
    const id = this.#nextId++;
    const staging: Staging = { path, owner };
    const pieces: Uint8Array[] = [];
    this.staging.set(id, staging);
    return {
      bufferedBytes: 0,
      write: async (bytes) => void pieces.push(bytes),
      finish: async () => {
        staging.bytes = Buffer.concat(pieces);
        this.#origins.set(staging.bytes, id);
        return { path, size: staging.bytes.length, handle: id };
      },
      abort: async () => void this.staging.delete(id),
    };
  }

  async publish(files: readonly StagedFile[]): Promise<FilePublishOutcome[]> {
    return files.map(({ path, handle }) => {
      const existing = this.files.get(checkPath(path));
      if (existing && this.#origins.get(existing) === handle) return 'published';
      const staging = this.staging.get(handle as number);
      if (staging?.isLost) return 'lost';
      if (!staging?.bytes) return 'missing';
      if (!this.canRetarget && staging.path !== path) {
        throw new JobError('bad-path', `A file staged for ${staging.path} cannot be published as ${path}.`);
      }
      if (existing) return 'taken';
      this.files.set(path, staging.bytes);
      staging.bytes = undefined;
      return 'published';
    });
  }

  async release(files: readonly StagedFile[]): Promise<void> {
    for (const file of files) this.staging.delete(file.handle as number);
  }

  async removeStale(owner: StagingOwner): Promise<void> {
    for (const [id, staging] of this.staging) if (supersedes(owner, staging.owner)) this.staging.delete(id);
  }

  async close(): Promise<void> {}
}
