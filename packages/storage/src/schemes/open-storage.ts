import { basename, dirname, resolve } from 'node:path';
import { UsageError } from '@pravega-stream-tools/base';
import type { StorageAddress } from '../back-end.ts';
import { folderOf, nameOf } from '../shared/paths.ts';
import type { Storage, StorageEnvironment } from '../storage.ts';
import type { StorageSettings } from '../storage-options.ts';
import { parseAddress } from './address.ts';
import { backEndOf } from './schemes.ts';

/** The folder at a path or URL. It calls no server: `connect` does. It is closed with the environment. */
export async function openStorage(
  address: string,
  settings: StorageSettings,
  environment: StorageEnvironment,
): Promise<Storage> {
  return open(parseAddress(address), settings, environment);
}

/** The folder that holds the file at a path or URL, and the file's name in it. */
export async function openStorageFile(
  address: string,
  settings: StorageSettings,
  environment: StorageEnvironment,
): Promise<{ storage: Storage; name: string }> {
  const file = parseAddress(address);
  const [folder, name] =
    file.scheme === 'file'
      ? [dirname(resolve(file.path)), basename(resolve(file.path))]
      : [folderOf(file.path), nameOf(file.path)];
  if (name === '') throw new UsageError(`${address} names no file. Add the file's name.`);
  return { storage: await open({ ...file, path: folder }, settings, environment), name };
}

async function open(
  address: StorageAddress,
  settings: StorageSettings,
  environment: StorageEnvironment,
): Promise<Storage> {
  const storage = await backEndOf(address.scheme).open(address, settings, environment);
  environment.onClose(() => storage.close());
  return storage;
}
