import { isHiddenName } from '@pravega-stream-tools/storage';
import type { Table } from '../model/catalog.ts';

/** The same for `s3://b/k` and `s3a://b/k`, or `file:/p` and `/p`. Where it confuses two files, both are kept. */
export function keyOf(location: string): string {
  return location.replace(/^[a-z][a-z0-9+.-]*:(\/\/[^/]*)?/i, '').replace(/\/{2,}/g, '/');
}

/** Where a file is, if it is the table's to delete. One that was added from elsewhere may be another table's too. */
export async function ownPlaceOf(
  table: Table,
  location: string,
): Promise<Awaited<ReturnType<Table['resolve']>> | undefined> {
  const { properties, location: home } = table.metadata;
  const isOwn = [home, properties['write.data.path'], properties['write.metadata.path']].some((folder) => {
    const path = folder === undefined ? undefined : pathBelow(folder, location);
    // The job's state, staging and dead letters have hidden names.
    return path !== undefined && !(folder === home && isHiddenName(path)) && !path.split('/').includes('..');
  });
  return isOwn ? table.resolve(location) : undefined;
}

/** Undefined when the location is not in the folder. */
export function pathBelow(folder: string, location: string): string | undefined {
  const hostOf = (url: string): string => /^[^/]*:\/\/([^/]*)/.exec(url)?.[1] ?? '';
  const [prefix, key] = [keyOf(`${folder}/`), keyOf(location)];
  return hostOf(folder) === hostOf(location) && key.startsWith(prefix) ? key.slice(prefix.length) : undefined;
}
