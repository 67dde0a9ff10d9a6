import { UsageError } from '@pravega-stream-tools/base';
import { EXTRA_FIELD } from '@pravega-stream-tools/formats';
import { TOP } from '../model/columns.ts';
import { currentSchemaOf, specOf, type TableMetadata } from '../model/metadata.ts';
import type { StructField, TableSchema } from '../model/schema.ts';
import { columnIdAt } from '../partitions/partition-fields.ts';
import { type PartitionTerm, termText } from '../partitions/partition-options.ts';
import { Partitioner } from '../partitions/partitioner.ts';
import { type ColumnNotes, storedNotesOf } from './column-notes.ts';
import { EventType } from './event-type.ts';
import { type JobSchema, jobSchemaOf } from './job-schema.ts';
import { SchemaMatch } from './match-schema.ts';
import { metricsMaker } from './metrics.ts';
import { EXTRA_COLUMN, type WantedColumn } from './new-columns.ts';
import { RowSpelling, tableRowLines } from './row-lines.ts';
import { SchemaHistory } from './schema-history.ts';
import { TableGrowth, waitingTermsOf } from './table-growth.ts';
import type { RowSettings, TableRows } from './table-rows.ts';

/** The top-level columns that the Avro schema calls for. */
export function wantedColumnsOf({ given, formats }: JobSchema, flattens: boolean): WantedColumn[] {
  return (given?.fields ?? []).map((field) => ({
    field,
    spreadType: flattens ? formats.flattenedType(field) : undefined,
  }));
}

export async function openRows(metadata: TableMetadata, settings: RowSettings): Promise<TableRows> {
  const job = await jobSchemaOf(settings);
  const { formats } = job;
  const schema = currentSchemaOf(metadata);
  const stored = storedNotesOf(metadata);
  const history = new SchemaHistory(metadata, stored);
  const extra = job.keepsExtra ? extraColumnOf(schema, history) : undefined;
  const columns = schema.fields.filter((column) => column !== extra);

  const match = new SchemaMatch(history, stored);
  if (job.given) match.matchTop(job.given, wantedColumnsOf(job, settings.flatten), columns);
  if (job.keepsExtra && !extra) match.missing.set(TOP, [...(match.missing.get(TOP) ?? []), EXTRA_COLUMN]);
  const notes = new Map([...stored, ...match.notes]);
  if (settings.flatten && !job.given && !columns.some(({ id }) => notes.get(id)?.spread)) {
    throw new UsageError(
      '--flatten needs an Avro schema that names the arrays to flatten. One with those alone will do.',
    );
  }

  const format = new formats.TableFormat(
    { ...new EventType(history, notes, settings.flatten).of(columns, extra), warnings: job.warnings },
    // Until the table has `_extra`, what belongs there must not be dropped.
    {
      ...settings,
      unknownFields: job.keepsExtra && !extra ? 'reject' : job.unknownFields,
      misfitPaths: job.misfitPaths,
    },
  );
  const partitioner = new Partitioner(specOf(metadata), history.columns, format);
  const metricsOf = metricsMaker(history.columns, metadata.properties);
  const growth = new TableGrowth(metadata, stored, extra);
  const leaves = [...history.columns.values()].filter(
    ({ type, name, isRepeated }) => typeof type === 'string' && !(isRepeated && name === 'key'),
  );
  const room = {
    columns: job.maxColumns - leaves.length + (extra ? 1 : 0),
    bytes: formats.MAX_GROWN_BYTES - Buffer.byteLength(JSON.stringify([schema, ...stored.values()])),
  };
  const adds = job.unknownFields === 'add';
  const canWiden = adds && !formats.isUsedUp(room);
  const rowLines = tableRowLines(format.linesById, new RowSpelling(schema, history, notes, extra), partitioner);

  return {
    format: {
      defaultSuffix: '',
      borrows: true,
      traits: job.traits,
      rowLines,
      createEncoder: (output, context) => format.createEncoder(output, context),
    },
    canWiden,
    isFull: adds && !canWiden,
    warnings: partitionWarnings(settings['iceberg.partitionBy'] ?? [], metadata, history, notes),
    rowLines,
    metricsOf: (encoder) => metricsOf(format.summaryOf(encoder)),
    split: (batch, reject) => partitioner.split(batch, reject),
    changeFor(batch) {
      if (match.missing.size > 0 || !batch || !canWiden) return growth.changeFor(match.missing, false);
      const found = format.newFields(batch, {
        room: { ...room },
        depthOf: (id) => history.columns.get(id ?? TOP)?.path.length ?? 0,
        wants: (id, key) => !history.droppedKeysOf(id ?? TOP).has(key),
      });
      return growth.changeFor(
        new Map([...found].map(([id, fields]) => [id ?? TOP, fields.map((field) => ({ field }))])),
        true,
      );
    },
  };
}

/** It stays the column for leftovers when it is renamed. */
function extraColumnOf({ fields }: TableSchema, history: SchemaHistory): StructField | undefined {
  const column =
    fields.find(({ name }) => name.toLowerCase() === EXTRA_FIELD) ??
    fields.find(({ id }) => history.namesOf(id).includes(EXTRA_FIELD));
  if (!column || (column.type === 'string' && !column.required)) return column;
  throw new UsageError(
    `The table cannot be written: its column ${JSON.stringify(column.name)} is for unknown fields, and must be an optional string. Change or drop it, or use --unknownFields ignore.`,
  );
}

function partitionWarnings(
  terms: readonly PartitionTerm[],
  metadata: TableMetadata,
  history: SchemaHistory,
  notes: ColumnNotes,
): string[] {
  const schema = currentSchemaOf(metadata);
  const idOf = ({ path }: PartitionTerm): number | undefined =>
    columnIdAt(schema, path, (id) => [...(notes.get(id)?.keys ?? []), ...history.namesOf(id)]);
  const fields = specOf(metadata).fields.filter(({ transform }) => transform !== 'void');
  const waiting = waitingTermsOf(metadata);
  const own = [
    ...fields.map((field) => ({
      transform: field.transform,
      path: history.columns.get(field['source-id'])!.path.join('.'),
    })),
    ...waiting,
  ];
  const keyOf = (all: readonly PartitionTerm[]): string =>
    all
      .map((term) => `${term.transform} ${idOf(term) ?? term.path}`)
      .sort()
      .join();
  const warnings: string[] = [];
  if (terms.length > 0 && keyOf(terms) !== keyOf(own)) {
    warnings.push(
      `The table is ${own.length > 0 ? `partitioned by ${own.map(termText).join(',')}` : 'not partitioned'}, and the job follows that. --iceberg.partitionBy applies only to a table that the job creates.`,
    );
  }
  // A table with no rows has had no chance to gain the column.
  for (const term of metadata.snapshots.length > 0 ? waiting.filter((each) => idOf(each) === undefined) : []) {
    warnings.push(
      `No event has had a value for ${JSON.stringify(term.path)} yet, so the table is not partitioned by ${termText(term)} until one has.`,
    );
  }
  return warnings;
}
