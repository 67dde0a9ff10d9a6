import { crc32 } from 'node:zlib';
import { JobError, type Json, option } from '@pravega-stream-tools/base';
import {
  type FileInfo,
  openStorage,
  type Storage,
  type StorageEnvironment,
  type StorageSettings,
} from '@pravega-stream-tools/storage';
import type { Positions } from '../../checkpoint/subtask-records.ts';
import { ownFoldersOf } from '../../engine/own-files.ts';
import type { Source, SourceContext, SourceItem } from '../../engine/source.ts';
import { decodeBase64Lines } from './base64-lines.ts';
import { FILE_LAYOUTS, type FileLayout } from './file-events.ts';
import { type InputAddress, listInputFiles, parseInputAddress, refuseOutputInside } from './input-files.ts';
import { type FilePosition, isReadToEnd, readFile } from './read-file.ts';
import { withoutOwnFiles } from './without-own-files.ts';

/** So many of the largest files are dealt out in turn. The rest, being many and smaller, even out by hash. */
const MAX_RANKED_FILES = 512;

export const fileInputOptions = {
  'input-fileFormat': option.choice(FILE_LAYOUTS, {
    help: 'What an input file holds: an event a line, a JSON array of events, JSON values however spaced, or an event in base64 a line.',
    default: 'auto',
    example: 'lines',
  }),
} as const;

export type FileSourceSettings = StorageSettings & {
  readonly 'input-fileFormat'?: FileLayout;
  readonly maxEventSize: number;
  readonly onTruncation?: string;
  readonly output?: string;
};

/** A stored format: the hashed paths of the largest files at the job's first start, largest first. */
type FileStart = { readonly v: 1; readonly ranked: readonly number[] };

function checkVersion<T extends { readonly v: 1 }>(stored: Json): T {
  if ((stored as T | null)?.v === 1) return stored as T;
  throw new JobError(
    'state-version',
    "The job's position in its input files has a format that this version cannot read. Run the version that wrote it, or a newer one.",
  );
}

/** A split is `<lane>:<path>`. The lane says who reads the file, and is the same for the job's whole life. */
function splitNamer(start: Json): (path: string) => string {
  const ranks = new Map(checkVersion<FileStart>(start).ranked.map((hash, rank) => [hash, rank]));
  return (path) => {
    const hash = crc32(path);
    // The low bits of a CRC follow the digits of numbered names too closely.
    return `${ranks.get(hash) ?? Math.imul(hash, 0x9e3779b1) >>> 12}:${path}`;
  };
}

function positionIn(positions: Positions | undefined, split: string): FilePosition | undefined {
  const stored = positions?.[split];
  return stored && checkVersion<FilePosition>(stored.at);
}

/** Takes out of a listing what must not be read, and says so once a job if it is given a context. */
type Sift = (files: FileInfo[], context?: SourceContext) => Promise<FileInfo[]>;

/** Reads files one after another. No file is ever marked as finished, since it may grow before the next run. */
export class FileSource implements Source {
  readonly identity: string;
  readonly #storage: Storage;
  readonly #rest: string;
  readonly #settings: FileSourceSettings;
  readonly #sift: Sift;

  constructor(
    storage: Storage,
    address: Omit<InputAddress, 'base'>,
    settings: FileSourceSettings,
    sift: Sift = async (files) => files,
  ) {
    this.#sift = sift;
    this.identity = address.identity;
    this.#storage = storage;
    this.#rest = address.rest;
    this.#settings = settings;
  }

  async connect(firstStart: boolean): Promise<void> {
    await this.#storage.connect('read');
    // Later on, a folder whose files were read and cleared away is just empty.
    if (!firstStart || (await this.#list()).length > 0) return;
    throw new JobError(
      'input-missing',
      `There is no file to read at ${this.#storage.location}/${this.#rest}. Check --input-file: it takes a file, a folder or a quoted pattern, but no pipe, and passes over names that start with . or _ in a folder.`,
    );
  }

  async resolveStart(): Promise<FileStart> {
    const largestFirst = (await this.#list()).sort((a, b) => b.size - a.size);
    return { v: 1, ranked: largestFirst.slice(0, MAX_RANKED_FILES).map(({ path }) => crc32(path)) };
  }

  /** No subtask waits for another, so they need not agree on an end: each reads its files as it finds them. */
  async resolveEnd(): Promise<Json> {
    return 'end of files';
  }

  ownerOf(split: string, parallelism: number): number {
    return Number.parseInt(split, 10) % parallelism;
  }

  async *read(context: SourceContext): AsyncGenerator<SourceItem> {
    const { 'input-fileFormat': layout = 'auto', maxEventSize } = this.#settings;
    const work = await this.#findWork(context);
    let lag = work.reduce((sum, { file }) => sum + file.size, 0);
    context.setLag(lag);
    for (const { split, file } of work) {
      const lagAfter = lag - file.size;
      const steps = readFile({
        storage: this.#storage,
        // The listing may be hours old by now.
        file: (await this.#storage.stat(file.path)) ?? file,
        layout,
        maxEventSize,
        from: positionIn(context.positions, split),
        until: positionIn(context.until, split),
        onBytesRead: (bytes) => {
          context.signal.throwIfAborted();
          lag = Math.max(lagAfter, lag - bytes);
          context.setLag(lag);
        },
      });
      for await (const { batch, recycle, position } of steps) {
        const events = batch && layout === 'base64' ? decodeBase64Lines(batch) : { batch };
        yield { ...events, recycle, positions: { [split]: { at: position } } };
      }
      lag = lagAfter;
      context.setLag(lag);
    }
  }

  async #list(context?: SourceContext): Promise<FileInfo[]> {
    return this.#sift(await listInputFiles(this.#storage, this.#rest), context);
  }

  async #findWork(context: SourceContext): Promise<{ split: string; file: FileInfo }[]> {
    const { positions, until, subtask, parallelism } = context;
    const splitOf = splitNamer(context.start);
    const files = new Map((await this.#list(context)).map((file) => [splitOf(file.path), file]));
    const isWanted = (split: string): boolean => {
      if (this.ownerOf(split, parallelism) !== subtask) return false;
      const from = positionIn(positions, split);
      if (until) return (positionIn(until, split)?.events ?? 0) > (from?.events ?? 0);
      const file = files.get(split);
      return file ? !isReadToEnd(file, from) : from?.whole === undefined;
    };
    for (const split of Object.keys(until ?? positions)) {
      if (!files.has(split) && isWanted(split)) this.#reportGone(split, context);
    }
    return [...files].filter(([split]) => isWanted(split)).map(([split, file]) => ({ split, file }));
  }

  #reportGone(split: string, { until, log, onGap }: SourceContext): void {
    const path = `${this.#storage.location}/${split.slice(split.indexOf(':') + 1)}`;
    if (onGap) {
      onGap(`${path} is gone.`);
      return;
    }
    if (until) throw new JobError('input-gone', `${path} is gone, and has to be read again. Put the file back.`);
    const problem = `${path} is gone, and this job had read only a part of it.`;
    if (this.#settings.onTruncation !== 'skip') {
      throw new JobError(
        'input-gone',
        `${problem} Put the file back, or give --onTruncation skip to go on without it.`,
      );
    }
    log.warn(`${problem} Going on without the rest.`);
  }
}

/** The events in a file, a folder or the files that match a pattern, on any storage. It calls no server yet. */
export async function createFileSource(
  address: string,
  settings: FileSourceSettings,
  environment: StorageEnvironment,
): Promise<Source> {
  const input = parseInputAddress(address);
  if (settings.output) refuseOutputInside(input, parseInputAddress(settings.output));
  return new FileSource(await openStorage(input.base, settings, environment), input, settings, (files, context) =>
    withoutOwnFiles(files, input, ownFoldersOf(environment), context),
  );
}
