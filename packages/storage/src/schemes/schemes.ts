import { resolve } from 'node:path';
import { UsageError } from '@pravega-stream-tools/base';
import type { BackEnd } from '../back-end.ts';
import { LocalStorage } from '../local/local-storage.ts';

const HOST_AND_PORT = /^([\w.-]+|\[[0-9a-f:.]+\])(:\d{1,5})?$/i;

const local: BackEnd = {
  schemes: ['file'],
  identityOf: ({ path }) => `file:${resolve(path)}`,
  open: async ({ path }, _settings, environment) => new LocalStorage(path, environment),
};

const s3: BackEnd = {
  schemes: ['s3', 's3a', 's3p'],
  check({ scheme, authority }) {
    if (/^[\w.-]+$/.test(authority)) return;
    throw new UsageError(
      `Write an S3 address as ${scheme}://bucket/folder. The server goes in --s3.endpoint, and keys in --s3.access-key and --s3.secret-key.`,
    );
  },
  identityOf: ({ authority, path }) => `s3://${authority}/${path}`,
  open: async (...args) => new (await import('../s3/s3-storage.ts')).S3Storage(...args),
};

const hdfs: BackEnd = {
  schemes: ['hdfs', 'webhdfs', 'swebhdfs'],
  check({ scheme, authority, path }) {
    const hasGoodHosts = authority === '' || authority.split(',').every((host) => HOST_AND_PORT.test(host));
    if (hasGoodHosts && !/[?:]/.test(path)) return;
    throw new UsageError(
      `Write an HDFS address as ${scheme}://host:port/folder, with no ? or : in the folder. The user goes in --hdfs.user, and a token in --hdfs.delegation-token.`,
    );
  },
  identityOf: ({ path }) => `hdfs:/${path}`,
  open: async (...args) => new (await import('../hdfs/hdfs-storage.ts')).HdfsStorage(...args),
};

/** The table of schemes. A new back end is a folder of its own and a row here. */
export const BACK_ENDS: ReadonlyMap<string, BackEnd> = new Map(
  [local, s3, hdfs].flatMap((backEnd) => backEnd.schemes.map((scheme) => [scheme, backEnd] as const)),
);

export function backEndOf(scheme: string): BackEnd {
  const backEnd = BACK_ENDS.get(scheme);
  if (backEnd) return backEnd;
  const known = [...BACK_ENDS.keys()].map((each) => `${each}://`);
  throw new UsageError(
    `${scheme}:// is not a supported storage. Use a path, ${known.slice(0, -1).join(', ')} or ${known.at(-1)}.`,
  );
}
