import { UsageError } from '@pravega-stream-tools/base';
import { NO_PARTITION_ID, newMetadata } from '../catalogs/folder/apply-change.ts';
import type { TableDefinition } from '../model/changes.ts';
import { columnsById, TOP } from '../model/columns.ts';
import type { PartitionField, TableSchema } from '../model/schema.ts';
import { columnIdAt, newPartitionField, overlaps, suits, unsuitedError } from '../partitions/partition-fields.ts';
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
  await openRows(newMetadata(definition, { uuid: '', location: '', now: 0 }), settings);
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
