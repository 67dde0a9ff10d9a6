// A manifest's entries as Avro records. The numbers are the field ids of Iceberg's spec.
import type { ColumnMetrics } from '../model/data-file.ts';
import { type AvroField, type AvroRecord, type AvroSchema, listOf, optional, record, required } from './avro-file.ts';
import type { EntryStatus, FileContent, ManifestEntry, ManifestFile, NewEntry } from './manifest-types.ts';
import type { PartitionColumn } from './partition-columns.ts';

const STATUSES: readonly EntryStatus[] = ['existing', 'added', 'deleted'];
const CONTENTS: readonly FileContent[] = ['data', 'position-deletes', 'equality-deletes'];

/** Each is a map from a column's id. A map's values have the id after that of its keys. */
const METRICS = [
  { metric: 'size', id: 108, name: 'column_sizes', keyId: 117, type: 'long' },
  { metric: 'values', id: 109, name: 'value_counts', keyId: 119, type: 'long' },
  { metric: 'nulls', id: 110, name: 'null_value_counts', keyId: 121, type: 'long' },
  { metric: 'nans', id: 137, name: 'nan_value_counts', keyId: 138, type: 'long' },
  { metric: 'lower', id: 125, name: 'lower_bounds', keyId: 126, type: 'bytes' },
  { metric: 'upper', id: 128, name: 'upper_bounds', keyId: 129, type: 'bytes' },
] as const;

function fileFields(partition: readonly AvroField[]): AvroField[] {
  return [
    required(134, 'content', 'int'),
    required(100, 'file_path', 'string'),
    required(101, 'file_format', 'string'),
    required(102, 'partition', record('r102', partition)),
    required(103, 'record_count', 'long'),
    required(104, 'file_size_in_bytes', 'long'),
    ...METRICS.map(({ id, name, keyId, type }) => {
      const pair = record(`k${keyId}_v${keyId + 1}`, [
        required(keyId, 'key', 'int'),
        required(keyId + 1, 'value', type),
      ]);
      return optional(id, name, { type: 'array', logicalType: 'map', items: pair });
    }),
    optional(132, 'split_offsets', listOf(133, 'long')),
    optional(143, 'referenced_data_file', 'string'),
  ];
}

/** With those that version 1 had and version 2 forbids. */
const KNOWN_IDS = new Set([...fileFields([]).map((field) => field['field-id']), 105, 106, 107]);

function otherFieldsOf(entries: readonly NewEntry[]): AvroField[] {
  const byId = new Map<number, AvroField>();
  for (const { otherFields = [] } of entries) for (const { field } of otherFields) byId.set(field['field-id'], field);
  // Entries of other manifests may lack them.
  return [...byId].map(([id, field]) => {
    const type = Array.isArray(field.type) ? field.type.find((branch) => branch !== 'null') : field.type;
    return { ...field, ...optional(id, field.name, type) };
  });
}

export function entryWriter(
  columns: readonly PartitionColumn[],
  entries: readonly NewEntry[],
): { schema: AvroSchema; records: Iterable<AvroRecord> } {
  const others = otherFieldsOf(entries);
  const schema = record('manifest_entry', [
    required(0, 'status', 'int'),
    optional(1, 'snapshot_id', 'long'),
    optional(3, 'sequence_number', 'long'),
    optional(4, 'file_sequence_number', 'long'),
    required(2, 'data_file', record('r2', [...fileFields(columns.map((column) => column.avroField)), ...others])),
  ]);
  function* records(): Generator<AvroRecord> {
    for (const entry of entries) {
      if (entry.status !== 'added' && entry.sequenceNumber === undefined) {
        throw new Error(`The ${entry.status} entry of ${entry.file.location} has no sequence number`);
      }
      yield {
        _0: STATUSES.indexOf(entry.status),
        _1: entry.snapshotId ?? null,
        _3: entry.sequenceNumber ?? null,
        _4: entry.fileSequenceNumber ?? null,
        _2: fileRecord(entry, columns, others),
      };
    }
  }
  return { schema, records: records() };
}

function fileRecord(entry: NewEntry, columns: readonly PartitionColumn[], others: readonly AvroField[]): AvroRecord {
  const { file } = entry;
  if (file.partition.length !== columns.length) throw new Error(`${file.location} belongs to another partition spec`);
  const result: AvroRecord = {
    _134: CONTENTS.indexOf(entry.content),
    _100: file.location,
    _101: entry.format ?? 'PARQUET',
    _102: Object.fromEntries(columns.map((column, index) => [column.key, column.toAvro(file.partition[index]!)])),
    _103: file.rows,
    _104: file.size,
    _132: file.splitOffsets.length > 0 ? file.splitOffsets : null,
    _143: entry.referencedDataFile ?? null,
  };
  for (const { metric, id, keyId } of METRICS) {
    const [key, value] = [`_${keyId}`, `_${keyId + 1}`];
    const pairs = file.columns.flatMap<object>(({ fieldId, [metric]: each }) =>
      each === undefined ? [] : { [key]: fieldId, [value]: typeof each === 'number' ? each : Buffer.from(each) },
    );
    result[`_${id}`] = pairs.length > 0 ? pairs : null;
  }
  for (const field of others) result[`_${field['field-id']}`] = null;
  for (const { field, value } of entry.otherFields ?? []) result[`_${field['field-id']}`] = value;
  return result;
}

export function entryReader(
  schema: AvroSchema,
  manifest: ManifestFile,
  columns: readonly PartitionColumn[],
): (record: AvroRecord) => ManifestEntry {
  const fileSchema = schema.fields.find((field) => field['field-id'] === 2)?.type as AvroSchema | undefined;
  if (!fileSchema) throw new Error('it is not a manifest');
  const others = fileSchema.fields.filter((field) => !KNOWN_IDS.has(field['field-id']));
  return (entry) => {
    const file = entry._2 as AvroRecord;
    const [status, content] = [STATUSES[entry._0 as number], CONTENTS[(file._134 ?? 0) as number]];
    if (!status || !content) throw new Error('an entry has an unknown status or content');
    // Version 1 had no sequence numbers, and all its files count as having 0.
    const inherited = status === 'added' || manifest.sequenceNumber === 0 ? manifest.sequenceNumber : undefined;
    const sequenceNumber = (entry._3 as number | null) ?? inherited;
    if (sequenceNumber === undefined && status === 'existing') throw new Error('an entry has no sequence number');
    return {
      status,
      snapshotId: BigInt((entry._1 as bigint | null) ?? manifest.snapshotId),
      sequenceNumber: sequenceNumber ?? manifest.sequenceNumber,
      fileSequenceNumber: (entry._4 as number | null) ?? inherited,
      content,
      specId: manifest.specId,
      format: (file._101 as string).toUpperCase(),
      referencedDataFile: (file._143 as string | null) ?? undefined,
      file: {
        location: file._100 as string,
        size: file._104 as number,
        rows: file._103 as number,
        partition: columns.map((column) => column.fromAvro((file._102 as AvroRecord)[column.key])),
        columns: metricsOf(file),
        splitOffsets: (file._132 as number[] | null) ?? [],
      },
      otherFields: others
        .map((field) => ({ field, value: file[`_${field['field-id']}`] ?? null }))
        .filter(({ value }) => value !== null),
    };
  };
}

function metricsOf(file: AvroRecord): ColumnMetrics[] {
  const columns = new Map<number, { fieldId: number; [metric: string]: unknown }>();
  for (const { metric, id, keyId } of METRICS) {
    const [key, value] = [`_${keyId}`, `_${keyId + 1}`] as const;
    for (const pair of (file[`_${id}`] as AvroRecord[] | null) ?? []) {
      const fieldId = pair[key] as number;
      const column = columns.get(fieldId) ?? { fieldId };
      column[metric] = pair[value];
      columns.set(fieldId, column);
    }
  }
  return [...columns.values()];
}
