import { UsageError } from '@pravega-stream-tools/base';
import type { StorageAddress } from '../back-end.ts';
import { BACK_ENDS, backEndOf } from './schemes.ts';

const localAddress = (path: string): StorageAddress => ({ scheme: 'file', authority: '', path });

/**
 * Reads a path or URL. As in Hadoop, the path of a remote URL is taken as it is written, with no percent-decoding.
 * A refusal never quotes the address, which may hold a password.
 */
export function parseAddress(text: string): StorageAddress {
  if (text === '' || text.includes('\0')) throw new UsageError('A path or URL is empty or holds a NUL.');
  if (/^file:\//i.test(text)) return localAddress(filePath(text));
  const [, written = '', authority, path = ''] = /^([a-z][a-z0-9+.-]*):(?:\/\/([^/]*))?(.*)$/is.exec(text) ?? [];
  const scheme = written.toLowerCase();
  if (authority === undefined) {
    if (scheme === 'file' || !BACK_ENDS.has(scheme)) return localAddress(text);
    throw new UsageError(`A URL needs two slashes after its scheme, as in ${written}://name/folder.`);
  }
  backEndOf(scheme).check?.({ scheme, authority, path });
  return { scheme, authority, path: remotePath(path) };
}

/** Names a file or folder with no host or secret, and alike however its address was written. */
export function identityOf(address: StorageAddress): string {
  return backEndOf(address.scheme).identityOf(address);
}

function filePath(url: string): string {
  const match = /^file:(?:\/\/(?:localhost)?(?=\/)|(?!\/\/))(.*)$/is.exec(url);
  if (!match) throw new UsageError('A file URL needs three slashes before an absolute path, as in file:///data/out.');
  try {
    return decodeURIComponent(match[1]!);
  } catch {
    return match[1]!;
  }
}

function remotePath(path: string): string {
  const names = path.split('/').filter((name) => name !== '' && name !== '.');
  if (names.includes('..')) throw new UsageError('A URL cannot hold "..". Write the whole path.');
  return names.join('/');
}
