import { readFile } from 'node:fs/promises';
import * as http from 'node:http';
import * as https from 'node:https';
import { isIP } from 'node:net';
import { JobError, messageOf, UsageError } from '@pravega-stream-tools/base';
import * as z from 'zod';
import {
  apiError,
  type JobDetail,
  type JobSpec,
  type JobSummary,
  jobDetail,
  jobList,
  jobSummary,
  type LogLine,
  logPage,
} from './model.ts';
import { parseJson } from './private-files.ts';
import { isSameServer, parseAddress } from './session-address.ts';
import { hostOf, portOf, SessionFolder } from './session-folder.ts';

const READ_TIMEOUT_MS = 30_000;
/** A change waits for a job's last checkpoint. */
const CHANGE_TIMEOUT_MS = 15 * 60_000;
const MAX_RESPONSE_BYTES = 64 * 1024 * 1024;

export interface SessionAccess {
  /** Without an address and a port, the server is the one that uses `folder`. */
  readonly address?: string;
  readonly port?: number;
  readonly token?: string;
  readonly caFile?: string;
  readonly folder?: string;
  readonly signal?: AbortSignal;
}

interface Connection {
  readonly url: URL;
  /** Where to connect, which for the user's own server is exactly where it listens. */
  readonly host: string;
  readonly isOwn: boolean;
  readonly token: string;
  readonly ca: Buffer | undefined;
  readonly signal: AbortSignal | undefined;
}

export async function connectToSession(access: SessionAccess): Promise<SessionClient> {
  const folder = new SessionFolder(access.folder);
  const own = await folder.serverUrl();
  const asked = (access.address ?? access.port) ? parseAddress(access.address ?? 'localhost', access.port) : undefined;
  const url = asked?.url ?? own;
  if (!url) {
    const message = `No session server is using ${folder.path}.`;
    throw new JobError('no-session', `${message} Start one with "stream-tools session", or give --rest.address.`);
  }
  const isOwn = own !== undefined && isSameServer(url, own);
  if (isOwn && !asked?.hasScheme) url.protocol = own.protocol;
  // A values file can name any address, so the stored token goes only to the server that made it.
  const token = access.token?.trim() || (isOwn ? await folder.token() : undefined);
  if (!token) {
    throw new JobError(
      'no-session',
      `No session server of yours is running at ${url.host}. Start one with "stream-tools session --rest.port ${portOf(url)}", name its --sessionDir, or set STREAM_TOOLS_TOKEN to its token.`,
    );
  }
  if (!/^[!-~]+$/.test(token)) throw new UsageError('The token has characters that no token has. Copy it again.');
  const ca = access.caFile === undefined ? undefined : await readCertificate(access.caFile);
  return new SessionClient({ url, isOwn, host: hostOf(isOwn ? own : url), token, ca, signal: access.signal });
}

function readCertificate(file: string): Promise<Buffer> {
  return readFile(file).catch((cause) => {
    throw new UsageError(`Cannot read rest.caFile: ${messageOf(cause)}.`, { cause });
  });
}

const pathOf = (name: string): string => `/jobs/${encodeURIComponent(name)}`;

export class SessionClient {
  readonly url: URL;
  /** Whether this user started the server on this machine, so that it shares their paths. */
  readonly isLocal: boolean;
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.url = connection.url;
    this.isLocal = connection.isOwn;
    this.#connection = connection;
  }

  /** Browsers do not send the part after `#`, so the token reaches no proxy's log. */
  pageLink(): string {
    return `${this.url.origin}/#token=${encodeURIComponent(this.#connection.token)}`;
  }

  async list(): Promise<JobSummary[]> {
    return (await this.#call('GET', '/jobs', jobList)).jobs;
  }

  submit(spec: JobSpec): Promise<JobSummary> {
    return this.#call('POST', '/jobs', jobSummary, spec);
  }

  inspect(name: string): Promise<JobDetail> {
    return this.#call('GET', pathOf(name), jobDetail);
  }

  stop(name: string): Promise<JobSummary> {
    return this.#call('POST', `${pathOf(name)}/stop`, jobSummary);
  }

  start(name: string): Promise<JobSummary> {
    return this.#call('POST', `${pathOf(name)}/start`, jobSummary);
  }

  async remove(name: string): Promise<void> {
    await this.#call('DELETE', pathOf(name), z.undefined());
  }

  async logs(name: string, limit: number, after?: number): Promise<LogLine[]> {
    const query = `limit=${limit}${after === undefined ? '' : `&after=${after}`}`;
    return (await this.#call('GET', `${pathOf(name)}/logs?${query}`, logPage)).lines;
  }

  async #call<T>(method: string, path: string, returns: z.ZodType<T>, body?: object): Promise<T> {
    const { origin } = this.url;
    const { status, text } = await this.#send(method, path, body).catch((cause) => {
      const message = `Cannot reach the session server at ${origin}: ${messageOf(cause).trim()}. ${advice(cause)}`;
      throw new JobError('session-unreachable', message, { cause, retryable: true });
    });
    const json = parseJson(text);
    const result = returns.safeParse(json);
    if (status < 300 && result.success) return result.data;
    const error = apiError.safeParse(json).data?.error;
    if (!error) throw new JobError('not-a-session', `${origin} answered ${status}, but not as a session server does.`);
    if (status === 401) {
      throw new JobError<string>(
        error.code,
        `${origin} refused the token. Set STREAM_TOOLS_TOKEN to the one in its folder.`,
      );
    }
    if ([400, 403, 413].includes(status)) throw new UsageError(error.message);
    throw new JobError<string>(error.code, error.message, { retryable: status === 503 });
  }

  async #send(method: string, path: string, body: object | undefined): Promise<{ status: number; text: string }> {
    const { url, host, token, ca, signal } = this.#connection;
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      const request = (url.protocol === 'https:' ? https : http).request({
        ...{ method, host, port: portOf(url), path, ca, signal, agent: false },
        servername: isIP(hostOf(url)) ? undefined : hostOf(url),
        headers: { host: url.host, authorization: `Bearer ${token}`, 'content-type': 'application/json' },
        timeout: method === 'GET' ? READ_TIMEOUT_MS : CHANGE_TIMEOUT_MS,
      });
      request.on('response', resolve).on('error', reject);
      request.on('timeout', () => request.destroy(new Error('no answer in time')));
      request.end(body && JSON.stringify(body));
    });
    let text = '';
    for await (const chunk of response.setEncoding('utf8')) {
      text += chunk;
      if (text.length > MAX_RESPONSE_BYTES) throw new Error('the answer is too large');
    }
    return { status: response.statusCode ?? 0, text };
  }
}

function advice(error: NodeJS.ErrnoException): string {
  if (error.code === 'ERR_TLS_CERT_ALTNAME_INVALID') return 'Give a rest.address that its certificate names.';
  if (/CERT|SIGNATURE/.test(error.code ?? '')) return 'Give its certificate, or that of its issuer, as rest.caFile.';
  if (error.code === 'ECONNRESET') return 'If it uses TLS, start rest.address with https://.';
  return 'Check rest.address and rest.port, and that it is running.';
}
