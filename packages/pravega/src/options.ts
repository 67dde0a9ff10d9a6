import type { Credentials } from './auth/credentials.ts';
import type { PravegaError } from './model/errors.ts';
import type { TlsOptions } from './net/network.ts';

export interface RetryNotice {
  readonly error: PravegaError;
  /** How many times in a row the call has failed. */
  readonly failures: number;
}

export interface ClientOptions {
  /** `tcp://`, `tls://`, `ssl://`, `pravega://` or `pravegas://`, then `host:port[,host:port…]`. */
  readonly controller: string;
  /** Applies when the URI's scheme asks for TLS. */
  readonly tls?: TlsOptions;
  readonly credentials?: Credentials;
  /** What messages call the cluster, such as "input cluster". */
  readonly label?: string;
  /** Aborting it closes the client, and calls fail with its reason. */
  readonly signal?: AbortSignal;
  /** Told of each failure that is about to be retried. */
  readonly onRetry?: (notice: RetryNotice) => void;
  /** Told when the client waits for a server that may only be slow or starting, once for each such wait. */
  readonly onWait?: (message: string) => void;
  /** How long a call goes on retrying. By default it never gives up. */
  readonly retryForMs?: number;
  /** How long `connect` keeps trying to reach a controller. Default 15,000. */
  readonly connectTimeoutMs?: number;
  /** A server that is silent for this long, in spite of keep-alives, counts as dead. Default 30,000. */
  readonly silenceTimeoutMs?: number;
}

export interface CallOptions {
  /** Ends the call, retries included, with the signal's reason. A request that was sent may still take effect. */
  readonly signal?: AbortSignal;
}
