/** Fields that are decoded and checked like the rest, and then not written, since a folder's name holds them. */
import { UsageError } from '@pravega-stream-tools/base';
import { type RecordType, type Schema, soleBranch, type ValueType } from '../schema/types.ts';
import type { Column } from './column.ts';
import { RecordColumn } from './record-column.ts';
import { stepInto } from './schema-path.ts';
import { OptionalColumn } from './union-columns.ts';

/** The fields of a record, by name, that are left out whole (`true`) or in part. */
export type Omissions = ReadonlyMap<string, Omissions | true>;

export const NO_OMISSIONS: Omissions = new Map();

/**
 * `grown` is for files that have `_extra`: the given schema and the fields that the job has added. A path that has no
 * column of its own, such as a map's entry, omits nothing.
 */
export function omissionsOf(paths: readonly string[], given: Schema, grown?: Schema): Omissions {
  const columns = paths.flatMap((path) => {
    const isGiven = stepInto(given.root, path) !== undefined;
    const column = columnAt((isGiven ? given : (grown ?? given)).root, path);
    if (!column) return [];
    if (!['union', 'record', 'array', 'map'].includes(column.type.kind)) return [column.names];
    if (!isGiven) return [];
    throw new UsageError(
      `--bucketFieldsInRows false cannot leave out ${JSON.stringify(path)}, since a folder's name cannot give back a value of the type ${column.type.kind}. Drop that flag, or change the field's type.`,
    );
  });
  const omissions = omissionsIn((grown ?? given).root, columns);
  if (grown || !storesNothing(given.root, omissions)) return omissions;
  throw new UsageError(
    '--bucketFieldsInRows false would leave the files with no column, since every field of the schema is a bucket field. Drop that flag, or a bucket field.',
  );
}

/** The names of the fields on a path that leads through records alone, and the last one's type, less its null. */
function columnAt(record: RecordType, path: string): { names: string[]; type: ValueType } | undefined {
  const { field, rest } = stepInto(record, path) ?? {};
  if (!field) return undefined;
  const type = soleBranch(field.type) ?? field.type;
  if (rest === undefined) return { names: [field.name], type };
  const inner = type.kind === 'record' ? columnAt(type, rest) : undefined;
  return inner && { ...inner, names: [field.name, ...inner.names] };
}

function storesNothing({ fields }: RecordType, omissions: Omissions): boolean {
  return fields.every(({ name, type }) => type.kind === 'null' || omissions.get(name) === true);
}

/** A record that is left with nothing to store goes too. */
function omissionsIn(record: RecordType, columns: readonly (readonly string[])[]): Omissions {
  const omissions = new Map<string, Omissions | true>();
  for (const field of record.fields) {
    const below = columns.filter(([name]) => name === field.name).map((names) => names.slice(1));
    if (below.length === 0) continue;
    const type = soleBranch(field.type) ?? field.type;
    const inner = type.kind === 'record' ? omissionsIn(type, below) : undefined;
    omissions.set(field.name, inner && !storesNothing(type as RecordType, inner) ? inner : true);
  }
  return omissions;
}

/** A view of a decoder's columns for writing them out. Nothing may be read into it. */
export function writtenColumns(record: RecordColumn, omissions: Omissions = NO_OMISSIONS): RecordColumn {
  if (omissions.size === 0) return record;
  const fields = record.fields.flatMap((field) => {
    const inner = omissions.get(field.name);
    return inner === true ? [] : [inner ? { ...field, column: writtenPart(field.column, inner) } : field];
  });
  return new RecordColumn(record.path, record.typeName, fields);
}

function writtenPart(column: Column, omissions: Omissions): Column {
  if (!(column instanceof OptionalColumn)) return writtenColumns(column as RecordColumn, omissions);
  return Object.create(column, { inner: { value: writtenPart(column.inner, omissions) } }) as OptionalColumn;
}
