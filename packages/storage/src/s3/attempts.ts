import { randomBytes } from 'node:crypto';
import type { RequestExecutor } from '../shared/request-executor.ts';
import type { Bucket } from './bucket.ts';
import { type Claim, type MarkerKind, markerBytes, markerKindsOf, markerPath } from './markers.ts';
import { hadNoEffect } from './s3-errors.ts';

/**
 * An upload that is gone was either completed or dropped, and S3 does not say which. So every attempt to complete one
 * is announced in its markers first, and withdrawn only if the store refused it. An upload that is gone while no
 * announcement stands was never published.
 *
 * The stager's first attempt, as a rule the only one, is announced by deleting the `reserved` marker, which leaves
 * nothing more to clear away. A `refused` note withdraws it. Any other is announced by a `trying` note of its own, and
 * withdrawn by deleting that. No marker is used for two attempts, so a request that arrives late can only add doubt.
 *
 * One of these serves one call of `publish`, from within the executor's `run`.
 */
export class Attempts {
  readonly #bucket: Bucket;
  readonly #executor: RequestExecutor;
  readonly #claim: Claim;
  readonly #notes = new Set<MarkerKind>();
  #isFirst: boolean;
  /** An announcement that will never be withdrawn covers later attempts too. */
  #isInDoubt = false;

  /** `isFirst` may be true only once for a claim, in the instance that opened it. */
  constructor(bucket: Bucket, executor: RequestExecutor, claim: Claim, isFirst: boolean) {
    this.#bucket = bucket;
    this.#executor = executor;
    this.#claim = claim;
    this.#isFirst = isFirst;
  }

  /** Whether the next attempt is the stager's first. */
  get isFirst(): boolean {
    return this.#isFirst;
  }

  /** Whether it has written any note. */
  get hasNotes(): boolean {
    return this.#notes.size > 0;
  }

  /** Makes one attempt. `complete` must not repeat a request that may have taken effect. */
  async make(complete: () => Promise<void>): Promise<void> {
    if (this.#isInDoubt) return complete();
    const withdraw = await this.#announce();
    try {
      await complete();
    } catch (error) {
      this.#isInDoubt = !hadNoEffect(error);
      // If this fails the announcement stands, which is safe, and the refusal is the error to report.
      if (!this.#isInDoubt) await withdraw().catch(() => {});
      throw error;
    }
  }

  /** For an upload that cannot be completed: whether it certainly never was. If so, nobody can complete it any more. */
  async proveLost(): Promise<boolean> {
    let verdict = await this.#judge();
    if (verdict === 'untried') {
      // Only a look that follows the upload's end shows every attempt that could have succeeded.
      await this.#bucket.abortUpload(this.#claim.upload);
      verdict = await this.#judge();
    }
    // A frozen instance may yet announce an attempt, which cannot succeed and must not change the answer.
    if (verdict === 'untried') await this.#write('lost');
    return verdict !== 'in doubt';
  }

  /** Removes its notes if another instance has dropped the claim meanwhile, and so will not. */
  async tidy(): Promise<void> {
    if (!this.hasNotes || (await this.#bucket.head(this.#pathOf('open')))) return;
    for (const note of this.#notes) await this.#delete(note);
  }

  async #announce(): Promise<() => Promise<void>> {
    if (this.#isFirst) {
      this.#isFirst = false;
      await this.#delete('reserved');
      return () => this.#write('refused');
    }
    const note = `trying-${randomBytes(8).toString('hex')}` as const;
    await this.#write(note);
    return () => this.#delete(note);
  }

  async #judge(): Promise<'lost' | 'untried' | 'in doubt'> {
    const kinds = await markerKindsOf(this.#bucket, this.#claim);
    if (kinds.includes('lost')) return 'lost';
    const isFirstHarmless = kinds.includes('reserved') || kinds.includes('refused');
    if (!isFirstHarmless || kinds.some((kind) => kind.startsWith('trying-'))) return 'in doubt';
    // Notes are cleared away only after this marker, so if it is still there the listing lacked none.
    return (await this.#bucket.head(this.#pathOf('open'))) ? 'untried' : 'in doubt';
  }

  #write(kind: MarkerKind): Promise<void> {
    const { path, id } = this.#claim.upload;
    this.#notes.add(kind);
    return this.#executor.repeat(() => this.#bucket.put(this.#pathOf(kind), markerBytes(path, id)));
  }

  #delete(kind: MarkerKind): Promise<void> {
    return this.#executor.repeat(() => this.#bucket.delete(this.#pathOf(kind)));
  }

  #pathOf(kind: MarkerKind): string {
    return markerPath(this.#claim.upload.path, this.#claim.name, kind);
  }
}
