// What a table's schema cannot say about the events that fill it. It is kept in a property, so that any job has it.
import { stringifyExact, UsageError } from '@pravega-stream-tools/base';
import { type Field, type InputUnit, soleBranch, type TimeUnit, type ValueType } from '@pravega-stream-tools/formats';
import { columnsById } from '../model/columns.ts';
import type { TableMetadata } from '../model/metadata.ts';
import type { FieldType, StructType } from '../model/schema.ts';

export const NOTES_PROPERTY = 'pravega-stream-tools.columns';

export interface ColumnNote {
  /** The keys that fill it, if they are not just its name. */
  readonly keys?: readonly string[] | undefined;
  readonly exact?: true | undefined;
  /** As JSON. */
  readonly default?: string | undefined;
  /** With `--flatten` it takes the elements of an array, which events must have or may lack. */
  readonly spread?: 'required' | 'optional' | undefined;
  /** The key of Avro's wrapper. */
  readonly typeName?: string | undefined;
  readonly symbols?: readonly string[] | undefined;
  readonly time?:
    | {
        readonly kind: 'time' | 'timestamp';
        readonly unit: TimeUnit;
        readonly isUtc?: boolean;
        readonly inputUnit?: InputUnit | undefined;
      }
    | undefined;
  /** A struct with a field for each branch. */
  readonly union?: true | undefined;
  /** The keys of a record's fields of the type null, which have no column. */
  readonly nulls?: readonly string[] | undefined;
  /** Its names in the schema that the table was created with, whose ids the catalog may have changed. */
  readonly path?: readonly string[];
}

/** By field id, and `TOP` for the record at the top. */
export type ColumnNotes = Map<number, ColumnNote>;

/** Avro's names that follow from a column's type. */
const USUAL_NAMES: Readonly<Record<string, string>> = {
  date: 'int',
  time: 'long',
  timestamp: 'long',
  timestamptz: 'long',
  binary: 'bytes',
  uuid: 'string',
  list: 'array',
};

export function usualTypeName(type: FieldType): string {
  const kind = typeof type === 'string' ? type.replace(/^decimal.*/, 'bytes') : type.type;
  return USUAL_NAMES[kind] ?? kind;
}

/** For a column of the type `column` whose values events have as `given`, which may be optional. */
export function typeNote(given: ValueType, column: FieldType): ColumnNote {
  const type = soleBranch(given) ?? given;
  if (type.kind === 'union') return { union: true };
  const typeName = type.name === usualTypeName(column) ? undefined : type.name;
  if (type.kind === 'enum') return { typeName, symbols: type.symbols };
  if (type.kind === 'record') {
    const nulls = type.fields
      .filter((field) => field.type.kind === 'null')
      .flatMap(({ name, aliases }) => [name, ...aliases]);
    return { typeName, nulls: nulls.length > 0 ? nulls : undefined };
  }
  if (type.kind !== 'time' && type.kind !== 'timestamp') return { typeName };
  const { name: _, ...time } = type;
  const isUsual = column !== 'long' && type.unit === 'micros' && !('inputUnit' in type);
  return { typeName, time: isUsual ? undefined : time };
}

export function fieldNote(field: Field, keys: readonly string[], columnName: string, isSpread: boolean): ColumnNote {
  return {
    keys: keys.length === 1 && keys[0] === columnName ? undefined : keys,
    exact: field.isExact || undefined,
    default: (field.default ?? null) === null ? undefined : stringifyExact(field.default),
    spread: isSpread ? (field.type.kind === 'array' ? 'required' : 'optional') : undefined,
  };
}

/** With `first`, for a table that is yet to be created with that schema. */
export function notesText(notes: ColumnNotes, first?: StructType): string {
  const columns = first && columnsById(first);
  const entries = [...notes]
    .filter(([, note]) => Object.values(note).some((value) => value !== undefined))
    .map(([id, note]) => [id, { ...note, path: columns?.get(id)?.path }]);
  return JSON.stringify(Object.fromEntries(entries));
}

export function storedNotesOf({ properties, schemas }: TableMetadata): ColumnNotes {
  const first = schemas.find((schema) => schema['schema-id'] === 0);
  const firstIds = new Map(
    [...(first ? columnsById(first).values() : [])].map(({ id, path }) => [JSON.stringify(path), id]),
  );
  const stored = Object.entries(parseProperty<Record<string, ColumnNote>>(properties, NOTES_PROPERTY, {}));
  return new Map(
    stored.map(([id, { path, ...note }]) => [(path && firstIds.get(JSON.stringify(path))) ?? Number(id), note]),
  );
}

/** One of our properties, which holds JSON of the same kind as `absent`. */
export function parseProperty<T extends object>(properties: TableMetadata['properties'], name: string, absent: T): T {
  const text = properties[name];
  if (text === undefined) return absent;
  try {
    const value: unknown = JSON.parse(text);
    if (value?.constructor === absent.constructor && Object.values(value).every((each) => each?.constructor === Object))
      return value as T;
  } catch {
    // Refused below, like JSON of another kind.
  }
  throw new UsageError(`The table's property ${name} is not as we wrote it. Put it back, or remove it.`);
}
