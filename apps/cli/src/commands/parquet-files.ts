import { counted, JobError } from '@pravega-stream-tools/base';
import type { ParquetFile } from '@pravega-stream-tools/formats';
import {
  type FileInfo,
  isHiddenName,
  openStorage,
  openStorageFile,
  parseAddress,
  type Storage,
  type StorageEnvironment,
  type StorageSettings,
} from '@pravega-stream-tools/storage';

/** A folder's listing is held whole, in order to sort it. */
const MAX_FILES = 1_000_000;

/** The file at a path or URL, or all files below the folder there. */
export async function parquetFilesAt(
  address: string,
  settings: StorageSettings,
  environment: StorageEnvironment,
): Promise<ParquetFile[]> {
  const isRoot = /^\/*$/.test(parseAddress(address).path);
  const { storage, name } = isRoot
    ? { storage: await openStorage(address, settings, environment), name: '' }
    : await openStorageFile(address, settings, environment);
  await storage.connect('read');
  const file = isRoot ? undefined : await storage.stat(name);
  const files = file ? [file] : await filesBelow(storage, name);
  return files.map(({ path, size }) => ({
    name: locationOf(storage, path),
    size,
    async read(start, end) {
      const pieces: Buffer[] = [];
      for await (const piece of storage.readRange(path, start, end)) pieces.push(piece);
      return Buffer.concat(pieces);
    },
  }));
}

function locationOf(storage: Storage, path: string): string {
  return `${storage.location.replace(/\/$/, '')}/${path}`;
}

async function filesBelow(storage: Storage, folder: string): Promise<FileInfo[]> {
  const location = locationOf(storage, folder);
  const files: FileInfo[] = [];
  for await (const file of storage.list(folder, { recursive: true, skip: isHiddenName })) {
    if (files.push(file) > MAX_FILES) {
      throw new JobError(
        'too-many-files',
        `${location} holds more than ${counted(MAX_FILES, 'file')}. Name some of its folders.`,
      );
    }
  }
  if (files.length === 0) {
    throw new JobError(
      'input-missing',
      `There is no file at ${location}, or in a folder of that name. Names that start with _ or . are passed over in a folder.`,
    );
  }
  // Numbers go by their value, so that part-0-9 comes before part-0-10.
  const { compare } = new Intl.Collator('en', { numeric: true });
  return files.sort((a, b) => compare(a.path, b.path) || (a.path < b.path ? -1 : 1));
}
