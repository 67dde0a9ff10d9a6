import { isPravegaError, PravegaError, reasonOf } from '../model/errors.ts';
import { explainTlsFailure } from '../net/network.ts';
import { type Credentials, readSecretFile } from './credentials.ts';
import { renewalTime } from './jwt.ts';
import { type FormRequest, type JsonResponse, parseObject, postForm } from './post-form.ts';

/** The Keycloak client that stands for Pravega's controller. */
const DEFAULT_AUDIENCE = 'pravega-controller';
const UMA_GRANT = 'urn:ietf:params:oauth:grant-type:uma-ticket';
/** How long an ageing token is used before its renewal, having failed, is tried again. */
const RENEWAL_PAUSE_MS = 5_000;

export interface KeycloakOptions {
  /** Authorities, as PEM, that may sign Keycloak's certificate besides the public ones. */
  readonly ca?: string | Buffer;
  /** Default `pravega-controller`. */
  readonly audience?: string;
}

interface Account {
  readonly tokenUrl: URL;
  readonly clientId: string;
  readonly secret: string;
}

/** Logs in as the service account of a Keycloak OIDC JSON file. The file is checked now, and read at every renewal. */
export async function keycloakCredentials(accountFile: string, options: KeycloakOptions = {}): Promise<Credentials> {
  return new KeycloakCredentials(accountFile, await readAccount(accountFile), options);
}

class KeycloakCredentials implements Credentials {
  readonly description: string;
  readonly #accountFile: string;
  readonly #options: KeycloakOptions;
  #account: Account;
  #token: string | undefined;
  #renewAt = 0;
  #renewal: Promise<string> | undefined;

  constructor(accountFile: string, account: Account, options: KeycloakOptions) {
    this.description = `the token of Keycloak client ${account.clientId}`;
    this.#accountFile = accountFile;
    this.#account = account;
    this.#options = options;
  }

  /** While Keycloak is down, the old token serves for as long as the controller takes it. */
  async authorization(signal: AbortSignal): Promise<string> {
    if (this.#token !== undefined && Date.now() < this.#renewAt) return `Bearer ${this.#token}`;
    this.#renewal ??= this.#renew(signal).finally(() => {
      this.#renewal = undefined;
    });
    try {
      return `Bearer ${await this.#renewal}`;
    } catch (error) {
      if (this.#token === undefined) throw error;
      this.#renewAt = Date.now() + RENEWAL_PAUSE_MS;
      return `Bearer ${this.#token}`;
    }
  }

  invalidate(): void {
    this.#token = undefined;
  }

  async #renew(signal: AbortSignal): Promise<string> {
    await this.#reloadAccount();
    try {
      return await this.#logIn(signal);
    } catch (error) {
      // The secret may have been changed while the old one was on its way.
      if (isPravegaError(error, 'bad-credentials') && (await this.#reloadAccount())) return this.#logIn(signal);
      throw error;
    }
  }

  /** Says whether the secret has changed. A file that cannot be used just now leaves the account as it was. */
  async #reloadAccount(): Promise<boolean> {
    const before = this.#account;
    this.#account = await readAccount(this.#accountFile).catch(() => before);
    return this.#account.secret !== before.secret;
  }

  /** The account's own token is exchanged for one that lists its permissions on the controller. */
  async #logIn(signal: AbortSignal): Promise<string> {
    const { clientId, secret } = this.#account;
    const login = { grant_type: 'client_credentials', client_id: clientId, client_secret: secret };
    const accessToken = await this.#requestToken(
      { form: login, signal },
      'Check its secret in the service account file, and that it has service accounts enabled.',
    );
    const { audience = DEFAULT_AUDIENCE } = this.#options;
    const token = await this.#requestToken(
      { form: { grant_type: UMA_GRANT, audience }, authorization: `Bearer ${accessToken}`, signal },
      `Check that it has been granted permissions on ${audience}.`,
    );
    this.#token = token;
    this.#renewAt = renewalTime(token);
    return token;
  }

  async #requestToken(request: FormRequest, adviceIfRefused: string): Promise<string> {
    const { tokenUrl, clientId } = this.#account;
    const server = `Keycloak at ${tokenUrl.origin}`;
    const unavailable = (reason: string): PravegaError =>
      new PravegaError(
        'credentials-unavailable',
        `Cannot get a token from ${server} (${reason}). Check that it is up, and the auth-server-url and realm in the service account file.`,
        { retryable: true, address: tokenUrl.host },
      );
    const response = await postForm(tokenUrl, { ...request, ca: this.#options.ca }).catch((error) => {
      const address = { host: tokenUrl.hostname, port: Number(tokenUrl.port || 443) };
      throw explainTlsFailure(error, server, address, false) ?? unavailable(reasonOf(error));
    });
    const token = response.body.access_token;
    if (response.status === 200 && typeof token === 'string' && /^[!-~]+$/.test(token)) return token;
    if (![400, 401, 403].includes(response.status)) throw unavailable(describe(response));
    const message = `${server} refused client ${clientId} (${describe(response)}). ${adviceIfRefused}`;
    throw new PravegaError('bad-credentials', message, { address: tokenUrl.host });
  }
}

/** Only OAuth's error code is taken from the body. The rest is free text, and might repeat the request. */
function describe({ status, body }: JsonResponse): string {
  if (status === 200) return 'its answer holds no token';
  const isOauthCode =
    typeof body.error === 'string' && /^(invalid|unauthorized|unsupported|access)_[a-z_]{1,20}$/.test(body.error);
  return isOauthCode ? `HTTP ${status}, ${body.error}` : `HTTP ${status}`;
}

async function readAccount(path: string): Promise<Account> {
  const file = parseObject(await readSecretFile(path, 'the Keycloak service account file'));
  const lacks = (what: string): PravegaError =>
    new PravegaError(
      'invalid-argument',
      `The Keycloak service account file ${path} is not JSON with ${what}. Download the client's adapter configuration from Keycloak, in the format "Keycloak OIDC JSON".`,
    );
  const field = (name: string, value: unknown = file[name]): string => {
    if (typeof value !== 'string' || value === '') throw lacks(`a field ${name}`);
    return value;
  };
  const base = field('auth-server-url').replace(/\/+$/, '');
  const url = `${base}/realms/${encodeURIComponent(field('realm'))}/protocol/openid-connect/token`;
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) throw lacks('an http or https URL in auth-server-url');
  const secret = field('credentials.secret', (file.credentials as { secret?: unknown } | undefined)?.secret);
  return { tokenUrl: new URL(url), clientId: field('resource'), secret };
}
