import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { type Address, formatAddress } from './address.ts';
import { PravegaError, reasonOf } from './errors.ts';
import type { TlsOptions } from './options.ts';

/** What the connections to the controllers and to the segment stores have in common. */
export interface Network {
  /** Undefined for plain TCP. */
  readonly tls: TlsOptions | undefined;
  readonly label: string;
  readonly silenceTimeoutMs: number;
  /** Aborts when the client closes. */
  readonly signal: AbortSignal;
}

export function tlsConnectOptions({ host, port }: Address, tls: TlsOptions): ConnectionOptions {
  return {
    host,
    port,
    ca: tls.ca,
    // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn the check off.
    rejectUnauthorized: true,
    ...(isIP(host) ? {} : { servername: host }),
    ...(tls.validateHostName === false ? { checkServerIdentity: () => undefined } : {}),
  };
}

const UNKNOWN_AUTHORITY = /^(UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)|DEPTH_ZERO_SELF_SIGNED|SELF_SIGNED|CERT_SIGNATURE)/;

/** Explains a TLS failure that trying again will not cure. Gives undefined for any other error. */
export function explainTlsFailure(cause: unknown, server: string, address: Address): PravegaError | undefined {
  const code = cause instanceof Error && 'code' in cause ? String(cause.code) : '';
  const options = { cause, address: formatAddress(address) };
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return new PravegaError(
      'tls-wrong-host',
      `The certificate of ${server} was not issued for the host name ${address.host} (${reasonOf(cause)}). Use a name that the certificate lists, or turn validateHostName off.`,
      options,
    );
  }
  if (UNKNOWN_AUTHORITY.test(code)) {
    return new PravegaError(
      'tls-unknown-authority',
      `The certificate of ${server} is signed by an unknown authority (${reasonOf(cause)}). Put that authority's certificate in the trust store.`,
      options,
    );
  }
  if (code === 'ERR_SSL_WRONG_VERSION_NUMBER' || code === 'ERR_SSL_PACKET_LENGTH_TOO_LONG') {
    return new PravegaError(
      'tls-failed',
      `TLS is not spoken by ${server}. Check the port, or use tcp:// if the cluster runs without TLS.`,
      options,
    );
  }
  if (/^(CERT_|INVALID_(CA|PURPOSE))/.test(code)) {
    return new PravegaError(
      'tls-failed',
      `The certificate of ${server} was refused (${reasonOf(cause)}). Check the certificate and this machine's clock.`,
      options,
    );
  }
  return undefined;
}
