import { createHash } from 'node:crypto';
import { JobError } from '@pravega-stream-tools/base';
import { isStale, newStagingName, STAGING_FOLDER } from '../shared/paths.ts';
import type { RequestExecutor } from '../shared/request-executor.ts';
import type { StagingOwner } from '../storage.ts';
import type { Bucket, Upload } from './bucket.ts';

/** An open upload, and the name under which its path is claimed. */
export interface Claim {
  readonly name: string;
  readonly upload: Upload;
}

/** What a claim's marker holds. A stored format. */
interface Marker {
  readonly version: 1;
  readonly path: string;
  readonly uploadId?: string;
}

const markersOf = (path: string): string =>
  `${STAGING_FOLDER}/${createHash('sha256').update(path).digest('hex').slice(0, 32)}.`;
const claimNameIn = (markerPath: string): string => markerPath.slice(markerPath.lastIndexOf('.') + 1);

/**
 * An upload's key is fixed when it opens, and S3 does not say who opened it. So each upload has a marker object,
 * `_staging/<hash of the path>.<staging name>`, written before it opens and deleted after it ends. Of two instances
 * that each write their marker and then list, at least one sees the other, so a path never has two holders.
 */
export class Claims {
  readonly #bucket: Bucket;
  readonly #executor: RequestExecutor;

  constructor(bucket: Bucket, executor: RequestExecutor) {
    this.#bucket = bucket;
    this.#executor = executor;
  }

  /** Opens an upload to `path`, unless it holds an object or someone else is writing one. */
  async open(path: string, owner: StagingOwner): Promise<Claim | undefined> {
    const [bucket, executor] = [this.#bucket, this.#executor];
    if ((await executor.run(() => bucket.listUploads(path))).length > 0) return undefined;
    const name = newStagingName(owner);
    const isOurs = (other: string): boolean => other === name;
    await this.#mark(name, { version: 1, path });
    // In this order, since a rival deletes its marker only once its object is there.
    if ((await executor.run(() => this.#hasRival(path, isOurs))) || (await executor.run(() => bucket.head(path)))) {
      await executor.run(() => bucket.delete(markersOf(path) + name));
      return undefined;
    }
    let attempts = 0;
    const upload = await executor.run(async () => {
      if (attempts++ > 0) await this.#abortUnnamed(path, isOurs);
      return bucket.createUpload(path, name);
    });
    await this.#mark(name, { version: 1, path, uploadId: upload.id });
    return { name, upload };
  }

  /** One attempt to give up a claim. */
  async drop({ name, upload }: Claim, { isCompleted = false } = {}): Promise<void> {
    if (!isCompleted) await this.#bucket.abortUpload(upload);
    await this.#bucket.delete(markersOf(upload.path) + name);
  }

  /** Gives up the claim that a file in the staging folder marks, if `owner` supersedes its holder. */
  async dropIfStale(markerPath: string, owner: StagingOwner): Promise<void> {
    const name = claimNameIn(markerPath);
    if (!isStale(name, owner)) return;
    const bytes = await this.#executor.run(() => this.#bucket.get(markerPath));
    if (!bytes) return;
    const { path, uploadId } = this.#parse(markerPath, bytes);
    await this.#executor.run(async () => {
      if (uploadId !== undefined) await this.drop({ name, upload: { path, id: uploadId } });
      else if (await this.#abortUnnamed(path, (other) => isStale(other, owner))) await this.#bucket.delete(markerPath);
    });
  }

  #mark(name: string, marker: Marker): Promise<void> {
    return this.#executor.run(() =>
      this.#bucket.put(markersOf(marker.path) + name, Buffer.from(JSON.stringify(marker))),
    );
  }

  #parse(markerPath: string, bytes: Buffer): Marker {
    try {
      const marker = JSON.parse(bytes.toString()) as Marker;
      if (marker.version === 1 && markerPath.startsWith(markersOf(marker.path))) return marker;
    } catch {
      // Reported below.
    }
    throw new JobError(
      'staging-damaged',
      `${this.#bucket.location}/${markerPath} is damaged, or comes from a newer version. Delete it and start again.`,
    );
  }

  async #hasRival(path: string, isOurs: (name: string) => boolean): Promise<boolean> {
    const { files } = await this.#bucket.list(markersOf(path));
    return files.some((marker) => !isOurs(claimNameIn(marker.path)));
  }

  /**
   * Aborts uploads whose ids were lost with a reply or a process. False if they cannot be told from a rival's.
   *
   * A rival's marker is there for as long as its upload, so looking for markers after listing the uploads is safe
   * however long we are frozen in between. Another program's upload shows by its parts: ours get none until named.
   */
  async #abortUnnamed(path: string, isOurs: (name: string) => boolean): Promise<boolean> {
    const uploads = await this.#bucket.listUploads(path);
    if (uploads.length > 0 && (await this.#hasRival(path, isOurs))) return false;
    for (const upload of uploads) if (!(await this.#bucket.hasParts(upload))) await this.#bucket.abortUpload(upload);
    return true;
  }
}
