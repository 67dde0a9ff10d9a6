import { UsageError } from '@pravega-stream-tools/base';

export type S3Address = { readonly kind: 's3'; readonly bucket: string; readonly path: string };
export type HdfsAddress = {
  readonly kind: 'hdfs';
  readonly scheme: string;
  readonly hosts: readonly string[];
  readonly path: string;
};
export type StorageAddress = { readonly kind: 'local'; readonly path: string } | S3Address | HdfsAddress;

const HOST_AND_PORT = /^([\w.-]+|\[[0-9a-f:.]+\])(:\d{1,5})?$/i;

/**
 * Reads a path or URL. As in Hadoop, the path of a remote URL is taken as it is written, with no percent-decoding.
 * A refusal never quotes the address, which may hold a password.
 */
export function parseAddress(address: string): StorageAddress {
  if (address === '' || address.includes('\0')) throw new UsageError('A path or URL is empty or holds a NUL.');
  if (/^file:\//i.test(address)) return { kind: 'local', path: filePath(address) };
  const match = /^([a-z][a-z0-9+.-]*):\/\/([^/]*)(.*)$/is.exec(address);
  if (!match) {
    const scheme = /^(s3[ap]?|s?webhdfs|hdfs):/i.exec(address)?.[1];
    if (scheme) throw new UsageError(`A URL needs two slashes after its scheme, as in ${scheme}://name/folder.`);
    return { kind: 'local', path: address };
  }
  const [scheme, authority, path] = [match[1]!.toLowerCase(), match[2]!, match[3]!];
  if (/^s3[ap]?$/.test(scheme)) {
    if (/^[\w.-]+$/.test(authority)) return { kind: 's3', bucket: authority, path: remotePath(path) };
    throw new UsageError(
      `Write an S3 address as ${scheme}://bucket/folder. The server goes in --s3.endpoint, and keys in --s3.access-key and --s3.secret-key.`,
    );
  }
  if (/^(s?web)?hdfs$/.test(scheme)) {
    const hosts = authority === '' ? [] : authority.split(',');
    if (hosts.every((host) => HOST_AND_PORT.test(host)) && !/[?:]/.test(path)) {
      return { kind: 'hdfs', scheme, hosts, path: remotePath(path) };
    }
    throw new UsageError(
      `Write an HDFS address as ${scheme}://host:port/folder, with no ? or : in the folder. The user goes in --hdfs.user, and a token in --hdfs.delegation-token.`,
    );
  }
  throw new UsageError(
    `${scheme}:// is not a supported storage. Use a path, file://, s3://, s3a://, s3p://, hdfs://, webhdfs:// or swebhdfs://.`,
  );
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
