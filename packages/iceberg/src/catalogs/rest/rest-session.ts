import { JobError, retrying, stringifyExact } from '@pravega-stream-tools/base';
import type { StorageEnvironment } from '@pravega-stream-tools/storage';
import type { Properties } from '../../model/metadata.ts';
import { ClientTokens } from './client-tokens.ts';
import { type HttpCall, HttpClient, type HttpReply, isPassing } from './http-client.ts';

export interface CatalogAccess {
  readonly url: string;
  readonly warehouse?: string;
  readonly token?: string;
  readonly credential?: string;
  readonly tokenUrl?: string;
  readonly scope?: string;
  readonly caFile?: string;
}

export interface CatalogConfig {
  readonly defaults?: Properties;
  readonly overrides?: Properties;
}

export interface RestCall {
  /** Follows "Cannot" in messages. */
  readonly action: string;
  /** The levels of a namespace, or none for the list of namespaces. */
  readonly namespace: readonly string[];
  /** What follows the namespace. */
  readonly path?: readonly string[];
  readonly body?: object;
  readonly headers?: HttpCall['headers'];
  /** The refusals that the caller deals with. */
  readonly expected?: readonly number[];
}

export interface RestReply extends HttpReply {
  /** What to throw if an expected refusal turns out to be final. */
  refusal(): JobError;
}

/** Some catalogs answer an expired token with 419. */
const isTokenRefused = ({ status }: HttpReply): boolean => status === 401 || status === 419;
const DENIED_ADVICE = 'Check --iceberg.token or --iceberg.credential, and its rights.';

/** Calls to one REST catalog, with its prefix and our token. */
export class RestSession {
  readonly #access: CatalogAccess;
  readonly #environment: StorageEnvironment;
  readonly #http: HttpClient;
  readonly #tokens: ClientTokens | undefined;
  #config: CatalogConfig | undefined;

  static async open(access: CatalogAccess, environment: StorageEnvironment): Promise<RestSession> {
    return new RestSession(access, await HttpClient.open(access.caFile, environment), environment);
  }

  private constructor(access: CatalogAccess, http: HttpClient, environment: StorageEnvironment) {
    const { url, token, credential, tokenUrl = `${url}/v1/oauth/tokens`, scope = 'catalog' } = access;
    this.#access = access;
    this.#environment = environment;
    this.#http = http;
    this.#tokens = credential ? new ClientTokens(http, tokenUrl, credential, scope) : undefined;
    http.secrets.set('token', token);
  }

  /** Waits out passing failures. */
  call(call: RestCall): Promise<RestReply> {
    const { signal, giveUpAfterMs } = this.#environment;
    return retrying({ reporter: this.#environment, signal, giveUpAfterMs }, () => this.callOnce(call));
  }

  async callOnce({ action, namespace, path = [], body, headers, expected = [] }: RestCall): Promise<RestReply> {
    const { defaults, overrides } = await this.config();
    // Both come encoded already.
    const { prefix, 'namespace-separator': separator = '%1F' } = { ...defaults, ...overrides };
    const levels = namespace.map(encodeURIComponent).join(separator);
    const parts = [this.#access.url, 'v1', prefix?.replace(/^\/|\/$/g, ''), 'namespaces', levels];
    const call = {
      action,
      url: [...parts, ...path.map(encodeURIComponent)].filter(Boolean).join('/'),
      headers: { ...headers, ...(body && { 'content-type': 'application/json' }) },
      body: body && stringifyExact(body),
    };
    const reply = await this.#send(call);
    // A proxy whose catalog is away may answer 404 or a page of its own, which must not pass for a dropped table.
    const isForeign = reply.status === 404 ? !reply.json?.error : reply.status === 200 && !reply.json;
    const refusal = (): JobError =>
      this.#http.refusal(call, reply, DENIED_ADVICE, isForeign || isPassing(reply.status));
    if (isForeign || (reply.status >= 300 && !expected.includes(reply.status))) throw refusal();
    return { ...reply, refusal };
  }

  /** Asks once. It is known after any call. */
  async config(): Promise<CatalogConfig> {
    if (this.#config) return this.#config;
    const { url, warehouse } = this.#access;
    const query = warehouse ? `?warehouse=${encodeURIComponent(warehouse)}` : '';
    const call = { action: `reach the catalog ${url}`, url: `${url}/v1/config${query}` };
    const reply = await this.#send(call);
    if (reply.status !== 200 || !reply.json) {
      const refusal = this.#http.refusal(call, reply, DENIED_ADVICE);
      if (refusal.code !== 'catalog-failed') throw refusal;
      const advice = 'Check --iceberg.warehouse, and that --iceberg.catalog is what comes before /v1/config.';
      throw new JobError('catalog-failed', `${refusal.message} ${advice}`);
    }
    this.#config = reply.json as CatalogConfig;
    return this.#config;
  }

  async #send(call: HttpCall): Promise<HttpReply> {
    const sendWith = (token: string | undefined): Promise<HttpReply> =>
      this.#http.send({ ...call, headers: { ...call.headers, ...(token && { authorization: `Bearer ${token}` }) } });
    const token = (await this.#tokens?.token()) ?? this.#access.token;
    const reply = await sendWith(token);
    return this.#tokens && isTokenRefused(reply) ? sendWith(await this.#tokens.token(token)) : reply;
  }
}
