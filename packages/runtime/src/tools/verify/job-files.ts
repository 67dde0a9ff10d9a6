import { createHash } from 'node:crypto';
import { JobError } from '@pravega-stream-tools/base';
import {
  DATA_PREFIX,
  DEFAULT_SINK_NAME,
  FileLogStore,
  PartLedger,
  parsePartPath,
  partPath,
  pathsIn,
  readStoredJob,
  STATE_FOLDER,
  type StoredJob,
} from '@pravega-stream-tools/core';
import { type FileInfo, isHiddenName, type Storage } from '@pravega-stream-tools/storage';

/** The files of an output, sorted by what they are to one job. */
export interface JobFiles {
  readonly own: FileInfo[];
  /** How many of `own` are too old for the ledger, and are taken for the job's by their numbers. */
  readonly presumed: number;
  /** The paths that the job published, and that are not there. */
  readonly gone: string[];
  /** Files that no job wrote, with the same bytes as one of `own`. Whoever reads the folder gets their rows twice. */
  readonly copies: { readonly file: FileInfo; readonly original: FileInfo }[];
  readonly others: number;
}

/** Which files a job has published, or may be publishing now. */
export class Claims {
  readonly ledger = new PartLedger();
  readonly pending = new Set<string>();

  constructor({ subtasks }: StoredJob) {
    for (const { blobs, pending } of subtasks) {
      for (const bytes of blobs.get(`sink:${DEFAULT_SINK_NAME}`) ?? []) this.ledger.merge(bytes);
      const staged = pending?.value.staged.find(({ sink }) => sink === DEFAULT_SINK_NAME)?.staged;
      for (const path of pathsIn(staged ?? null)) this.pending.add(path);
    }
  }

  on(path: string): ReturnType<PartLedger['ownership']> | 'pending' {
    const part = parsePartPath(path);
    const ownership = part?.prefix === DATA_PREFIX ? this.ledger.ownership(part) : 'foreign';
    return ownership === 'foreign' && this.pending.has(path) ? 'pending' : ownership;
  }
}

export async function listOutput(storage: Storage): Promise<FileInfo[]> {
  const files: FileInfo[] = [];
  for await (const file of storage.list('', { recursive: true, skip: isHiddenName })) files.push(file);
  return files;
}

async function claimsOfAllJobs(storage: Storage): Promise<Claims[]> {
  const names = new Set<string>();
  for await (const { path } of storage.list(STATE_FOLDER, { recursive: true })) names.add(path.split('/')[1]!);
  const claims: Claims[] = [];
  for (const name of names) {
    const job = await readStoredJob(new FileLogStore(storage, `${STATE_FOLDER}/${name}`)).catch((error: unknown) => {
      // Only a signpost to that job's state is here.
      if (!(error instanceof JobError && ['state-elsewhere', 'state-moving'].includes(error.code))) throw error;
    });
    if (job) claims.push(new Claims(job));
  }
  return claims;
}

async function findCopies(storage: Storage, own: FileInfo[], strangers: FileInfo[]): Promise<JobFiles['copies']> {
  const sizesOf = (files: FileInfo[]): Set<number> => new Set(files.map(({ size }) => size));
  const digestOf = async ({ path }: FileInfo): Promise<string> => {
    const hash = createHash('sha256');
    for await (const piece of storage.readRange(path, 0)) hash.update(piece);
    return hash.digest('base64');
  };
  const ownSizes = sizesOf(own);
  const sameSize = strangers.filter(({ size }) => ownSizes.has(size));
  const jobs = sameSize.length > 0 ? await claimsOfAllJobs(storage) : [];
  const suspects = sameSize.filter(({ path }) => jobs.every((claims) => claims.on(path) === 'foreign'));

  const suspectSizes = sizesOf(suspects);
  const originals = new Map<string, FileInfo>();
  for (const file of own) if (suspectSizes.has(file.size)) originals.set(await digestOf(file), file);
  const copies: JobFiles['copies'] = [];
  for (const file of suspects) {
    const original = originals.get(await digestOf(file));
    if (original) copies.push({ file, original });
  }
  return copies;
}

/** `listing` must be older than `job`, so that a file which the running job publishes meanwhile is no stranger. */
export async function sortFiles(storage: Storage, listing: readonly FileInfo[], job: StoredJob): Promise<JobFiles> {
  const claims = new Claims(job);
  const own: FileInfo[] = [];
  const strangers: FileInfo[] = [];
  let presumed = 0;
  for (const file of listing) {
    const claim = claims.on(file.path);
    if (claim === 'presumed') presumed++;
    if (claim !== 'pending') (claim === 'foreign' ? strangers : own).push(file);
  }
  const listed = new Set(own.map(({ path }) => path));
  const gone: string[] = [];
  for (const part of claims.ledger.listed(DATA_PREFIX)) {
    const path = partPath(part);
    if (listed.has(path)) continue;
    const file = await storage.stat(path);
    if (file) own.push(file);
    else gone.push(path);
  }
  const copies = await findCopies(storage, own, strangers);
  return { own, presumed, gone, copies, others: strangers.length - copies.length };
}
