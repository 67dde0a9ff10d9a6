import { JobError } from '@pravega-stream-tools/base';
import type { HttpClient } from './http-client.ts';

const RENEWAL_AT_SHARE_OF_LIFE = 0.8;

/** Bearer tokens by OAuth2's client credentials grant. */
export class ClientTokens {
  readonly #http: HttpClient;
  readonly #url: string;
  readonly #form: string;
  #current: { readonly token: string; readonly renewAt: number } | undefined;

  /** `credential` is `id:secret`, or a secret alone. */
  constructor(http: HttpClient, url: string, credential: string, scope: string) {
    const colon = credential.indexOf(':');
    const secret = credential.slice(colon + 1);
    const form = new URLSearchParams({ grant_type: 'client_credentials', client_secret: secret });
    if (colon >= 0) form.set('client_id', credential.slice(0, colon));
    if (scope) form.set('scope', scope);
    http.secrets.set('client secret', secret);
    this.#http = http;
    this.#url = url;
    this.#form = form.toString();
  }

  /** Fetches a new one if the last is getting old, or is the `refused` one. */
  async token(refused?: string): Promise<string> {
    const current = this.#current;
    if (current && current.token !== refused && Date.now() < current.renewAt) return current.token;
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    const call = { action: 'get a token for the catalog', url: this.#url, headers, body: this.#form };
    const reply = await this.#http.send(call);
    const advice = 'Check --iceberg.credential, --iceberg.scope and --iceberg.oauth2ServerUri.';
    const { access_token: token, expires_in: seconds } = reply.json ?? {};
    if (reply.status >= 300) {
      const refusal = this.#http.refusal(call, reply, advice);
      throw refusal.code === 'catalog-failed'
        ? new JobError('catalog-denied', `${refusal.message} ${advice}`)
        : refusal;
    }
    // This reply is not quoted, since it may hold a token under another name.
    if (typeof token !== 'string' || !/^[!-~]+$/.test(token)) {
      throw new JobError('catalog-failed', `Cannot ${call.action}: the reply has no access_token. ${advice}`);
    }
    const lifeMs = Number(seconds) * 1000 || Number.POSITIVE_INFINITY;
    this.#http.secrets.set('previous token', current?.token).set('token', token);
    this.#current = { token, renewAt: Date.now() + lifeMs * RENEWAL_AT_SHARE_OF_LIFE };
    return token;
  }
}
