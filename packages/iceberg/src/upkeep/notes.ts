/** Upkeep notes down what may become litter before it does, so that a later run can clear up after a killed one. */
import { type Clock, JobError } from '@pravega-stream-tools/base';
import { draftTarget, nameOf } from '@pravega-stream-tools/storage';
import type { Table } from '../model/catalog.ts';
import { CLEARED_UNTIL, countProperty } from './policy.ts';

const HOUR_MS = 3600_000;

/** A table that was renamed keeps its location, and a new one may get the same. */
const notesFolderOf = ({ metadata }: Table): string => `_upkeep/${metadata['table-uuid']}`;

/** How long each kind of note is left alone. */
const WAIT_MS = {
  /** Files are being written whose names hold the note's id. */
  writing: 6 * HOUR_MS,
  /** Snapshots are being expired. */
  expiring: 6 * HOUR_MS,
  /** Nothing reaches these files, but a query that began earlier may need them. */
  waiting: HOUR_MS,
} as const;

export interface Note {
  readonly path: string;
  readonly kind: keyof typeof WAIT_MS;
  readonly time: number;
  /** Sixteen hex digits. */
  readonly id: string;
}

/** Locations of what may no longer be needed. */
export interface Litter {
  /** Manifest lists, with all that they lead to. */
  readonly lists: readonly string[];
  readonly files: readonly string[];
}

export const NO_LITTER: Litter = { lists: [], files: [] };

export async function writeNote(table: Table, clock: Clock, kind: Note['kind'], litter = NO_LITTER): Promise<Note> {
  // A clock that is behind must not make new work look cleared.
  const time = Math.max(Math.floor(clock.now()), clearedUntil(table) + 1);
  const id = Array.from({ length: 16 }, () => Math.floor(clock.random() * 16).toString(16)).join('');
  const path = `${notesFolderOf(table)}/${time}-${id}.${kind}`;
  if (!(await table.storage.createExclusive(path, Buffer.from(JSON.stringify(litter))))) {
    throw new JobError('part-name-taken', `${table.locationOf(path)} is there already. Try again.`);
  }
  return { path, kind, time, id };
}

export function clearedUntil({ metadata }: Table): number {
  return countProperty(metadata, CLEARED_UNTIL) ?? 0;
}

/** Those whose wait is over, the oldest first. The draft of a note counts as one, with no litter. */
export async function dueNotes(table: Table, now: number): Promise<Note[]> {
  const notes: Note[] = [];
  for await (const { path } of table.storage.list(notesFolderOf(table))) {
    const name = draftTarget(nameOf(path)) ?? nameOf(path);
    const match = /^(\d+)-([0-9a-f]{16})\.(writing|expiring|waiting)$/.exec(name);
    if (match) notes.push({ path, time: Number(match[1]), id: match[2]!, kind: match[3] as Note['kind'] });
  }
  return notes.filter(({ kind, time }) => now - time > WAIT_MS[kind]).sort((a, b) => a.time - b.time);
}

export async function litterOf(table: Table, { path }: Note): Promise<Litter> {
  const bytes = draftTarget(nameOf(path)) === undefined ? await table.storage.read(path) : undefined;
  if (!bytes) return NO_LITTER;
  const isList = (value: unknown): boolean => Array.isArray(value) && value.every((each) => typeof each === 'string');
  try {
    const litter = JSON.parse(bytes.toString()) as Litter;
    if (isList(litter.lists) && isList(litter.files)) return litter;
  } catch {
    // Reported below.
  }
  throw new JobError('state-damaged', `${table.locationOf(path)} is damaged. Delete it.`);
}
