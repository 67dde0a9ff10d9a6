import { isRetryable, JobError } from '@pravega-stream-tools/base';
import { nameOf, newStagingName, STAGING_FOLDER } from '../shared/paths.ts';
import { PendingBytes } from '../shared/pending-bytes.ts';
import type { RequestExecutor } from '../shared/request-executor.ts';
import type { StagedFile, StagedWriter, StagingOwner } from '../storage.ts';
import { threw } from './hdfs-errors.ts';
import type { FileStatus, Transfer, WebHdfs } from './web-hdfs.ts';

/** A smaller file is sent whole when it is finished, so it holds no connection and can be sent again. */
const STREAM_FROM_BYTES = 4 * 1024 * 1024;

/** A stored format. */
export type HdfsHandle = { readonly name: string; readonly fileId: number };

export class HdfsWriter implements StagedWriter {
  readonly #hdfs: WebHdfs;
  readonly #executor: RequestExecutor;
  readonly #path: string;
  readonly #owner: StagingOwner;
  readonly #pending = new PendingBytes();
  #stagingPath: string | undefined;
  #transfer: Transfer | undefined;
  #size = 0;
  #bytesInFlight = 0;
  #failure: unknown;

  constructor(hdfs: WebHdfs, executor: RequestExecutor, path: string, owner: StagingOwner) {
    this.#hdfs = hdfs;
    this.#executor = executor;
    this.#path = path;
    this.#owner = owner;
  }

  get bufferedBytes(): number {
    return this.#pending.length + this.#bytesInFlight + (this.#transfer?.request.writableLength ?? 0);
  }

  async write(bytes: Uint8Array): Promise<void> {
    if (this.#failure) throw this.#failure;
    this.#size += bytes.length;
    if (this.#transfer) return this.#stream(this.#transfer, bytes);
    this.#pending.add(bytes);
    if (this.#pending.length < STREAM_FROM_BYTES) return;
    this.#transfer = await this.#executor.run(async () => this.#hdfs.create(await this.#nextStagingPath()));
    this.#transfer.done.catch((error: unknown) => {
      this.#failure ??= this.#explain(error);
    });
    await this.#stream(this.#transfer, this.#pending.take());
  }

  async finish(): Promise<StagedFile> {
    if (this.#failure) throw this.#failure;
    const status = this.#transfer ? await this.#endStream(this.#transfer) : await this.#sendWhole();
    // A DataNode closes a file whose sender vanished, so only the length shows that it is whole.
    if (status?.length !== this.#size) throw this.#failure ?? this.#lost();
    const handle: HdfsHandle = { name: nameOf(this.#stagingPath!), fileId: status.fileId };
    return { path: this.#path, size: this.#size, handle };
  }

  async abort(): Promise<void> {
    this.#failure ??= new JobError('staging-aborted', `The file staged for ${this.#path} was thrown away.`);
    this.#pending.clear();
    // Cutting the connection instead could let the DataNode create the file after we had deleted it.
    this.#transfer?.request.end();
    const path = this.#stagingPath;
    if (path)
      await this.#executor.tidy(
        () => this.#hdfs.delete(path),
        this.#transfer?.done.catch(() => {}),
      );
    this.#transfer?.request.destroy();
  }

  /** Each attempt has its own name, so an earlier one that lingers with its lease is never in the way. */
  async #nextStagingPath(): Promise<string> {
    if (this.#stagingPath) await this.#hdfs.delete(this.#stagingPath);
    if (this.#failure) throw this.#failure;
    this.#stagingPath = `${STAGING_FOLDER}/${newStagingName(this.#owner)}`;
    return this.#stagingPath;
  }

  async #sendWhole(): Promise<FileStatus | undefined> {
    const bytes = this.#pending.take();
    this.#bytesInFlight = bytes.length;
    try {
      await this.#executor.run(async () => this.#hdfs.write(await this.#nextStagingPath(), bytes));
    } catch (error) {
      throw this.#explain(error);
    } finally {
      this.#bytesInFlight = 0;
    }
    return this.#status();
  }

  async #stream({ request, done }: Transfer, bytes: Uint8Array): Promise<void> {
    if (request.write(bytes)) return;
    const isOpen = await new Promise<boolean>((resolve) => {
      const onClose = (): void => resolve(false);
      if (request.destroyed) return onClose();
      request.once('close', onClose).once('drain', () => {
        request.off('close', onClose);
        resolve(true);
      });
    });
    if (isOpen) return;
    await done.catch(() => {});
    throw this.#failure ?? this.#lost();
  }

  async #endStream({ request, done }: Transfer): Promise<FileStatus | undefined> {
    request.end();
    // It may be only the reply that was lost.
    await done.catch((error: unknown) => {
      if (!isRetryable(error)) throw this.#explain(error);
    });
    return this.#status();
  }

  #status(): Promise<FileStatus | undefined> {
    return this.#executor.run(() => this.#hdfs.status(this.#stagingPath!));
  }

  #explain(error: unknown): unknown {
    return threw(error, 'FileNotFoundException', 'LeaseExpiredException') ? this.#lost() : error;
  }

  #lost(): JobError {
    const message = `${this.#hdfs.location}/${this.#stagingPath} was cut short or removed while being written.`;
    return new JobError('staging-lost', message, { retryable: true });
  }
}
