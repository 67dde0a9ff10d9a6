import { type DefaultProviderInit, defaultProvider } from '@aws-sdk/credential-provider-node';
import { type Logger, UsageError } from '@pravega-stream-tools/base';
import { quote } from '../shared/remote-errors.ts';
import type { StorageEnvironment } from '../storage.ts';
import type { StorageSettings } from '../storage-options.ts';

/** Whoever renews credentials may be late, or briefly away. */
export const RENEWAL_WAIT_MINUTES = 5;

/** Many calls fail together, and asking a source may start a process. */
const MIN_RENEWAL_INTERVAL_MS = 1_000;

/** What can be hoped for from credentials that were refused. */
export type Renewal = 'impossible' | 'awaited' | 'overdue';

type Chain = ReturnType<typeof defaultProvider>;
type Keys = Awaited<ReturnType<Chain>>;

/** The keys in the flags, or else those of a catalog or the SDK's chain, which are asked afresh after a refusal. */
export class Credentials {
  readonly #given: Keys | undefined;
  readonly #log: Logger;
  readonly #findHandedOut: StorageEnvironment['findS3Keys'];
  #chain: { readonly find: Chain; readonly madeAt: number } | undefined;
  #current: Keys | undefined;
  #previous: Keys | undefined;
  #refusedSince: number | undefined;

  constructor(settings: StorageSettings, log: Logger, findHandedOut?: StorageEnvironment['findS3Keys']) {
    const [accessKeyId, secretAccessKey] = [settings['s3.access-key'], settings['s3.secret-key']];
    if (!accessKeyId !== !secretAccessKey) {
      throw new UsageError('Give both --s3.access-key and --s3.secret-key, or neither.');
    }
    this.#given = accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey } : undefined;
    this.#log = log;
    this.#findHandedOut = findHandedOut;
  }

  /** What no message may show. */
  get secrets(): (string | undefined)[] {
    const { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN } = process.env;
    const known = [this.#given, this.#current, this.#previous];
    const used = known.flatMap((keys) => [keys?.accessKeyId, keys?.secretAccessKey, keys?.sessionToken]);
    return [...used, AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN];
  }

  /** Takes the place of the SDK's default provider. */
  provider(init: DefaultProviderInit): (...args: Parameters<Chain>) => Promise<Keys> {
    const ignore = (): void => {};
    // The SDK would print its warnings among the log's JSON lines.
    const warn = (text: unknown): void => this.#log.warn(`${quote(`${text}`.replace(/\s+/g, ' '), this.secrets)}.`);
    const logger = { debug: ignore, info: ignore, warn, error: ignore };
    return async (...args) => {
      if (this.#given) return this.#given;
      const wereRefused = !this.#chain && this.#current !== undefined;
      // A chain keeps what it found until the stated expiry, and keys in a file state none.
      this.#chain ??= { find: defaultProvider({ ...init, logger, ignoreCache: true }), madeAt: Date.now() };
      const { find } = this.#chain;
      const keys = (await this.#findHandedOut?.(wereRefused)) ?? (await find(...args));
      const isSame = (['accessKeyId', 'secretAccessKey', 'sessionToken'] as const).every(
        (key) => keys[key] === this.#current?.[key],
      );
      if (!isSame) [this.#previous, this.#current] = [this.#current, keys];
      return keys;
    };
  }

  noteAccepted(): void {
    this.#refusedSince = undefined;
  }

  /** Makes the next call look for new credentials. */
  renew(): Renewal {
    const isFromEnvironment = this.#current && this.#current.accessKeyId === process.env.AWS_ACCESS_KEY_ID;
    if (this.#given || isFromEnvironment) return 'impossible';
    const now = Date.now();
    if (this.#chain && now - this.#chain.madeAt >= MIN_RENEWAL_INTERVAL_MS) this.#chain = undefined;
    this.#refusedSince ??= now;
    return now - this.#refusedSince < RENEWAL_WAIT_MINUTES * 60_000 ? 'awaited' : 'overdue';
  }
}
