// A mark is a table property, since that outlives the compaction and expiry that remove a snapshot and its summary.
import { JobError } from '@pravega-stream-tools/base';
import type { Properties, TableMetadata } from '../model/metadata.ts';

const PREFIX = 'pravega-stream-tools.commit.';
const MARK_TEXT = /^(\d+(?:\.\d+)*)( lost)?$/;

/** One writer's commit. Its sequence rises with each, and sequences compare element by element. */
export interface CommitMark {
  /** Such as `<jobId>.<subtask>`. */
  readonly key: string;
  readonly sequence: readonly number[];
}

export interface StoredMark extends CommitMark {
  /** That commit's files were gone, and it added none. */
  readonly isLost: boolean;
}

/** The table's mark is lower or absent; equal; equal and flagged lost; higher. */
export type MarkState = 'due' | 'committed' | 'lost' | 'overtaken';

export function markProperty({ key, sequence, isLost }: StoredMark): Properties {
  const text = sequence.join('.') + (isLost ? ' lost' : '');
  if (!MARK_TEXT.test(text)) throw new Error(`A mark cannot have the sequence ${text}`);
  return { [PREFIX + key]: text };
}

function storedMark({ properties, location }: TableMetadata, key: string): StoredMark | undefined {
  const text = properties[PREFIX + key];
  if (text === undefined) return undefined;
  const [, sequence, lost] = MARK_TEXT.exec(text) ?? [];
  if (sequence) return { key, sequence: sequence.split('.').map(Number), isLost: lost !== undefined };
  throw new JobError(
    'table-damaged',
    `The property ${PREFIX}${key} of the table at ${location} was changed, so what is committed is unknown. Restore it from earlier metadata.`,
  );
}

export const isMarkProperty = (name: string): boolean => name.startsWith(PREFIX);

export function marksOf(metadata: TableMetadata): StoredMark[] {
  const names = Object.keys(metadata.properties).filter(isMarkProperty);
  return names.sort().map((name) => storedMark(metadata, name.slice(PREFIX.length))!);
}

export function markStateOf(metadata: TableMetadata, { key, sequence }: CommitMark): MarkState {
  const stored = storedMark(metadata, key);
  if (!stored) return 'due';
  const lead = compareSequences(stored.sequence, sequence);
  if (lead !== 0) return lead < 0 ? 'due' : 'overtaken';
  return stored.isLost ? 'lost' : 'committed';
}

/** Negative when `one` is the earlier. */
export function compareSequences(one: readonly number[], other: readonly number[]): number {
  for (let index = 0; index < Math.max(one.length, other.length); index++) {
    const lead = (one[index] ?? -1) - (other[index] ?? -1);
    if (lead !== 0) return lead;
  }
  return 0;
}

/** A mark never falls, unless the table's metadata was put back or written over. */
export function checkStillCommitted(metadata: TableMetadata, marks: readonly CommitMark[]): void {
  const gone = marks.find((mark) => markStateOf(metadata, mark) === 'due');
  if (!gone) return;
  throw new JobError(
    'table-damaged',
    `The table at ${metadata.location} no longer has this job's commit ${gone.sequence.join('.')} in ${PREFIX}${gone.key}, so it may lack those events. ` +
      'Its metadata was put back or written over. Restore the latest, or purge the job and write a new table.',
  );
}
