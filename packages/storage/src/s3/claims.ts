import { JobError, mapConcurrently } from '@pravega-stream-tools/base';
import { isStale, newStagingName } from '../shared/paths.ts';
import type { RequestExecutor } from '../shared/request-executor.ts';
import type { StagingOwner } from '../storage.ts';
import { Attempts } from './attempts.ts';
import type { Bucket } from './bucket.ts';
import {
  type Claim,
  type Marker,
  markerBytes,
  markerKindsOf,
  markerPath,
  markersOf,
  parseMarkerPath,
} from './markers.ts';

/**
 * An upload's key is fixed when it opens, and S3 does not say who opened it. So each upload has a marker object from
 * before it opens until after it ends. Of two instances that each write their marker and then list, at least one sees
 * the other, so a path never has two holders.
 */
export class Claims {
  readonly #bucket: Bucket;
  readonly #executor: RequestExecutor;
  /** The names of those opened here whose first attempt is still to come. */
  readonly #untried = new Set<string>();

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
    const reservation = markerPath(path, name, 'reserved');
    let writes = 0;
    await executor.run(() => {
      writes++;
      return bucket.put(reservation, markerBytes(path));
    });
    // In this order, since a rival deletes its marker only once its object is there.
    if ((await executor.run(() => this.#hasRival(path, isOurs))) || (await executor.run(() => bucket.head(path)))) {
      await executor.run(() => bucket.delete(reservation));
      return undefined;
    }
    let attempts = 0;
    const upload = await executor.run(async () => {
      if (attempts++ > 0) await this.#abortUnnamed(path, isOurs);
      return bucket.createUpload(path, name);
    });
    await executor.run(() => bucket.put(markerPath(path, name, 'open'), markerBytes(path, upload.id)));
    // A write that seemed to fail may still arrive, and would undo an announcement made by deleting the reservation.
    if (writes === 1) this.#untried.add(name);
    return { name, upload };
  }

  /** For one call of `publish`. */
  attemptsOn(claim: Claim): Attempts {
    return new Attempts(this.#bucket, this.#executor, claim, this.#untried.delete(claim.name));
  }

  /** One attempt to give up a claim. `wentSmoothly` says that its stager completed it at the first attempt. */
  async drop(claim: Claim, { wentSmoothly = false } = {}): Promise<void> {
    const [bucket, { name, upload }] = [this.#bucket, claim];
    this.#untried.delete(name);
    if (wentSmoothly) return bucket.delete(markerPath(upload.path, name, 'open'));
    await bucket.abortUpload(upload);
    // The notes go last, since a claim without them would look as if nobody had tried to complete it.
    for (const kind of ['reserved', 'open'] as const) await bucket.delete(markerPath(upload.path, name, kind));
    for (const kind of await markerKindsOf(bucket, claim)) await bucket.delete(markerPath(upload.path, name, kind));
  }

  /** Gives up the claims that these files of the staging folder mark, where `owner` supersedes their holder. */
  async dropStale(markers: readonly string[], owner: StagingOwner): Promise<void> {
    const stale = markers
      .map((path) => ({ path, ...parseMarkerPath(path) }))
      .filter(({ name }) => isStale(name, owner));
    const opened = new Set(stale.filter(({ kind }) => kind === 'open').map(({ name }) => name));
    const telling = stale.filter(({ name, kind }) => kind === 'open' || !opened.has(name));
    await mapConcurrently(telling, async ({ path: marker, name }) => {
      const bytes = await this.#executor.run(() => this.#bucket.get(marker));
      if (!bytes) return;
      const { path, uploadId } = this.#parse(marker, bytes);
      await this.#executor.run(async () => {
        if (uploadId !== undefined) await this.drop({ name, upload: { path, id: uploadId } });
        else if (await this.#abortUnnamed(path, (other) => isStale(other, owner))) await this.#bucket.delete(marker);
      });
    });
  }

  #parse(source: string, bytes: Buffer): Marker {
    try {
      const marker = JSON.parse(bytes.toString()) as Marker;
      if (marker.version === 1 && source.startsWith(markersOf(marker.path))) return marker;
    } catch {
      // Reported below.
    }
    throw new JobError(
      'staging-damaged',
      `${this.#bucket.location}/${source} is damaged, or comes from a newer version. Delete it and start again.`,
    );
  }

  async #hasRival(path: string, isOurs: (name: string) => boolean): Promise<boolean> {
    const { files } = await this.#bucket.list(markersOf(path));
    return files.some((marker) => !isOurs(parseMarkerPath(marker.path).name));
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
