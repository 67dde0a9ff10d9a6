import { resolve } from 'node:path';
import { JobError, UsageError } from '@pravega-stream-tools/base';
import { type FileInfo, identityOf, isHiddenName, parseAddress, type Storage } from '@pravega-stream-tools/storage';

/** Each file's position is kept in the job's state. */
export const MAX_INPUT_FILES = 100_000;

const GLOB_CHARACTER = /[*?[{]/;

/** An `--input-file` address, split where the part that may be a file's name or a pattern begins. */
export interface InputAddress {
  readonly identity: string;
  /** The address of a folder. */
  readonly base: string;
  /** A file, folder or pattern below `base`; empty for `base` itself. */
  readonly rest: string;
}

function splitAtPattern(path: string): { folder: string; rest: string } {
  const names = path.split('/').filter((name) => name !== '');
  const firstPattern = names.findIndex((name) => GLOB_CHARACTER.test(name));
  const rest = names.splice(firstPattern).join('/');
  return { folder: names.join('/'), rest };
}

export function parseInputAddress(text: string): InputAddress {
  const address = parseAddress(text);
  const identity = identityOf(address);
  if (address.scheme === 'file') {
    const path = resolve(address.path);
    // The working folder's own name is never a pattern.
    const here = `${process.cwd()}/`;
    const top = path.startsWith(here) ? here : '/';
    const { folder, rest } = splitAtPattern(path.slice(top.length));
    return { identity, base: top + folder, rest };
  }
  const { folder, rest } = splitAtPattern(address.path);
  return { identity, base: `${address.scheme}://${address.authority}/${folder}`, rest };
}

/** Each run would copy the files of the run before. */
export function refuseOutputInside(input: InputAddress, output: InputAddress): void {
  const folder = input.identity.replace(/\/?$/, '/');
  const inner = `${output.identity}/`;
  if (!inner.startsWith(folder) || inner.slice(folder.length).split('/').some(isHiddenName)) return;
  throw new UsageError(
    '--output is inside --input-file, so the job would read its own files. Write to another folder.',
  );
}

/** Sorts as people number files: `part-0-9` comes before `part-0-10`. It does not depend on the locale. */
function sortKey(path: string): string {
  const padded = path.replace(/\d+/g, (digits) => digits.padStart(24, '0'));
  return `${padded.replaceAll('/', '\x01')}\0${path}`;
}

export function inReadingOrder<T extends { readonly path: string }>(files: readonly T[]): T[] {
  return files
    .map((file) => ({ file, key: sortKey(file.path) }))
    .sort((a, b) => (a.key < b.key ? -1 : 1))
    .map(({ file }) => file);
}

async function collect(
  files: AsyncIterable<FileInfo>,
  location: string,
  accepts: (path: string) => boolean = () => true,
): Promise<FileInfo[]> {
  const found: FileInfo[] = [];
  for await (const file of files) {
    if (accepts(file.path) && found.push(file) > MAX_INPUT_FILES) {
      throw new JobError(
        'too-many-files',
        `${location} holds more than ${MAX_INPUT_FILES} files, the most that one job reads. Give each job a part of them.`,
      );
    }
  }
  return inReadingOrder(found);
}

/** The files that `rest` names, in reading order. A real name wins over a pattern that is spelled the same. */
export async function listInputFiles(storage: Storage, rest: string): Promise<FileInfo[]> {
  const location = `${storage.location}/${rest}`;
  const file = rest === '' ? undefined : await storage.stat(rest);
  if (file) return [file];
  const inFolder = await collect(storage.list(rest, { recursive: true, skip: isHiddenName }), location);
  if (inFolder.length > 0 || !GLOB_CHARACTER.test(rest)) return inFolder;

  const { default: picomatch } = await import('picomatch');
  const askedFor = rest.split('/').filter(isHiddenName);
  const isAskedFor = picomatch(askedFor, { dot: true });
  const skip = (name: string): boolean => isHiddenName(name) && !isAskedFor(name);
  const matches = picomatch(rest, { dot: true, nonegate: true });
  return collect(storage.list('', { recursive: /\/|\*\*/.test(rest), skip }), location, (path) => matches(path));
}
