import { UsageError } from '@pravega-stream-tools/base';
import { type Field, keysOf, type RecordType, soleBranch, type ValueType } from '@pravega-stream-tools/formats';
import { innerColumnsOf, isStruct, TOP } from '../model/columns.ts';
import { scalarOf } from '../model/scalars.ts';
import type { FieldType, StructField, StructType } from '../model/schema.ts';
import { type ColumnNotes, fieldNote, typeNote } from './column-notes.ts';
import { membersOf, type WantedColumn } from './new-columns.ts';
import type { SchemaHistory } from './schema-history.ts';

const NUMBERS = ['int', 'long', 'float', 'double', 'decimal'];
const TIMESTAMPS = ['timestamp', 'long', 'string'];

/** For each kind of column, the kinds of fields whose values mean the same there. Each value must still fit. */
const FILLERS: Readonly<Record<string, readonly string[]>> = {
  boolean: ['boolean'],
  int: ['int', 'long'],
  long: ['int', 'long', 'timestamp', 'time'],
  float: NUMBERS,
  double: NUMBERS,
  decimal: NUMBERS,
  date: ['date', 'int', 'string'],
  time: ['time', 'long', 'string'],
  timestamp: TIMESTAMPS,
  timestamptz: TIMESTAMPS,
  string: ['string', 'enum', 'uuid'],
  uuid: ['uuid', 'string'],
  binary: ['bytes'],
  fixed: ['bytes'],
  struct: ['record', 'union'],
  list: ['array'],
  map: ['map'],
};

function canFill(type: ValueType, column: FieldType): boolean {
  if (column === 'long' && type.kind === 'time' && type.unit === 'millis') return false;
  // A type that we do not know is refused for itself.
  return (
    FILLERS[typeof column === 'string' ? (scalarOf(column)?.kind ?? '') : column.type]?.includes(type.kind) ?? true
  );
}

/** Finds the columns of an Avro schema's fields in a table that others may have made or changed. */
export class SchemaMatch {
  /** What the schema says of the columns that it has fields for. */
  readonly notes: ColumnNotes = new Map();
  /** The fields that have no column and never had one, by the id of their struct. */
  readonly missing = new Map<number, WantedColumn[]>();
  readonly #history: SchemaHistory;
  readonly #stored: ColumnNotes;

  constructor(history: SchemaHistory, stored: ColumnNotes) {
    this.#history = history;
    this.#stored = stored;
  }

  matchTop(root: RecordType, wanted: readonly WantedColumn[], columns: readonly StructField[]): void {
    this.notes.set(TOP, { nulls: typeNote(root, '').nulls });
    this.#matchFields(TOP, wanted, columns);
  }

  #matchFields(struct: number, wanted: readonly WantedColumn[], columns: readonly StructField[]): void {
    const unmatched = new Set(wanted.filter(({ field }) => field.type.kind !== 'null'));
    const free = new Set(columns);
    const lower = (names: readonly string[]): string[] => names.map((name) => name.toLowerCase());
    const pastKeys = ({ id }: StructField): readonly string[] => [
      ...(this.#stored.get(id)?.keys ?? []),
      ...this.#history.namesOf(id),
    ];
    // The best evidence first.
    const ways: [ofField: (field: Field) => readonly string[], ofColumn: (column: StructField) => readonly string[]][] =
      [
        [({ name }) => [name], ({ id, name }) => (this.#stored.get(id)?.keys ? [] : [name])],
        [(field) => keysOf(field).slice(0, 1), ({ id }) => this.#stored.get(id)?.keys?.slice(0, 1) ?? []],
        [({ name }) => [name], ({ name }) => [name]],
        [({ name }) => [name], pastKeys],
        [({ aliases }) => aliases, pastKeys],
        [
          (field) => lower([field.name, ...field.aliases]),
          ({ id, name }) => (this.#stored.get(id)?.exact ? [] : lower([name])),
        ],
      ];
    for (const [ofField, ofColumn] of ways) {
      const byName = new Map([...free].flatMap((column) => ofColumn(column).map((name) => [name, column] as const)));
      for (const each of unmatched) {
        const column = ofField(each.field)
          .map((name) => byName.get(name))
          .find((found) => found && free.has(found));
        if (!column) continue;
        unmatched.delete(each);
        free.delete(column);
        this.#matchField(each, column);
      }
    }
    const lacking = [...free].find(({ required }) => required);
    if (lacking) {
      throw new UsageError(
        `The table cannot be written: its column ${this.#nameOf(lacking.id)} is required, and the Avro schema has no field for it. Add the field, with a default if events lack it, or make the column optional.`,
      );
    }
    const dropped = this.#history.droppedKeysOf(struct);
    const missing = [...unmatched].filter(({ field }) => !dropped.has(keysOf(field)[0]!));
    if (missing.length > 0) this.missing.set(struct, missing);
  }

  #matchField({ field, spreadType }: WantedColumn, column: StructField): void {
    const key = this.#stored.get(column.id)?.keys?.[0];
    // Readers would find the values of two keys in one column.
    if (field.name === this.#history.madeUpNameOf(column.id) && !keysOf(field).includes(key!)) {
      throw new UsageError(
        `The table cannot be written: its column ${this.#nameOf(column.id)} was added for the key ${JSON.stringify(key)}, and the Avro schema has another field of that name. Put that key in the field's "aliases", or rename the field.`,
      );
    }
    this.#matchType(spreadType ?? field.type, column);
    const note = fieldNote(field, keysOf(field), column.name, spreadType !== undefined);
    this.notes.set(column.id, { ...this.notes.get(column.id), ...note });
  }

  #matchType(given: ValueType, { id, type: column }: StructField): void {
    const type = soleBranch(given) ?? given;
    if (!canFill(type, column)) {
      throw new UsageError(
        `The table cannot be written: its column ${this.#nameOf(id)} has the type ${typeof column === 'string' ? column : column.type}, and the Avro schema's field has ${type.kind}. Change the schema${type.kind === 'array' || (column as StructType).type ? ' or --flatten' : ''}, or write to another table.`,
      );
    }
    this.notes.set(id, typeNote(given, column));
    if (isStruct(column) && (type.kind === 'record' || type.kind === 'union')) {
      const fields = type.kind === 'record' ? type.fields : membersOf(type);
      this.#matchFields(
        id,
        fields.map((field) => ({ field })),
        column.fields,
      );
    } else if (type.kind === 'array' || type.kind === 'map') {
      const inner = innerColumnsOf(column).at(-1);
      if (inner) this.#matchType(type.kind === 'array' ? type.items : type.values, inner);
    }
  }

  #nameOf(id: number): string {
    return JSON.stringify(this.#history.columns.get(id)!.path.join('.'));
  }
}
