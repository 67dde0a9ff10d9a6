// The numbers are the field ids of Iceberg's spec.
import { JobError } from '@pravega-stream-tools/base';
import type { Table } from '../model/catalog.ts';
import { currentSnapshotOf, type Snapshot } from '../model/metadata.ts';
import { type AvroRecord, encodeAvro, listOf, optional, record, required } from './avro-file.ts';
import { countsOf, readManifest } from './manifest.ts';
import type { ManifestEntry, ManifestFile, PartitionSummary } from './manifest-types.ts';
import { readAvro } from './read-avro.ts';

const PARTITION_SUMMARY = record('r508', [
  required(509, 'contains_null', 'boolean'),
  optional(518, 'contains_nan', 'boolean'),
  optional(510, 'lower_bound', 'bytes'),
  optional(511, 'upper_bound', 'bytes'),
]);

const MANIFEST_FILE = record('manifest_file', [
  required(500, 'manifest_path', 'string'),
  required(501, 'manifest_length', 'long'),
  required(502, 'partition_spec_id', 'int'),
  required(517, 'content', 'int'),
  required(515, 'sequence_number', 'long'),
  required(516, 'min_sequence_number', 'long'),
  required(503, 'added_snapshot_id', 'long'),
  required(504, 'added_files_count', 'int'),
  required(505, 'existing_files_count', 'int'),
  required(506, 'deleted_files_count', 'int'),
  required(512, 'added_rows_count', 'long'),
  required(513, 'existing_rows_count', 'long'),
  required(514, 'deleted_rows_count', 'long'),
  optional(507, 'partitions', listOf(508, PARTITION_SUMMARY)),
  optional(519, 'key_metadata', 'bytes'),
]);

/** Empty for no snapshot. */
export async function readManifestList(table: Table, snapshot: Snapshot | undefined): Promise<ManifestFile[]> {
  if (!snapshot) return [];
  if (!snapshot['manifest-list']) {
    throw new JobError(
      'table-unsupported',
      `Snapshot ${snapshot['snapshot-id']} of ${table.metadata.location} has no manifest list. Expire it with the engine that wrote it.`,
    );
  }
  const manifests = await readAvro(table, snapshot['manifest-list'], () => (each) => fromRecord(each, snapshot));
  for (const [index, manifest] of manifests.entries()) {
    // Version 1 may leave out the counts, which a list of version 2 needs.
    const { added, existing, deleted } = manifest;
    if ([added, existing, deleted].every(({ files, rows }) => files >= 0 && rows >= 0)) continue;
    manifests[index] = { ...manifest, ...countsOf(await readManifest(table, manifest)) };
  }
  return manifests;
}

export function encodeManifestList(snapshot: Snapshot, manifests: readonly ManifestFile[]): Promise<Buffer> {
  const properties = {
    'snapshot-id': String(snapshot['snapshot-id']),
    'parent-snapshot-id': String(snapshot['parent-snapshot-id'] ?? null),
    'sequence-number': String(snapshot['sequence-number']),
    'format-version': '2',
  };
  return encodeAvro(MANIFEST_FILE, properties, manifests.map(toRecord));
}

export const hasLiveFiles = ({ added, existing }: ManifestFile): boolean => added.files + existing.files > 0;

/** The data and delete files of a snapshot, by default the current one. It holds one manifest at a time. */
export async function* liveFiles(
  table: Table,
  snapshot: Snapshot | undefined = currentSnapshotOf(table.metadata),
): AsyncGenerator<ManifestEntry> {
  for (const manifest of (await readManifestList(table, snapshot)).filter(hasLiveFiles)) {
    for (const entry of await readManifest(table, manifest)) if (entry.status !== 'deleted') yield entry;
  }
}

function fromRecord(each: AvroRecord, snapshot: Snapshot): ManifestFile {
  if (typeof each._500 !== 'string') throw new Error('it is not a manifest list');
  const count = (value: unknown): number => Number(value ?? -1);
  const text = (bound: unknown): string | undefined => (bound as Buffer | null)?.toString('base64');
  return {
    location: each._500,
    size: each._501 as number,
    specId: each._502 as number,
    content: each._517 ? 'deletes' : 'data',
    sequenceNumber: Number(each._515 ?? 0),
    minSequenceNumber: Number(each._516 ?? 0),
    snapshotId: BigInt((each._503 as bigint | null) ?? snapshot['snapshot-id']),
    added: { files: count(each._504), rows: count(each._512) },
    existing: { files: count(each._505), rows: count(each._513) },
    deleted: { files: count(each._506), rows: count(each._514) },
    partitions: (each._507 as AvroRecord[] | null)?.map(
      (field): PartitionSummary => ({
        containsNull: field._509 as boolean,
        containsNan: (field._518 as boolean | null) ?? undefined,
        lower: text(field._510),
        upper: text(field._511),
      }),
    ),
    keyMetadata: (each._519 as Buffer | null) ?? undefined,
  };
}

function toRecord(manifest: ManifestFile): AvroRecord {
  const bytes = (bound: string | undefined): Buffer | null =>
    bound === undefined ? null : Buffer.from(bound, 'base64');
  const partitions = manifest.partitions?.map((field) => ({
    _509: field.containsNull,
    _518: field.containsNan ?? null,
    _510: bytes(field.lower),
    _511: bytes(field.upper),
  }));
  return {
    _500: manifest.location,
    _501: manifest.size,
    _502: manifest.specId,
    _517: manifest.content === 'data' ? 0 : 1,
    _515: manifest.sequenceNumber,
    _516: manifest.minSequenceNumber,
    _503: manifest.snapshotId,
    _504: manifest.added.files,
    _505: manifest.existing.files,
    _506: manifest.deleted.files,
    _512: manifest.added.rows,
    _513: manifest.existing.rows,
    _514: manifest.deleted.rows,
    _507: partitions ?? null,
    _519: manifest.keyMetadata ?? null,
  };
}
