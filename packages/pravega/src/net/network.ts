import { connect as connectTcp, isIP, type OnReadOpts, type Socket } from 'node:net';
import {
  type ConnectionOptions,
  checkServerIdentity,
  connect as connectTls,
  createSecureContext,
  type PeerCertificate,
} from 'node:tls';
import { PravegaError, reasonOf } from '../model/errors.ts';
import { type Address, formatAddress } from './address.ts';

export interface TlsOptions {
  /** The authorities to trust, as PEM, in place of those that Node trusts. */
  readonly ca?: string | Buffer;
  /** Default true. When false, a certificate must still come from a trusted authority. */
  readonly validateHostName?: boolean;
}

/** What the connections to the controllers and to the segment stores have in common. */
export interface Network {
  /** Undefined for plain TCP. */
  readonly tls: TlsSettings | undefined;
  readonly label: string;
  readonly silenceTimeoutMs: number;
  /** Aborts when the client closes. */
  readonly signal: AbortSignal;
}

export type TlsSettings = Required<Pick<ConnectionOptions, 'secureContext' | 'rejectUnauthorized'>> &
  Pick<ConnectionOptions, 'checkServerIdentity' | 'servername'>;

export function tlsSettings({ ca, validateHostName = true }: TlsOptions): TlsSettings {
  // As in Java, any certificate that the user gives is trusted in its own right, whether or not it is a root.
  const trust = ca === undefined ? {} : { ca, allowPartialTrustChain: true };
  return {
    secureContext: createSecureContext(trust),
    // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn the check off.
    rejectUnauthorized: true,
    ...(validateHostName ? {} : { checkServerIdentity: () => undefined }),
  };
}

/** Settings that accept a certificate for any of these hosts, whichever is dialled. A refusal names the first. */
export function acceptingNames(tls: TlsSettings, hosts: readonly string[]): TlsSettings {
  const check = tls.checkServerIdentity ?? checkServerIdentity;
  return {
    ...tls,
    servername: hosts.find((host) => !isIP(host)),
    checkServerIdentity(_dialled, certificate) {
      const mismatches = hosts.map((host) => check(host, certificate));
      return mismatches.includes(undefined) ? undefined : mismatches[0];
    },
  };
}

/** Connects over TLS if there are settings for it, and otherwise over plain TCP. */
export function openSocket(
  { host, port }: Address,
  tls: TlsSettings | undefined,
  more: { readonly onread?: OnReadOpts } & Pick<ConnectionOptions, 'socket' | 'ALPNProtocols'>,
): Socket {
  const options = { host, port, ...more };
  return tls ? connectTls({ ...options, ...(isIP(host) ? {} : { servername: host }), ...tls }) : connectTcp(options);
}

function namesIn(mismatch: unknown): string {
  const { cert } = mismatch as { cert?: PeerCertificate };
  return reasonOf(cert?.subjectaltname ?? cert?.subject?.CN ?? 'another');
}

const UNKNOWN_AUTHORITY = /^(UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)|DEPTH_ZERO_SELF_SIGNED|SELF_SIGNED|CERT_SIGNATURE)/;

/** Explains a TLS failure that trying again will not cure. Gives undefined for any other error. */
export function explainTlsFailure(
  cause: unknown,
  server: string,
  address: Address,
  canRelax = true,
): PravegaError | undefined {
  const code = cause instanceof Error && 'code' in cause ? String(cause.code) : '';
  const options = { cause, address: formatAddress(address) };
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    const { host = address.host } = cause as { host?: string };
    return new PravegaError(
      'tls-wrong-host',
      `The certificate of ${server} was not issued for the host name ${host} (it is for ${namesIn(cause)}). Use a name that the certificate lists${canRelax ? ', or set validateHostName to false' : ''}.`,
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
      `TLS is not spoken by ${server}. Check the port, or use a scheme without TLS.`,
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
