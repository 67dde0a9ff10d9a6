import { UsageError } from '@pravega-stream-tools/base';
import type { TableDefinition } from '../model/changes.ts';
import { columnsById, TOP } from '../model/columns.ts';
import type { TableMetadata } from '../model/metadata.ts';
import type { PartitionField, TableSchema } from '../model/schema.ts';
import {
  columnIdAt,
  NO_PARTITION_ID,
  newPartitionField,
  overlaps,
  suits,
  unsuitedError,
} from '../partitions/partition-fields.ts';
import { type PartitionTerm, termText } from '../partitions/partition-options.ts';
import { type ColumnNotes, NOTES_PROPERTY, notesText, typeNote } from './column-notes.ts';
import { jobSchemaOf } from './job-schema.ts';
import { EXTRA_COLUMN, NewColumns } from './new-columns.ts';
import { openRows, wantedColumnsOf } from './open-rows.ts';
import { WAITING_PROPERTY } from './table-growth.ts';
import type { RowSettings } from './table-rows.ts';

export async function newTable(settings: RowSettings): Promise<TableDefinition> {
  const job = await jobSchemaOf(settings);
  // It says how to come by a schema.
  if (!job.given && !settings.inferSchema) await job.formats.loadSchema(settings, 'Parquet');
  const made = new NewColumns(0);
  const wanted = wantedColumnsOf(job, settings.flatten);
  const schema: TableSchema = {
    type: 'struct',
    'schema-id': 0,
    fields: made.fields(job.keepsExtra ? [...wanted, EXTRA_COLUMN] : wanted, [], ''),
  };
  if (job.given) made.notes.set(TOP, { nulls: typeNote(job.given, '').nulls });

  const { fields, waiting } = partitioningOf(settings['iceberg.partitionBy'] ?? [], schema, made.notes);
  if (waiting[0] && job.unknownFields !== 'add') {
    throw new UsageError(
      `--iceberg.partitionBy has ${termText(waiting[0])}, but the schema has no field ${JSON.stringify(waiting[0].path)} outside arrays and maps.`,
    );
  }
  const definition = {
    schema,
    spec: { 'spec-id': 0, fields },
    properties: {
      [NOTES_PROPERTY]: notesText(made.notes, schema),
      ...(waiting.length > 0 && { [WAITING_PROPERTY]: JSON.stringify(waiting) }),
    },
  };
  // No table is created that the job would then refuse.
  await openRows(metadataOf(definition, made.lastId), settings);
  return definition;
}

function partitioningOf(
  terms: readonly PartitionTerm[],
  schema: TableSchema,
  notes: ColumnNotes,
): { fields: PartitionField[]; waiting: PartitionTerm[] } {
  const columns = columnsById(schema);
  const ids = terms.map(({ path }) => columnIdAt(schema, path, (id) => notes.get(id)?.keys ?? []));
  const fields: PartitionField[] = [];
  for (const [index, term] of terms.entries()) {
    const twin = terms
      .slice(0, index)
      .find(
        (other, i) => (ids[i] ?? other.path) === (ids[index] ?? term.path) && overlaps(other.transform, term.transform),
      );
    if (twin) throw new UsageError(`--iceberg.partitionBy has both ${termText(twin)} and ${termText(term)}. Keep one.`);
    const source = columns.get(ids[index] ?? TOP);
    if (!source) continue;
    if (!suits(term, source)) {
      const isNanos = notes.get(source.id)?.time?.unit === 'nanos';
      const advice = isNanos
        ? 'Iceberg has no nanoseconds. Make the field a timestamp-micros with "inputUnit": "ns", or use truncate.'
        : 'Change the transform, or the type of the field.';
      throw unsuitedError(term, source, advice);
    }
    fields.push(newPartitionField(term.transform, source, NO_PARTITION_ID + 1 + fields.length, fields, columns));
  }
  return { fields, waiting: terms.filter((_, index) => ids[index] === undefined) };
}

/** The table as it will be before its first commit. */
export function metadataOf({ schema, spec, properties }: TableDefinition, lastColumnId: number): TableMetadata {
  return {
    'format-version': 2,
    'table-uuid': '',
    location: '',
    'last-sequence-number': 0,
    'last-updated-ms': 0,
    'last-column-id': lastColumnId,
    schemas: [schema],
    'current-schema-id': 0,
    'partition-specs': [spec],
    'default-spec-id': 0,
    'last-partition-id': NO_PARTITION_ID + spec.fields.length,
    properties,
    snapshots: [],
    refs: {},
    'snapshot-log': [],
    'metadata-log': [],
  };
}
