import { randomBytes } from 'node:crypto';
import { JobError } from '@pravega-stream-tools/base';
import { type StagingOwner, supersedes } from '../storage.ts';

export const STAGING_FOLDER = '_staging';

/** Returns `path` if it names something below a storage's folder. */
export function checkPath(path: string): string {
  if (path.includes('\0') || path.split('/').some((name) => name === '' || name === '.' || name === '..')) {
    throw new JobError('bad-path', `${JSON.stringify(path)} is not a path below the storage's folder.`);
  }
  return path;
}

/** As `checkPath`, and allows `''` for the top. */
export function checkFolder(folder: string): string {
  return folder === '' ? folder : checkPath(folder);
}

export function joinPath(...parts: string[]): string {
  return parts.filter((part) => part !== '').join('/');
}

export function folderOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}

export function nameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** A name that nobody else will ever use, and that tells who made it. */
export function newStagingName({ jobId, generation, subtask, fence }: StagingOwner): string {
  return `${jobId}-${generation}-${subtask}-${fence}-${randomBytes(8).toString('hex')}`;
}

/** Whether `name` came from `newStagingName` in an instance that `current` supersedes. */
export function isStale(name: string, current: StagingOwner): boolean {
  const match = /^([^-]+)-(\d+)-(\d+)-(\d+)-[0-9a-f]{16}$/.exec(name);
  if (!match) return false;
  const [generation, subtask, fence] = [Number(match[2]), Number(match[3]), Number(match[4])];
  return supersedes(current, { jobId: match[1]!, generation, subtask, fence });
}

/** Where to write a file in full before it takes the name `path`. */
export function newDraftPath(path: string): string {
  return joinPath(folderOf(path), `.${nameOf(path)}.${randomBytes(8).toString('hex')}.draft`);
}

/** The name that a draft was to take; undefined for any other file. */
export function draftTarget(name: string): string | undefined {
  return /^\.(.+)\.[0-9a-f]{16}\.draft$/.exec(name)?.[1];
}

export function noSuchFile(location: string, path: string): JobError {
  return new JobError('file-missing', `There is no file ${location}/${path}. Check the path.`);
}

/** Hadoop, Spark and their relatives pass over such files and folders. */
export function isHiddenName(name: string): boolean {
  return name.startsWith('.') || name.startsWith('_');
}

/** The name from `newStagingName` that a file in the staging folder bears, if any. */
export function stagingNameIn(path: string): string | undefined {
  return /[0-9a-f]{16}-\d+-\d+-\d+-[0-9a-f]{16}/.exec(nameOf(path))?.[0];
}
