import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  type HeadObjectOutput,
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
import type { FileInfo, StorageEnvironment } from '../storage.ts';
import type { StorageSettings } from '../storage-options.ts';
import { holdBody } from './held-body.ts';
import { createS3Client } from './s3-client.ts';
import { Credentials } from './s3-credentials.ts';
import { explainS3Error, hasCondition, hasStatus, type S3Error } from './s3-errors.ts';

/** The metadata that tells whose upload an object came from. */
const ORIGIN_METADATA = 'stream-tools-origin';

/** SeaweedFS answers a GET of a folder with an empty object that has this ETag. */
const FOLDER_ETAG = '""';

export interface Upload {
  readonly path: string;
  readonly id: string;
}

export interface ListingPage {
  readonly files: FileInfo[];
  readonly folders: string[];
  readonly next: string | undefined;
}

export interface PutOptions {
  readonly ifAbsent?: boolean;
  /** Delays the body: see `holdBody`. */
  readonly hold?: () => Promise<void>;
}

/**
 * The S3 calls that the storage needs, on paths below one prefix. Each fails with an `S3Error`, and is sent again only
 * in another form, after the store has turned it down.
 */
export class Bucket {
  readonly location: string;
  readonly server: string;
  readonly #client: S3Client;
  readonly #name: string;
  readonly #prefix: string;
  readonly #options: { readonly abortSignal: AbortSignal };
  readonly #encryption: Pick<PutObjectRequest, 'ServerSideEncryption' | 'SSEKMSKeyId'>;
  readonly #storageClass: StorageClass | undefined;
  readonly #credentials: Credentials;
  #hasWorked = false;
  #demandsMd5 = false;
  #acceptsConditions = true;

  constructor(
    address: StorageAddress,
    settings: StorageSettings,
    { signal, log, findS3Keys }: Pick<StorageEnvironment, 'signal' | 'log' | 'findS3Keys'>,
  ) {
    this.location = `s3://${joinPath(address.authority, address.path)}`;
    this.server = settings['s3.endpoint'] ?? 'S3';
    this.#credentials = new Credentials(settings, log, findS3Keys);
    this.#client = createS3Client(settings, this.#credentials);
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
    const send = (): Promise<HeadObjectOutput> =>
      this.#send('read', path, this.#client.send(new HeadObjectCommand(this.#object(path)), this.#options));
    const head = await unlessMissing(
      send().catch(async (error: unknown) => {
        if (!hasStatus(error, 400, 401, 403)) throw error;
        // The reply to a HEAD has no body, so it takes a GET to learn the reason, such as an expired token.
        const command = new GetObjectCommand({ ...this.#object(path), Range: 'bytes=0-0' });
        const reply = this.#client.send(command, this.#options).then(({ Body }) => (Body as Readable).destroy());
        await this.#send('read', path, reply).catch((reason: unknown) => {
          if (!hasStatus(reason, 416)) throw reason;
        });
        return send();
      }),
    );
    if (!head) return undefined;
    return { file: { path, size: head.ContentLength!, version: head.ETag }, origin: head.Metadata?.[ORIGIN_METADATA] };
  }

  get(path: string): Promise<Buffer | undefined> {
    const reply = this.#client.send(new GetObjectCommand(this.#object(path)), this.#options);
    const bytes = reply.then(async ({ Body, ETag }) => {
      const body = await buffer(Body as Readable);
      return ETag === FOLDER_ETAG ? undefined : body;
    });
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
      this.#noteAccepted();
      seen.etag = ETag;
      yield* Body as Readable;
    } catch (cause) {
      const error = this.#explain(cause, 'read', path);
      if (hasCondition(error, 'NoSuchKey')) throw noSuchFile(this.location, path);
      if (hasStatus(error, 412)) throw fileChanged(`${this.location}/${path}`);
      const startsPastTheEnd = hasStatus(error, 416);
      if (!startsPastTheEnd) throw error;
    }
    if (seen.etag === FOLDER_ETAG) throw noSuchFile(this.location, path);
  }

  async put(path: string, body: Uint8Array, { ifAbsent, hold }: PutOptions = {}): Promise<void> {
    const input = { ...this.#object(path), ...this.#encryption, IfNoneMatch: ifAbsent ? '*' : undefined, Body: body };
    await this.#withMd5IfDemanded(body, (ContentMD5) => {
      const command = new PutObjectCommand({ ...input, ContentMD5 });
      if (hold) holdBody(command, hold);
      return this.#send('write', path, this.#client.send(command, this.#options));
    });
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
    const { ETag } = await this.#withMd5IfDemanded(body, (ContentMD5) => {
      const command = new UploadPartCommand({ ...this.#upload(upload), PartNumber: number, Body: body, ContentMD5 });
      return this.#send('write', upload.path, this.#client.send(command, this.#options));
    });
    return ETag!;
  }

  /** It fails with 412 rather than replace an object, if the store can do that. */
  async completeUpload(upload: Upload, etags: readonly string[]): Promise<void> {
    const MultipartUpload = { Parts: etags.map((ETag, index) => ({ ETag, PartNumber: index + 1 })) };
    const IfNoneMatch = this.#acceptsConditions ? '*' : undefined;
    const command = new CompleteMultipartUploadCommand({ ...this.#upload(upload), IfNoneMatch, MultipartUpload });
    try {
      await this.#send('publish', upload.path, this.#client.send(command, this.#options));
    } catch (error) {
      if (!IfNoneMatch || !hasStatus(error, 501)) throw error;
      this.#acceptsConditions = false;
      await this.completeUpload(upload, etags);
    }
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

  /** AWS demands it in a bucket with Object Lock. Elsewhere it would only slow every part down. */
  async #withMd5IfDemanded<T>(body: Uint8Array, send: (md5?: string) => Promise<T>): Promise<T> {
    if (!this.#demandsMd5) {
      try {
        return await send();
      } catch (error) {
        // Stores word the demand in their own ways.
        if (!hasStatus(error, 400) || (error as S3Error).code !== 'storage-failed') throw error;
      }
    }
    const result = await send(createHash('md5').update(body).digest('base64'));
    this.#demandsMd5 = true;
    return result;
  }

  async #send<T>(verb: string, path: string, reply: Promise<T>): Promise<T> {
    try {
      const result = await reply;
      this.#noteAccepted();
      return result;
    } catch (error) {
      throw this.#explain(error, verb, path);
    }
  }

  #noteAccepted(): void {
    this.#hasWorked = true;
    this.#credentials.noteAccepted();
  }

  #explain(error: unknown, verb: string, path: string): S3Error {
    this.#options.abortSignal.throwIfAborted();
    const explained = explainS3Error(error, {
      action: `${verb} ${joinPath(this.location, path)}`,
      server: this.server,
      secrets: this.#credentials.secrets,
      hasWorked: this.#hasWorked,
      renewCredentials: () => this.#credentials.renew(),
    });
    if (hasStatus(explained, 404, 412)) this.#credentials.noteAccepted();
    return explained;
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
