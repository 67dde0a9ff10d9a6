import { isIPv6 } from 'node:net';
import { UsageError } from '@pravega-stream-tools/base';
import { hostOf, portOf } from './session-folder.ts';

export const isLoopback = (host: string): boolean => /^(localhost|127(\.\d{1,3}){3}|::1)$/i.test(host);

/** Reads `rest.address`, which is a host with or without a scheme. */
export function parseAddress(address: string, port: number | undefined): { url: URL; hasScheme: boolean } {
  const hasScheme = address.includes('://');
  const text = hasScheme ? address : `http://${isIPv6(address) ? `[${address}]` : address}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.href !== `${url.origin}/`) {
    throw new UsageError('rest.address must be a host, such as localhost or https://jobs.example.com.');
  }
  if (port !== undefined) url.port = String(port);
  else if (!url.port && !hasScheme) throw new UsageError('rest.port is required with rest.address.');
  return { url, hasScheme };
}

/** Other loopback addresses do not count, since another user could listen on the same port there. */
export function isSameServer(asked: URL, own: URL): boolean {
  const sameHost = hostOf(asked) === hostOf(own) || (hostOf(asked) === 'localhost' && isLoopback(hostOf(own)));
  return sameHost && portOf(asked) === portOf(own);
}
