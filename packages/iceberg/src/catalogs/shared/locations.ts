import { identityOf, parseAddress, type Storage } from '@pravega-stream-tools/storage';
import type { Table } from '../../model/catalog.ts';
import type { TableMetadata } from '../../model/metadata.ts';

export type OpenStorage = (address: string) => Promise<Storage>;

/** Engines take a location as it is written, so a local one must not be percent-decoded as a file URL would be. */
export function addressOf(location: string): string {
  return location.replace(/^file:(\/\/(localhost)?)?(?=\/)/i, '');
}

export function locationOfFolder({ location }: Storage): string {
  return location.startsWith('/') ? `file://${location}` : location;
}

/** Alike for `s3a://` and `s3://`, and however many slashes follow `file:`. */
export function identityOfLocation(location: string): string {
  return identityOf(parseAddress(addressOf(location))).replace(/\/$/, '');
}

/** Opens each address once. */
export function openingOnce(open: OpenStorage): OpenStorage {
  const opened = new Map<string, Promise<Storage>>();
  return (address) => {
    if (!opened.has(address)) opened.set(address, open(address));
    return opened.get(address)!;
  };
}

/** `storage` is the folder at the table's location. `open` is asked for the top of a bucket or a file system. */
export function tableAt(metadata: TableMetadata, storage: Storage, open: OpenStorage): Table {
  const prefix = `${metadata.location.replace(/\/+$/, '')}/`;
  return {
    metadata,
    storage,
    locationOf: (path) => prefix + path,
    async resolve(location) {
      if (location.startsWith(prefix) && location[prefix.length] !== '/') {
        return { storage, path: location.slice(prefix.length) };
      }
      const [file, folder] = [identityOfLocation(location), `${identityOfLocation(metadata.location)}/`];
      if (file.startsWith(folder)) return { storage, path: file.slice(folder.length) };
      const { scheme, authority, path } = parseAddress(addressOf(location));
      if (scheme === 'file') return { storage: await open('/'), path: file.slice('file:/'.length) };
      return { storage: await open(`${scheme}://${authority}`), path };
    },
  };
}
