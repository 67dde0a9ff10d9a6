import * as http from 'node:http';
import * as https from 'node:https';
import { userInfo } from 'node:os';
import { buffer, text } from 'node:stream/consumers';
import { isRetryable, JobError } from '@pravega-stream-tools/base';
import type { StorageAddress } from '../back-end.ts';
import { joinPath } from '../shared/paths.ts';
import { IDLE_TIMEOUT_MS, networkReason, quote, tlsAdvice } from '../shared/remote-errors.ts';
import type { StorageSettings } from '../storage-options.ts';
import { explainRefusal, threw } from './hdfs-errors.ts';
import { findNameNodes, type NameNodes } from './name-nodes.ts';

/** Short, so that a dead NameNode does not keep us from the next. */
const CONNECT_TIMEOUT_MS = 5_000;

/** `sync_block` has each DataNode put a block on its disk before the file is closed. */
const CREATE_FLAGS = 'create,sync_block';

const OPERATIONS = {
  GETFILESTATUS: { method: 'GET', verb: 'read' },
  LISTSTATUS_BATCH: { method: 'GET', verb: 'list' },
  OPEN: { method: 'GET', verb: 'read' },
  CREATE: { method: 'PUT', verb: 'write' },
  MKDIRS: { method: 'PUT', verb: 'create' },
  RENAME: { method: 'PUT', verb: 'rename' },
  DELETE: { method: 'DELETE', verb: 'delete' },
} as const;

interface Call {
  readonly op: keyof typeof OPERATIONS;
  readonly path: string;
  readonly parameters?: Readonly<Record<string, string | number | undefined>>;
}

export interface FileStatus {
  readonly pathSuffix: string;
  readonly type: string;
  readonly length: number;
  readonly modificationTime: number;
  /** The inode's number, which a rename keeps and no other file ever gets. */
  readonly fileId: number;
}

interface Listing {
  readonly partialListing: { readonly FileStatuses: { readonly FileStatus: FileStatus[] } };
  readonly remainingEntries: number;
}

/** A file on its way to a DataNode. Write its bytes to `request` and end it. */
export interface Transfer {
  readonly request: http.ClientRequest;
  /** Resolves once the DataNode has closed the file. */
  readonly done: Promise<void>;
}

/**
 * The WebHDFS calls that the storage needs, on paths below one folder. Each tries every NameNode once.
 * It uses `node:http` because `fetch` throws at the `100 Continue` that a DataNode sends unasked.
 */
export class WebHdfs {
  readonly location: string;
  readonly nameNodes: NameNodes;
  readonly #root: string;
  readonly #token: string | undefined;
  readonly #identity: Readonly<Record<string, string | undefined>>;
  readonly #signal: AbortSignal;
  readonly #agents = { http: new http.Agent({ keepAlive: true }), https: new https.Agent({ keepAlive: true }) };
  #active = 0;

  constructor(address: StorageAddress, settings: StorageSettings, signal: AbortSignal) {
    this.location = `${address.scheme}://${address.authority}/${address.path}`.replace(/\/$/, '');
    this.nameNodes = findNameNodes(address, settings);
    this.#root = address.path;
    this.#token = settings['hdfs.delegation-token'] || undefined;
    this.#identity = this.#token
      ? { delegation: this.#token }
      : { 'user.name': settings['hdfs.user'] || processUser() };
    this.#signal = signal;
  }

  async status(path: string): Promise<FileStatus | undefined> {
    return unlessMissing(this.#ask<FileStatus>({ op: 'GETFILESTATUS', path }, 'FileStatus'));
  }

  /** One page of a folder, in order of name. */
  async list(path: string, after: string | undefined): Promise<{ entries: FileStatus[]; hasMore: boolean }> {
    // Hadoop 3.5 ignores the documented spelling, `startAfter`.
    const call = { op: 'LISTSTATUS_BATCH', path, parameters: { startafter: after } } as const;
    const listing = await unlessMissing(this.#ask<Listing>(call, 'DirectoryListing'));
    const entries = listing?.partialListing.FileStatuses.FileStatus ?? [];
    // A file is listed as one entry with no name.
    return { entries: entries.filter((entry) => entry.pathSuffix !== ''), hasMore: Boolean(listing?.remainingEntries) };
  }

  async makeFolder(path: string): Promise<void> {
    await this.#ask({ op: 'MKDIRS', path }, 'boolean');
  }

  async delete(path: string): Promise<void> {
    await unlessMissing(this.#ask({ op: 'DELETE', path }, 'boolean'));
  }

  /** By default it fails if the target exists. Without `renameoptions` a refusal has no reason, and a folder takes the file in. */
  async rename(path: string, target: string, { overwrite = false } = {}): Promise<void> {
    const renameoptions = overwrite ? 'OVERWRITE' : 'NONE';
    const parameters = { destination: `/${joinPath(this.#root, target)}`, renameoptions };
    const call = { op: 'RENAME', path, parameters } as const;
    const { body } = await this.#askNameNode(call);
    if (body.includes('false')) throw new JobError('storage-failed', `Cannot ${this.#action(call)}. Check the path.`);
  }

  async read(path: string): Promise<Buffer | undefined> {
    return unlessMissing(buffer(this.open(path, 0)));
  }

  async *open(path: string, offset: number, length?: number): AsyncGenerator<Buffer> {
    const call = { op: 'OPEN', path, parameters: { offset, length } } as const;
    const dataNode = await this.#findDataNode(call);
    const { request, reply } = this.#send(call, dataNode);
    request.end();
    const response = await reply;
    try {
      yield* response;
    } catch (error) {
      throw this.#noAnswer(call, dataNode, error);
    }
  }

  /** Also creates the file's folders. */
  async create(path: string, { overwrite = false } = {}): Promise<Transfer> {
    const call = { op: 'CREATE', path, parameters: { overwrite: `${overwrite}`, createflag: CREATE_FLAGS } } as const;
    const { request, reply } = this.#send(call, await this.#findDataNode(call));
    return { request, done: reply.then((response) => void response.resume()) };
  }

  async write(path: string, bytes: Uint8Array, options: { overwrite?: boolean } = {}): Promise<void> {
    const { request, done } = await this.create(path, options);
    request.end(bytes);
    await done;
  }

  close(): void {
    for (const agent of Object.values(this.#agents)) agent.destroy();
  }

  async #ask<T>(call: Call, field: string): Promise<T> {
    const { url, body } = await this.#askNameNode(call);
    try {
      const value = (JSON.parse(body) as Record<string, T | undefined>)[field];
      if (value !== undefined) return value;
    } catch {
      // Reported below.
    }
    throw this.#refusal(call, url, 200, '');
  }

  async #findDataNode(call: Call): Promise<URL> {
    const { url, response } = await this.#askNameNode(call);
    const { location = '' } = response.headers;
    if (response.statusCode !== 307 || !URL.canParse(location))
      throw this.#refusal(call, url, response.statusCode!, '');
    const dataNode = new URL(location);
    if (dataNode.protocol === 'https:' || dataNode.protocol === url.protocol) return dataNode;
    throw new JobError(
      'storage-failed',
      `Cannot ${this.#action(call)}: the DataNode ${dataNode.host} has no TLS, though its NameNode has. Check dfs.http.policy.`,
    );
  }

  async #askNameNode(call: Call): Promise<{ url: URL; response: http.IncomingMessage; body: string }> {
    const { origins } = this.nameNodes;
    const first = this.#active;
    const failures: unknown[] = [];
    for (let step = 0; step < origins.length; step++) {
      const index = (first + step) % origins.length;
      const url = this.#urlOf(origins[index]!, call);
      try {
        const { request, reply } = this.#send(call, url);
        request.end();
        const response = await reply;
        const body = await text(response).catch((error: unknown) => Promise.reject(this.#noAnswer(call, url, error)));
        this.#active = index;
        return { url, response, body };
      } catch (error) {
        if (!isRetryable(error)) throw error;
        failures.push(error);
      }
    }
    throw failures.find((failure) => !threw(failure, 'StandbyException')) ?? failures[0];
  }

  #urlOf(origin: string, { op, path, parameters }: Call): URL {
    const encodedPath = joinPath(this.#root, path).split('/').map(encodeURIComponent).join('/');
    const query = Object.entries({ op, ...parameters, ...this.#identity })
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => `${name}=${encodeURIComponent(value!)}`);
    return new URL(`${origin}/webhdfs/v1/${encodedPath}?${query.join('&')}`);
  }

  #send(call: Call, url: URL): { request: http.ClientRequest; reply: Promise<http.IncomingMessage> } {
    const usesTls = url.protocol === 'https:';
    const request = (usesTls ? https : http).request(url, {
      method: OPERATIONS[call.op].method,
      // The second header satisfies a cluster that guards against requests from browsers.
      headers: { 'content-type': 'application/octet-stream', 'x-xsrf-header': 'stream-tools' },
      agent: usesTls ? this.#agents.https : this.#agents.http,
      signal: this.#signal,
      timeout: CONNECT_TIMEOUT_MS,
    });
    breakWhenSilent(request);
    const reply = new Promise<http.IncomingMessage>((resolve, reject) => {
      request.on('error', (error) => reject(this.#noAnswer(call, url, error)));
      request.once('response', async (response) => {
        if (response.statusCode! < 400) return resolve(response);
        // Without the whole body, a 404 would not say whether the file or the service is missing.
        await text(response).then(
          (body) => reject(this.#refusal(call, url, response.statusCode!, body)),
          (error: unknown) => reject(this.#noAnswer(call, url, error)),
        );
      });
    });
    return { request, reply };
  }

  #action({ op, path }: Call): string {
    return `${OPERATIONS[op].verb} ${joinPath(this.location, path)}`;
  }

  #refusal(call: Call, url: URL, status: number, body: string): JobError {
    const [action, addressAdvice] = [this.#action(call), this.nameNodes.advice];
    return explainRefusal({ action, server: url.host, status, body, addressAdvice, token: this.#token });
  }

  /** The error keeps no `cause`, which could hold the URL and with it the token. */
  #noAnswer(call: Call, url: URL, error: unknown): unknown {
    if (this.#signal.aborted) return this.#signal.reason;
    const isNameNode = this.nameNodes.origins.some((origin) => new URL(origin).origin === url.origin);
    const tls = tlsAdvice(error);
    const advice = tls ?? (isNameNode ? this.nameNodes.advice : 'Every DataNode must be reachable from here.');
    const reason = `no answer from ${url.host} (${quote(networkReason(error), [this.#token])})`;
    return new JobError('storage-unavailable', `Cannot ${this.#action(call)}: ${reason}. ${advice}`, {
      retryable: !tls,
    });
  }
}

function breakWhenSilent(request: http.ClientRequest): void {
  // This takes over from the connection timeout once connected.
  request.setTimeout(IDLE_TIMEOUT_MS);
  // The request tells of the first silence only, and an open file may have many harmless ones.
  request.once('socket', (socket) => {
    const onSilence = (): void => {
      const isWaitingForEvents = !socket.connecting && !request.writableEnded && request.writableLength === 0;
      if (!isWaitingForEvents) request.destroy(new Error('timed out'));
    };
    socket.on('timeout', onSilence);
    request.once('close', () => socket.off('timeout', onSilence));
  });
}

async function unlessMissing<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (threw(error, 'FileNotFoundException', 'ParentNotDirectoryException')) return undefined;
    throw error;
  }
}

/** A container may run under a user id that has no name. */
function processUser(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    return undefined;
  }
}
