import { setTimeout as sleep } from 'node:timers/promises';
import { JobError, mapConcurrently, messageOf } from '@pravega-stream-tools/base';
import type { StorageAddress } from '../back-end.ts';
import { checkFolder, checkPath, nameOf, STAGING_FOLDER } from '../shared/paths.ts';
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
import { Bucket } from './bucket.ts';
import { Claims } from './claims.ts';
import type { Claim } from './markers.ts';
import { hasStatus, isUploadGone } from './s3-errors.ts';
import { probeBucket } from './s3-probe.ts';
import { MIN_PART_BYTES, type S3Handle, S3Writer } from './s3-writer.ts';

/** More connections for one file gain little. With a small memory budget there are fewer. */
const MAX_PARTS_IN_FLIGHT = 4;
const MEMORY_PER_PART_IN_FLIGHT = 8 * MIN_PART_BYTES;

/** S3 may never complete an upload that has met a conflict. After this many it is given up. */
const MAX_CONFLICTS = 5;

/** An upload that is gone may be one that an earlier request is still turning into its object. */
const COMPLETION_GRACE_MS = 3_000;

/** A prefix in a bucket. A staged file is an open multipart upload, and completing it publishes the file. */
export class S3Storage implements Storage {
  readonly location: string;
  readonly canRetarget = false;
  readonly #executor: RequestExecutor;
  readonly #bucket: Bucket;
  readonly #claims: Claims;
  readonly #partsInFlight: number;
  /** The claims that were completed at their stager's first attempt, which `release` drops with one call. */
  readonly #wentSmoothly = new Set<string>();

  constructor(address: StorageAddress, settings: StorageSettings, environment: StorageEnvironment) {
    this.#executor = new RequestExecutor(environment);
    this.#bucket = new Bucket(address, settings, {
      signal: this.#executor.signal,
      log: environment.log,
      findS3Keys: environment.findS3Keys,
    });
    this.#claims = new Claims(this.#bucket, this.#executor);
    this.location = this.#bucket.location;
    const affordable = Math.floor((environment.memoryBytes ?? 0) / MEMORY_PER_PART_IN_FLIGHT);
    this.#partsInFlight = Math.max(1, Math.min(MAX_PARTS_IN_FLIGHT, affordable));
  }

  connect(need: 'read' | 'write' | 'state'): Promise<void> {
    return this.#executor.connect(need, () => probeBucket(this.#bucket, this.#executor, need));
  }

  async *list(folder: string, options: ListOptions = {}): AsyncGenerator<FileInfo> {
    const start = checkFolder(folder) === '' ? '' : `${folder}/`;
    // A key may hold an empty name, `.` or `..`, which no path can.
    const isWanted = (path: string): boolean => !/^\.{0,2}$/.test(nameOf(path)) && !options.skip?.(nameOf(path));
    let from: string | undefined;
    do {
      const page = await this.#executor.run(() => this.#bucket.list(start, from));
      yield* page.files.filter((file) => isWanted(file.path));
      if (options.recursive) for (const child of page.folders.filter(isWanted)) yield* this.list(child, options);
      from = page.next;
    } while (from !== undefined);
  }

  async stat(path: string): Promise<FileInfo | undefined> {
    return (await this.#executor.run(() => this.#bucket.head(checkPath(path))))?.file;
  }

  read(path: string): Promise<Buffer | undefined> {
    return this.#executor.run(() => this.#bucket.get(checkPath(path)));
  }

  readRange(path: string, start: number, end?: number): AsyncIterable<Buffer> {
    const seen = {};
    return this.#executor.readResuming(start, end, (offset) =>
      this.#bucket.getRange(checkPath(path), offset, end, seen),
    );
  }

  createExclusive(path: string, bytes: Uint8Array): Promise<boolean> {
    let attempts = 0;
    return this.#executor.run(async () => {
      const existing = attempts++ > 0 ? await this.#bucket.get(path) : undefined;
      if (existing) return existing.equals(bytes);
      try {
        await this.#bucket.put(checkPath(path), bytes, { ifAbsent: true });
        return true;
      } catch (error) {
        if (!hasStatus(error, 412)) throw error;
        return (await this.#bucket.get(path))?.equals(bytes) ?? false;
      }
    });
  }

  overwrite(path: string, bytes: Uint8Array): Promise<void> {
    return this.#executor.run(() => this.#bucket.put(checkPath(path), bytes));
  }

  delete(path: string): Promise<void> {
    return this.#executor.run(() => this.#bucket.delete(checkPath(path)));
  }

  async stage(path: string, owner: StagingOwner): Promise<StagedWriter | undefined> {
    const claim = await this.#claims.open(checkPath(path), owner);
    const context = { bucket: this.#bucket, executor: this.#executor, claims: this.#claims };
    return claim && new S3Writer({ ...context, partsInFlight: this.#partsInFlight }, claim);
  }

  async publish(files: readonly StagedFile[]): Promise<FilePublishOutcome[]> {
    const outcomes = await mapConcurrently(files, (file) => this.#publishOne(file));
    if (!outcomes.includes('missing')) return outcomes;
    await sleep(COMPLETION_GRACE_MS, undefined, { signal: this.#executor.signal }).catch(() => {});
    return mapConcurrently([...outcomes.entries()], async ([index, outcome]) =>
      outcome === 'missing' ? ((await this.#executor.run(() => this.#look(files[index]!))) ?? outcome) : outcome,
    );
  }

  async release(files: readonly StagedFile[]): Promise<void> {
    await mapConcurrently(files.map(claimOf), (claim) => {
      const wentSmoothly = this.#wentSmoothly.delete(claim.name);
      return this.#executor.run(() => this.#claims.drop(claim, { wentSmoothly }));
    });
  }

  async removeStale(owner: StagingOwner): Promise<void> {
    const markers: string[] = [];
    for await (const file of this.list(STAGING_FOLDER)) markers.push(file.path);
    await this.#claims.dropStale(markers, owner);
  }

  async close(): Promise<void> {
    this.#executor.close();
    this.#bucket.close();
  }

  /** Every attempt looks first. That settles a lost reply, and guards a store that ignores If-None-Match. */
  async #publishOne(file: StagedFile): Promise<FilePublishOutcome> {
    const claim = claimOf(file);
    const { etags } = file.handle as S3Handle;
    const attempts = this.#claims.attemptsOn(claim);
    let conflicts = 0;
    const outcome = await this.#executor.run(async (): Promise<FilePublishOutcome> => {
      const settled = await this.#look(file);
      if (settled) return settled;
      // To announce an attempt on an upload that is gone, and then to crash, would spoil the proof that it is lost.
      const isGone = !attempts.isFirst && !(await this.#bucket.hasParts(claim.upload));
      if (isGone && (await attempts.proveLost())) return 'lost';
      try {
        await attempts.make(() => this.#bucket.completeUpload(claim.upload, etags));
      } catch (error) {
        if (!hasStatus(error, 409, 412) && !isUploadGone(error)) throw error;
        const found = await this.#look(file);
        if (found) return found;
        if (!isUploadGone(error)) {
          // After a 412, the object that stood in the way has gone again.
          if (++conflicts < MAX_CONFLICTS)
            throw new JobError('storage-unavailable', messageOf(error), { retryable: true });
          await this.#bucket.abortUpload(claim.upload);
        }
        return (await attempts.proveLost()) ? 'lost' : 'missing';
      }
      // Some stores answer 200 for an aborted upload when the key holds the same bytes.
      if ((await this.#look(file)) === 'taken') return 'taken';
      if (!attempts.hasNotes) this.#wentSmoothly.add(claim.name);
      return 'published';
    });
    await this.#executor.run(() => attempts.tidy());
    return outcome;
  }

  async #look(file: StagedFile): Promise<'published' | 'taken' | undefined> {
    const existing = await this.#bucket.head(checkPath(file.path));
    return existing && (existing.origin === claimOf(file).name ? 'published' : 'taken');
  }
}

function claimOf(file: StagedFile): Claim {
  const { name, uploadId } = file.handle as S3Handle;
  return { name, upload: { path: file.path, id: uploadId } };
}
