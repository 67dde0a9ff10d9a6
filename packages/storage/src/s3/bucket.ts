import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListMultipartUploadsCommand,
  ListObjectsV2Command,
  ListPartsCommand,
  PutObjectCommand,
  type PutObjectRequest,
  type S3Client,
  type StorageClass,
  UploadPartCommand,
} from '@aws-sdk/client-s3';
import type { StorageAddress } from '../back-end.ts';
import { joinPath, noSuchFile } from '../shared/paths.ts';
import { fileChanged } from '../shared/remote-errors.ts';
import type { FileInfo } from '../storage.ts';
import type { StorageSettings } from '../storage-options.ts';
import { createS3Client } from './s3-client.ts';
import { explainS3Error, hasCondition, hasStatus, type S3Error } from './s3-errors.ts';

/** The metadata that tells whose upload an object came from. */
const ORIGIN_METADATA = 'stream-tools-origin';

export interface Upload {
  readonly path: string;
  readonly id: string;
}

export interface ListingPage {
  readonly files: FileInfo[];
  readonly folders: string[];
  readonly next: string | undefined;
}

/** The S3 calls that the storage needs, on paths below one prefix. Each is tried once, and fails with an `S3Error`. */
export class Bucket {
  readonly location: string;
  readonly server: string;
  readonly #client: S3Client;
  readonly #name: string;
  readonly #prefix: string;
  readonly #options: { readonly abortSignal: AbortSignal };
  readonly #encryption: Pick<PutObjectRequest, 'ServerSideEncryption' | 'SSEKMSKeyId'>;
  readonly #storageClass: StorageClass | undefined;
  readonly #secrets: readonly (string | undefined)[];
  #hasWorked = false;

  constructor(address: StorageAddress, settings: StorageSettings, signal: AbortSignal) {
    this.location = `s3://${joinPath(address.authority, address.path)}`;
    this.server = settings['s3.endpoint'] ?? 'S3';
    this.#client = createS3Client(settings);
    this.#name = address.authority;
    this.#prefix = address.path === '' ? '' : `${address.path}/`;
    this.#options = { abortSignal: signal };
    const kmsKey = settings['s3.sse.kms-key-id'] || undefined;
    const encryption = kmsKey ? 'kms' : settings['s3.sse'];
    this.#encryption = {
      ServerSideEncryption: encryption && (encryption === 'kms' ? 'aws:kms' : 'AES256'),
      SSEKMSKeyId: kmsKey,
    };
    this.#storageClass = settings['s3.storage-class'] as StorageClass | undefined;
    const { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN } = process.env;
    const given = [settings['s3.access-key'], settings['s3.secret-key']];
    this.#secrets = [...given, AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN];
  }

  /** One page of what has a path starting with `start`, down to the next `/`. */
  async list(start: string, from?: string, limit?: number): Promise<ListingPage> {
    const input = { Bucket: this.#name, Prefix: this.#prefix + start, Delimiter: '/', MaxKeys: limit };
    const command = new ListObjectsV2Command({ ...input, ContinuationToken: from });
    const page = await this.#send('list', start, this.#client.send(command, this.#options));
    const pathOf = (key: string | undefined): string => key!.slice(this.#prefix.length);
    // Consoles and Hadoop mark a folder with an empty object whose key ends in a slash.
    const objects = (page.Contents ?? []).filter(({ Key }) => !Key!.endsWith('/'));
    return {
      files: objects.map(({ Key, Size, ETag }) => ({ path: pathOf(Key), size: Size!, version: ETag })),
      folders: (page.CommonPrefixes ?? []).map(({ Prefix }) => pathOf(Prefix).slice(0, -1)),
      next: page.IsTruncated ? page.NextContinuationToken : undefined,
    };
  }

  async head(path: string): Promise<{ file: FileInfo; origin: string | undefined } | undefined> {
    const command = new HeadObjectCommand(this.#object(path));
    const head = await unlessMissing(this.#send('read', path, this.#client.send(command, this.#options)));
    if (!head) return undefined;
    return { file: { path, size: head.ContentLength!, version: head.ETag }, origin: head.Metadata?.[ORIGIN_METADATA] };
  }

  get(path: string): Promise<Buffer | undefined> {
    const reply = this.#client.send(new GetObjectCommand(this.#object(path)), this.#options);
    const bytes = reply.then(({ Body }) => buffer(Body as Readable));
    return unlessMissing(this.#send('read', path, bytes));
  }

  /** `seen` carries the object's ETag from one attempt to the next, so that two objects are never spliced. */
  async *getRange(
    path: string,
    start: number,
    end: number | undefined,
    seen: { etag?: string },
  ): AsyncGenerator<Buffer> {
    const range = start === 0 && end === undefined ? undefined : `bytes=${start}-${end === undefined ? '' : end - 1}`;
    try {
      const command = new GetObjectCommand({ ...this.#object(path), Range: range, IfMatch: seen.etag });
      const { Body, ETag } = await this.#client.send(command, this.#options);
      seen.etag = ETag;
      yield* Body as Readable;
    } catch (cause) {
      const error = this.#explain(cause, 'read', path);
      if (hasCondition(error, 'NoSuchKey')) throw noSuchFile(this.location, path);
      if (hasStatus(error, 412)) throw fileChanged(`${this.location}/${path}`);
      const startsPastTheEnd = hasStatus(error, 416);
      if (!startsPastTheEnd) throw error;
    }
  }

  async put(path: string, body: Uint8Array, condition: { IfNoneMatch?: '*' } = {}): Promise<void> {
    const command = new PutObjectCommand({ ...this.#object(path), ...this.#encryption, ...condition, Body: body });
    await this.#send('write', path, this.#client.send(command, this.#options));
  }

  async delete(path: string): Promise<void> {
    const command = new DeleteObjectCommand(this.#object(path));
    await unlessMissing(this.#send('delete', path, this.#client.send(command, this.#options)));
  }

  async createUpload(path: string, origin: string): Promise<Upload> {
    const command = new CreateMultipartUploadCommand({
      ...this.#object(path),
      ...this.#encryption,
      StorageClass: this.#storageClass,
      Metadata: { [ORIGIN_METADATA]: origin },
    });
    const { UploadId } = await this.#send('write', path, this.#client.send(command, this.#options));
    return { path, id: UploadId! };
  }

  /** Returns the part's ETag. Numbers start at 1. */
  async uploadPart(upload: Upload, number: number, body: Uint8Array): Promise<string> {
    const command = new UploadPartCommand({ ...this.#upload(upload), PartNumber: number, Body: body });
    return (await this.#send('write', upload.path, this.#client.send(command, this.#options))).ETag!;
  }

  async completeUpload(upload: Upload, etags: readonly string[], condition: { IfNoneMatch?: '*' }): Promise<void> {
    const parts = etags.map((ETag, index) => ({ ETag, PartNumber: index + 1 }));
    const input = { ...this.#upload(upload), ...condition, MultipartUpload: { Parts: parts } };
    await this.#send(
      'publish',
      upload.path,
      this.#client.send(new CompleteMultipartUploadCommand(input), this.#options),
    );
  }

  async abortUpload(upload: Upload): Promise<void> {
    const command = new AbortMultipartUploadCommand(this.#upload(upload));
    await unlessMissing(this.#send('abort an upload to', upload.path, this.#client.send(command, this.#options)));
  }

  /** The open uploads to exactly this path. They sort before those to longer paths, so one page shows them. */
  async listUploads(path: string): Promise<Upload[]> {
    const key = this.#prefix + path;
    const command = new ListMultipartUploadsCommand({ Bucket: this.#name, Prefix: key });
    const { Uploads = [] } = await this.#send('list the uploads to', path, this.#client.send(command, this.#options));
    return Uploads.filter(({ Key }) => Key === key).map(({ UploadId }) => ({ path, id: UploadId! }));
  }

  async hasParts(upload: Upload): Promise<boolean> {
    const reply = this.#client.send(new ListPartsCommand(this.#upload(upload)), this.#options);
    return Boolean((await unlessMissing(this.#send('list the parts of', upload.path, reply)))?.Parts?.length);
  }

  close(): void {
    this.#client.destroy();
  }

  #object(path: string): { Bucket: string; Key: string } {
    return { Bucket: this.#name, Key: this.#prefix + path };
  }

  #upload({ path, id }: Upload): { Bucket: string; Key: string; UploadId: string } {
    return { ...this.#object(path), UploadId: id };
  }

  async #send<T>(verb: string, path: string, reply: Promise<T>): Promise<T> {
    try {
      const result = await reply;
      this.#hasWorked = true;
      return result;
    } catch (error) {
      throw this.#explain(error, verb, path);
    }
  }

  #explain(error: unknown, verb: string, path: string): S3Error {
    this.#options.abortSignal.throwIfAborted();
    const action = `${verb} ${joinPath(this.location, path)}`;
    return explainS3Error(error, { action, server: this.server, secrets: this.#secrets, hasWorked: this.#hasWorked });
  }
}

async function unlessMissing<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (hasCondition(error, 'NoSuchKey', 'NotFound', 'NoSuchUpload')) return undefined;
    throw error;
  }
}
