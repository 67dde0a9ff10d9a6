/** What a table's properties ask of its upkeep. */
import { JobError } from '@pravega-stream-tools/base';
import { currentSnapshotOf, type Properties, type TableMetadata } from '../model/metadata.ts';

export const MAX_SNAPSHOTS = 'pravega-stream-tools.upkeep.max-snapshots';
/** The table's sequence number when upkeep last fell due. */
export const LAST_ROUND = 'pravega-stream-tools.upkeep.last-round';
/** No work that began at or before this time may be committed, since its files may have been cleared away. */
export const CLEARED_UNTIL = 'pravega-stream-tools.upkeep.cleared-until-ms';

/** For the tables that a job creates. Iceberg's own defaults suit a few commits a day, and not thousands. */
export const OWN_TABLE_PROPERTIES: Properties = {
  [MAX_SNAPSHOTS]: '100',
  'commit.manifest.min-count-to-merge': '10',
  'write.metadata.delete-after-commit.enabled': 'true',
  'write.metadata.previous-versions-max': '20',
};

const MIN_COMMITS_PER_ROUND = 20;
const MAX_COMMITS_PER_ROUND = 200;
/** A round reads every manifest, so a table of many files has fewer rounds. */
const FILES_READ_PER_COMMIT = 1000;

export function commitsPerRound(metadata: TableMetadata): number {
  const files = Number(currentSnapshotOf(metadata)?.summary['total-data-files']) || 0;
  return Math.min(MAX_COMMITS_PER_ROUND, Math.max(MIN_COMMITS_PER_ROUND, files / FILES_READ_PER_COMMIT));
}

/** Whether enough has been committed since the last round. It reads nothing. */
export function isUpkeepDue(metadata: TableMetadata): boolean {
  const commits = metadata['last-sequence-number'] - (Number(metadata.properties[LAST_ROUND]) || 0);
  return commits >= commitsPerRound(metadata);
}

/** A property that cannot be read is an error, since a guess could expire what was to be kept. */
export function countProperty({ properties }: TableMetadata, name: string): number | undefined {
  const text = properties[name];
  if (text === undefined) return undefined;
  if (!/^\+?\d+$/.test(text)) throw badProperty(name, text, 'a whole number');
  return Number(text);
}

export function toggleProperty({ properties }: TableMetadata, name: string): boolean | undefined {
  const text = properties[name];
  if (text === undefined) return undefined;
  if (!/^(true|false)$/i.test(text)) throw badProperty(name, text, 'true or false');
  return text.toLowerCase() === 'true';
}

function badProperty(name: string, text: string, expected: string): JobError {
  const message = `The table's property ${name} must be ${expected}, not ${JSON.stringify(text)}. Correct it.`;
  return new JobError('table-property', message);
}
