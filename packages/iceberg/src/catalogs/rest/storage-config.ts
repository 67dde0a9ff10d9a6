// What a catalog says of how to reach a table's files, in the names of Iceberg's properties.
import { resolveSettings } from '@pravega-stream-tools/base';
import { type S3Keys, type StorageSettings, storageOptions } from '@pravega-stream-tools/storage';
import type { Properties } from '../../model/metadata.ts';
import type { CatalogConfig } from './rest-session.ts';

export interface LoadedTable {
  readonly metadata?: unknown;
  readonly config?: Properties;
  readonly 'storage-credentials'?: readonly { readonly prefix: string; readonly config: Properties }[];
}

export function storageConfigOf(catalog: CatalogConfig, table: LoadedTable, location: string): Properties {
  const closest = table['storage-credentials']
    ?.filter(({ prefix }) => `${location}/`.startsWith(prefix))
    .sort((a, b) => a.prefix.length - b.prefix.length)
    .at(-1);
  return { ...catalog.defaults, ...catalog.overrides, ...table.config, ...closest?.config };
}

/** The flags, with what they leave open taken from the catalog. */
export function storageSettingsWith(config: Properties, flags: StorageSettings): StorageSettings {
  const hasOwnEncryption = flags['s3.sse'] ?? flags['s3.sse.kms-key-id'];
  const sse = hasOwnEncryption ? undefined : /^(s3|kms)$/i.exec(config['s3.sse.type'] ?? '')?.[0].toLowerCase();
  const offered = Object.entries({
    's3.endpoint': config['s3.endpoint'],
    's3.path.style.access': config['s3.path-style-access'],
    's3.region': config['s3.region'] ?? config['client.region'],
    's3.sse': sse,
    's3.sse.kms-key-id': sse === 'kms' ? config['s3.sse.key'] : undefined,
  }).filter((entry): entry is [string, string] => Boolean(entry[1]) && !flags[entry[0] as keyof StorageSettings]);
  const parsed = resolveSettings(storageOptions, new Map(offered));
  return { ...flags, ...Object.fromEntries(offered.map(([name]) => [name, parsed[name as keyof StorageSettings]])) };
}

export function s3KeysIn(config: Properties): S3Keys | undefined {
  const { 's3.access-key-id': accessKeyId, 's3.secret-access-key': secretAccessKey } = config;
  if (!accessKeyId || !secretAccessKey) return undefined;
  const expiresAt = Number(config['s3.session-token-expires-at-ms']);
  const expiration = expiresAt ? new Date(expiresAt) : undefined;
  return { accessKeyId, secretAccessKey, sessionToken: config['s3.session-token'], expiration };
}
