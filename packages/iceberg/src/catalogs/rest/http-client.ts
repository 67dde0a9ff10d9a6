import { readFile } from 'node:fs/promises';
import http from 'node:http';
import https from 'node:https';
import { rootCertificates } from 'node:tls';
import { formatBytes, JobError, messageOf, parseWithBigInts, UsageError, VERSION } from '@pravega-stream-tools/base';
import { networkReason, quote, type StorageEnvironment, tlsAdvice } from '@pravega-stream-tools/storage';

const CONNECT_TIMEOUT_MS = 10_000;
const SILENCE_TIMEOUT_MS = 60_000;
/** Servers close idle connections, and a commit that meets a closing one has an unknown outcome. */
const KEEP_ALIVE_MS = 4_000;
const MAX_REPLY_BYTES = 256 * 1024 * 1024;

export interface HttpCall {
  /** Follows "Cannot" in messages. */
  readonly action: string;
  readonly url: string;
  readonly headers?: Readonly<Record<string, string>>;
  /** With one it is a POST. */
  readonly body?: string;
}

export interface HttpReply {
  readonly status: number;
  readonly text: string;
  /** Undefined unless the text is a JSON object. */
  readonly json: Readonly<Record<string, unknown>> | undefined;
}

export const isPassing = (status: number): boolean =>
  status === 408 || status === 429 || (status >= 500 && status !== 501);

async function authoritiesWith(caFile: string): Promise<string[]> {
  const pem = await readFile(caFile, 'utf8').catch((cause: unknown) => {
    throw new UsageError(`Cannot read --iceberg.caFile: ${messageOf(cause)}.`, { cause });
  });
  if (pem.includes('-----BEGIN CERTIFICATE-----')) return [...rootCertificates, pem];
  throw new UsageError(`--iceberg.caFile ${caFile} holds no certificate in PEM form.`);
}

function objectIn(text: string): HttpReply['json'] {
  try {
    return text.trimStart().startsWith('{') ? (parseWithBigInts(text) as HttpReply['json']) : undefined;
  } catch {
    return undefined;
  }
}

/** Sends each call once. It follows no redirect, which could take a token elsewhere. */
export class HttpClient {
  /** What no message may show, by what it is. */
  readonly secrets = new Map<string, string | undefined>();
  readonly #agents: { readonly http: http.Agent; readonly https: https.Agent };
  readonly #signal: AbortSignal;

  static async open(caFile: string | undefined, environment: StorageEnvironment): Promise<HttpClient> {
    return new HttpClient(caFile ? await authoritiesWith(caFile) : undefined, environment);
  }

  private constructor(ca: string[] | undefined, environment: StorageEnvironment) {
    const keeping = { keepAlive: true, timeout: KEEP_ALIVE_MS };
    this.#agents = { http: new http.Agent(keeping), https: new https.Agent({ ...keeping, ca }) };
    this.#signal = environment.signal;
    environment.onClose(() => {
      for (const agent of Object.values(this.#agents)) agent.destroy();
    });
  }

  async send(call: HttpCall): Promise<HttpReply> {
    try {
      const response = await this.#request(call);
      const pieces: Buffer[] = [];
      let size = 0;
      for await (const piece of response as AsyncIterable<Buffer>) {
        size += piece.length;
        if (size > MAX_REPLY_BYTES) {
          const advice = `its reply is over ${formatBytes(MAX_REPLY_BYTES)}. Expire some of the table's snapshots`;
          throw new JobError('catalog-failed', `Cannot ${call.action}: ${advice}.`);
        }
        pieces.push(piece);
      }
      const text = Buffer.concat(pieces).toString();
      return { status: response.statusCode!, text, json: objectIn(text) };
    } catch (error) {
      this.#signal.throwIfAborted();
      throw error instanceof JobError ? error : this.#noAnswer(call, error);
    }
  }

  /** A 401 or 403 gets `deniedAdvice`. */
  refusal(call: HttpCall, reply: HttpReply, deniedAdvice: string, retryable = isPassing(reply.status)): JobError {
    const { error, error_description: description } = reply.json ?? {};
    const said = (error as { message?: unknown } | undefined)?.message ?? description ?? error ?? reply.text;
    const reason = this.#quote(typeof said === 'string' ? said : reply.text);
    const message = `Cannot ${call.action}: ${new URL(call.url).host} answered ${reply.status}${reason && ` (${reason})`}.`;
    if (reply.status === 401 || reply.status === 403)
      return new JobError('catalog-denied', `${message} ${deniedAdvice}`);
    return new JobError(retryable ? 'catalog-unavailable' : 'catalog-failed', message, { retryable });
  }

  #request({ url, headers, body }: HttpCall): Promise<http.IncomingMessage> {
    const usesTls = /^https/i.test(url);
    return new Promise((resolve, reject) => {
      const request = (usesTls ? https : http).request(url, {
        method: body === undefined ? 'GET' : 'POST',
        headers: { accept: 'application/json', 'user-agent': `pravega-stream-tools/${VERSION}`, ...headers },
        agent: usesTls ? this.#agents.https : this.#agents.http,
        signal: this.#signal,
        timeout: CONNECT_TIMEOUT_MS,
      });
      // This takes over from the connection timeout once connected.
      request.setTimeout(SILENCE_TIMEOUT_MS, () => request.destroy(new Error('timed out')));
      request.on('error', reject).once('response', resolve).end(body);
    });
  }

  #noAnswer({ action, url }: HttpCall, error: unknown): JobError {
    const advice = tlsAdvice(error, '--iceberg.caFile');
    const message = `Cannot ${action}: no answer from ${new URL(url).host} (${this.#quote(networkReason(error))}).`;
    return new JobError('catalog-unavailable', advice ? `${message} ${advice}` : message, { retryable: !advice });
  }

  #quote(text: string): string {
    return quote(text, [...this.secrets.values()]);
  }
}
