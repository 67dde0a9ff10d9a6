import { type DefaultProviderInit, defaultProvider } from '@aws-sdk/credential-provider-node';
import { type Logger, UsageError } from '@pravega-stream-tools/base';
import { quote } from '../shared/remote-errors.ts';
import type { StorageSettings } from '../storage-options.ts';

/** Whoever renews credentials may be late, or briefly away. */
export const RENEWAL_WAIT_MINUTES = 5;

/** Many calls fail together, and asking a source may start a process. */
const MIN_RENEWAL_INTERVAL_MS = 1_000;

/** What can be hoped for from credentials that were refused. */
export type Renewal = 'impossible' | 'awaited' | 'overdue';

type Chain = ReturnType<typeof defaultProvider>;
type Keys = Awaited<ReturnType<Chain>>;

/** The keys in the flags, or else those of the SDK's chain, which is asked afresh when they are refused. */
export class Credentials {
  readonly #given: Keys | undefined;
  readonly #log: Logger;
  #chain: { readonly find: Chain; readonly madeAt: number } | undefined;
  #current: Keys | undefined;
  #previous: Keys | undefined;
  #refusedSince: number | undefined;

  constructor(settings: StorageSettings, log: Logger) {
    const [accessKeyId, secretAccessKey] = [settings['s3.access-key'], settings['s3.secret-key']];
    if (!accessKeyId !== !secretAccessKey) {
      throw new UsageError('Give both --s3.access-key and --s3.secret-key, or neither.');
    }
    this.#given = accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey } : undefined;
    this.#log = log;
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
      // A chain keeps what it found until the stated expiry, and keys in a file state none.
      this.#chain ??= { find: defaultProvider({ ...init, logger, ignoreCache: true }), madeAt: Date.now() };
      const keys = await this.#chain.find(...args);
      if (keys !== this.#current) [this.#previous, this.#current] = [this.#current, keys];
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
