import { createHash } from 'node:crypto';
import { JobError, mapConcurrently } from '@pravega-stream-tools/base';
import { draftTarget, joinPath, nameOf, type Storage } from '@pravega-stream-tools/storage';
import type { EntryLog, LogEntry, LogStore } from '../log-store.ts';

/** Names are padded so that every back end lists them in order. */
const NUMBER_DIGITS = 15;
const ENTRY_NAME = new RegExp(`^\\d{${NUMBER_DIGITS}}$`);

/**
 * A file is this line and then the entry. The line holds the digest of the entry before, which tells the real
 * predecessor from a stray: a file that a frozen instance wrote under a number that had been trimmed free.
 */
const headerOf = (previousDigest: string): string => `log v1 after ${previousDigest}\n`;
const HEADER = /^log v1 after ([0-9a-f]{16})\n$/;
const NO_DIGEST = '0'.repeat(16);
const HEADER_BYTES = headerOf(NO_DIGEST).length;

/** A reading goes round again when an append or a trim overtakes it. */
const MAX_READ_ATTEMPTS = 100;

interface EntryRef {
  readonly number: number;
  readonly digest: string;
}

interface StoredEntry extends EntryRef {
  readonly previousDigest: string;
  readonly bytes: Uint8Array;
}

const START: EntryRef = { number: 0, digest: NO_DIGEST };
const idOf = ({ number, digest }: EntryRef): string => `${number}-${digest}`;
const digestOf = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex').slice(0, 16);

function refOf(id: string | undefined): EntryRef {
  if (id === undefined) return START;
  const [number, digest = ''] = id.split('-');
  return { number: Number(number), digest };
}

/** Whether a path is that of an entry in some job's log. */
export function isLogFile(path: string): boolean {
  const name = nameOf(path);
  return ENTRY_NAME.test(draftTarget(name) ?? name) && /(^|\/)(job|g\d+-s\d+|input-[0-9a-f]{16})\/[^/]+$/.test(path);
}

/** Logs on any storage: one numbered file for each entry, in `<folder>/<log name>/`. */
export class FileLogStore implements LogStore {
  readonly location: string;
  readonly #storage: Storage;
  readonly #folder: string;

  constructor(storage: Storage, folder: string) {
    this.location = joinPath(storage.location, folder);
    this.#storage = storage;
    this.#folder = folder;
  }

  connect(use: 'state' | 'signpost' = 'state'): Promise<void> {
    return this.#storage.connect(use === 'state' ? use : 'write');
  }

  log(name: string): EntryLog {
    return new FileLog(this.#storage, joinPath(this.#folder, name));
  }
}

class FileLog implements EntryLog {
  readonly location: string;
  readonly #storage: Storage;
  readonly #folder: string;

  constructor(storage: Storage, folder: string) {
    this.location = joinPath(storage.location, folder);
    this.#storage = storage;
    this.#folder = folder;
  }

  async read(after?: string): Promise<LogEntry[]> {
    let known = after === undefined ? undefined : refOf(after);
    const fetched = new Map<number, StoredEntry | undefined>();
    let { numbers } = await this.#list();
    for (let attempt = 0; attempt < MAX_READ_ATTEMPTS; attempt++) {
      const run = newestRun(numbers, (number, next) => number + 1 === next);
      const from = known && run.includes(known.number) ? known : undefined;
      const wanted = run.filter((number) => number > (from?.number ?? 0));
      if (wanted.length === 0) return [];
      const stored = await mapConcurrently(wanted, async (number) => fetched.get(number) ?? this.#readEntry(number));
      wanted.forEach((number, index) => void fetched.set(number, stored[index]));
      // A file may have been trimmed, and a stray put in its place, since it was listed. The last file never is,
      // and it vouches for those before it.
      ({ numbers } = await this.#list());
      if (numbers.at(-1) !== wanted.at(-1) || !stored.every((entry) => entry !== undefined)) continue;
      const entries = newestRun(stored, (entry, next) => entry.digest === next.previousDigest);
      const first = stored[0];
      if (from && first && entries[0] === first && first.previousDigest !== from.digest) {
        known = undefined;
        continue;
      }
      return entries.map((entry) => ({ id: idOf(entry), bytes: entry.bytes }));
    }
    throw new JobError('state-unsteady', `The files in ${this.location} keep changing while they are read.`, {
      retryable: true,
    });
  }

  async append(after: string | undefined, bytes: Uint8Array): Promise<string | undefined> {
    const previous = refOf(after);
    const number = previous.number + 1;
    const file = Buffer.concat([Buffer.from(headerOf(previous.digest)), bytes]);
    if (!(await this.#storage.createExclusive(this.#pathOf(number), file))) return undefined;
    // The number may have been free because it was trimmed, rather than because it is the next.
    const { numbers, drafts } = await this.#list();
    if (numbers.at(-1) !== number || (after !== undefined && numbers.at(-2) !== previous.number)) return undefined;
    for (const draft of drafts) if (draft.number <= number) await this.#storage.delete(draft.path);
    return idOf({ number, digest: digestOf(bytes) });
  }

  async trimBefore(id: string): Promise<void> {
    const keepFrom = refOf(id).number;
    for (const number of (await this.#list()).numbers) {
      if (number < keepFrom) await this.#storage.delete(this.#pathOf(number));
    }
  }

  #pathOf(number: number): string {
    return `${this.#folder}/${String(number).padStart(NUMBER_DIGITS, '0')}`;
  }

  async #list(): Promise<{ numbers: number[]; drafts: { path: string; number: number }[] }> {
    const numbers: number[] = [];
    const drafts: { path: string; number: number }[] = [];
    for await (const { path } of this.#storage.list(this.#folder)) {
      const name = nameOf(path);
      const target = draftTarget(name);
      if (ENTRY_NAME.test(name)) numbers.push(Number(name));
      else if (target !== undefined) drafts.push({ path, number: Number(target) });
    }
    return { numbers: numbers.sort((a, b) => a - b), drafts };
  }

  async #readEntry(number: number): Promise<StoredEntry | undefined> {
    const path = this.#pathOf(number);
    const file = await this.#storage.read(path);
    if (!file) return undefined;
    const previousDigest = HEADER.exec(file.toString('latin1', 0, HEADER_BYTES))?.[1];
    if (previousDigest === undefined) {
      throw new JobError(
        'state-damaged',
        `The state file ${this.#storage.location}/${path} is damaged, or comes from a newer version. Restore the state from a backup, or run that version.`,
      );
    }
    const bytes = file.subarray(HEADER_BYTES);
    return { number, digest: digestOf(bytes), previousDigest, bytes };
  }
}

/** The longest tail of `items` in which each one leads to the next. */
function newestRun<T>(items: readonly T[], leadsTo: (item: T, next: T) => boolean): T[] {
  let start = items.length - 1;
  while (start > 0 && leadsTo(items[start - 1]!, items[start]!)) start--;
  return items.slice(Math.max(0, start));
}
