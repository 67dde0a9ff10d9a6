import type { Table } from '../model/catalog.ts';
import type { DataFile } from '../model/data-file.ts';
import { specOf, type TableMetadata } from '../model/metadata.ts';
import { encodeAvro } from './avro-file.ts';
import { entryReader, entryWriter } from './entry-records.ts';
import type {
  EntryStatus,
  FileCounts,
  ManifestEntry,
  ManifestFile,
  ManifestSummary,
  NewEntry,
} from './manifest-types.ts';
import { PartitionColumn, schemaForSpec } from './partition-columns.ts';
import { readAvro } from './read-avro.ts';

export interface EncodedManifest {
  readonly bytes: Buffer;
  readonly summary: ManifestSummary;
}

/** With the entries of deleted files too. */
export async function readManifest(table: Table, manifest: ManifestFile): Promise<ManifestEntry[]> {
  const columns = PartitionColumn.allOf(table.metadata, manifest.specId);
  return readAvro(table, manifest.location, (schema) => entryReader(schema, manifest, columns), manifest.size);
}

/** The entries are all of data files, or all of delete files. */
export async function encodeManifest(
  metadata: TableMetadata,
  specId: number,
  entries: readonly NewEntry[],
): Promise<EncodedManifest> {
  const dataFiles = entries.filter((entry) => entry.content === 'data').length;
  if (dataFiles > 0 && dataFiles < entries.length) throw new Error('A manifest cannot mix data and delete files');
  const content = dataFiles === entries.length ? 'data' : 'deletes';
  const columns = PartitionColumn.allOf(metadata, specId);
  const tableSchema = schemaForSpec(metadata, specId);
  const properties = {
    schema: JSON.stringify(tableSchema),
    'schema-id': String(tableSchema['schema-id']),
    'partition-spec': JSON.stringify(specOf(metadata, specId).fields),
    'partition-spec-id': String(specId),
    'format-version': '2',
    content,
  };
  const { schema, records } = entryWriter(columns, entries);
  const partitions = columns.map((column, index) =>
    column.summarize(entries.map(({ file }) => file.partition[index]!)),
  );
  const lowest = entries.reduce(
    (min, { status, sequenceNumber = min }) => (status === 'deleted' ? min : Math.min(min, sequenceNumber)),
    Number.POSITIVE_INFINITY,
  );
  return {
    bytes: await encodeAvro(schema, properties, records),
    summary: {
      specId,
      content,
      ...countsOf(entries),
      ...(Number.isFinite(lowest) && { minSequenceNumber: lowest }),
      ...(partitions.every((each) => each !== undefined) && { partitions }),
      changes: changesOf(entries),
    },
  };
}

/** Its entries inherit their snapshot and sequence number, so it serves for every try of a commit. */
export function encodeAddedManifest(
  metadata: TableMetadata,
  specId: number,
  files: readonly DataFile[],
): Promise<EncodedManifest> {
  const entries = files.map((file): NewEntry => ({ status: 'added', content: 'data', file }));
  return encodeManifest(metadata, specId, entries);
}

export function countsOf(entries: readonly NewEntry[]): Record<EntryStatus, FileCounts> {
  const count = (status: EntryStatus): FileCounts => {
    const matching = entries.filter((entry) => entry.status === status);
    return { files: matching.length, rows: matching.reduce((sum, { file }) => sum + file.rows, 0) };
  };
  return { added: count('added'), existing: count('existing'), deleted: count('deleted') };
}

function changesOf(entries: readonly NewEntry[]): Record<string, number> {
  const changes: Record<string, number> = {};
  const add = (key: string, amount: number): void => {
    changes[key] = (changes[key] ?? 0) + amount;
  };
  for (const { status, content, file } of entries) {
    if (status === 'existing') continue;
    const verb = status === 'added' ? 'added' : 'removed';
    add(`${verb}-files-size`, file.size);
    add(content === 'data' ? `${status}-data-files` : `${verb}-delete-files`, 1);
    add(content === 'data' ? `${status}-records` : `${verb}-${content}`, file.rows);
  }
  return changes;
}
