import { realpath } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { identityOf, parseAddress } from '@pravega-stream-tools/storage';

/** A folder that the job writes to. */
export interface OwnFolder {
  /** Its path or URL. */
  readonly address: string;
  /** What the job might have written at a path below the folder. */
  kindOf(path: string): 'state' | 'output' | 'like-output' | undefined;
}

const foldersByEnvironment = new WeakMap<object, OwnFolder[]>();

/** The folders that the parts of one job have said that they write to. Its file sources keep clear of them. */
export function ownFoldersOf(environment: object): OwnFolder[] {
  if (!foldersByEnvironment.has(environment)) foldersByEnvironment.set(environment, []);
  return foldersByEnvironment.get(environment)!;
}

/** Follows the links in as much of the path as exists. */
async function realPathOf(path: string): Promise<string> {
  return realpath(path).catch(async () =>
    path === '/' ? path : join(await realPathOf(dirname(path)), basename(path)),
  );
}

/** One spelling of a folder's address, ending in a slash. */
export async function canonicalFolder(text: string): Promise<string> {
  const address = parseAddress(text);
  const path = address.scheme === 'file' ? await realPathOf(resolve(address.path)) : address.path;
  return identityOf({ ...address, path }).replace(/\/?$/, '/');
}
