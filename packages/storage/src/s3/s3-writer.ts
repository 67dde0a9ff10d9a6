import { JobError } from '@pravega-stream-tools/base';
import { PendingBytes } from '../shared/pending-bytes.ts';
import type { RequestExecutor } from '../shared/request-executor.ts';
import type { StagedFile, StagedWriter } from '../storage.ts';
import type { Bucket } from './bucket.ts';
import type { Claims } from './claims.ts';
import type { Claim } from './markers.ts';
import { hasCondition } from './s3-errors.ts';

/** S3's limits: every part but the last has at least this size, and an upload has at most so many. */
export const MIN_PART_BYTES = 5 * 1024 * 1024;
export const MAX_PARTS = 10_000;

/** Doubling every thousand parts keeps memory low for ordinary files, and still reaches nearly 5 TiB. */
export function partBytes(index: number): number {
  return MIN_PART_BYTES * 2 ** Math.floor(index / 1000);
}

/** A stored format. */
export type S3Handle = { readonly name: string; readonly uploadId: string; readonly etags: string[] };

export interface S3WriterContext {
  readonly bucket: Bucket;
  readonly executor: RequestExecutor;
  readonly claims: Claims;
  /** How many parts of one file may be on their way at once. */
  readonly partsInFlight: number;
}

export class S3Writer implements StagedWriter {
  readonly #context: S3WriterContext;
  readonly #claim: Claim;
  readonly #pending = new PendingBytes();
  readonly #sending = new Set<Promise<void>>();
  readonly #etags: string[] = [];
  #parts = 0;
  #size = 0;
  #bytesInFlight = 0;
  #failure: unknown;

  constructor(context: S3WriterContext, claim: Claim) {
    this.#context = context;
    this.#claim = claim;
  }

  get bufferedBytes(): number {
    return this.#pending.length + this.#bytesInFlight;
  }

  async write(bytes: Uint8Array): Promise<void> {
    if (this.#failure) throw this.#failure;
    this.#pending.add(bytes);
    this.#size += bytes.length;
    while (this.#pending.length >= partBytes(this.#parts)) await this.#startPart(partBytes(this.#parts));
  }

  async finish(): Promise<StagedFile> {
    if (this.#pending.length > 0 || this.#parts === 0) await this.#startPart(this.#pending.length);
    await Promise.all(this.#sending);
    if (this.#failure) throw this.#failure;
    const { name, upload } = this.#claim;
    const handle: S3Handle = { name, uploadId: upload.id, etags: this.#etags };
    return { path: upload.path, size: this.#size, handle };
  }

  abort(): Promise<void> {
    this.#failure ??= new JobError('staging-aborted', `The upload to ${this.#location} was thrown away.`);
    this.#pending.clear();
    const { executor, claims } = this.#context;
    // A part that is on its way when the upload is aborted may be stored, and paid for, all the same.
    return executor.tidy(() => claims.drop(this.#claim), Promise.all(this.#sending));
  }

  get #location(): string {
    return `${this.#context.bucket.location}/${this.#claim.upload.path}`;
  }

  async #startPart(length: number): Promise<void> {
    while (this.#sending.size >= this.#context.partsInFlight) await Promise.race(this.#sending);
    if (this.#failure) throw this.#failure;
    if (this.#parts === MAX_PARTS) {
      throw new JobError(
        'file-too-large',
        `${this.#location} is larger than S3 allows. Shorten --checkpointIntervalMs.`,
      );
    }
    const sending = this.#sendPart(this.#parts++, this.#pending.take(length)).then(() => {
      this.#sending.delete(sending);
    });
    this.#sending.add(sending);
  }

  async #sendPart(index: number, part: Buffer): Promise<void> {
    const { bucket, executor } = this.#context;
    this.#bytesInFlight += part.length;
    try {
      await executor.run(async () => {
        if (!this.#failure) this.#etags[index] = await bucket.uploadPart(this.#claim.upload, index + 1, part);
      });
    } catch (error) {
      this.#failure ??= hasCondition(error, 'NoSuchUpload')
        ? new JobError('staging-lost', `The upload to ${this.#location} was aborted by another.`, { retryable: true })
        : error;
    } finally {
      this.#bytesInFlight -= part.length;
    }
  }
}
