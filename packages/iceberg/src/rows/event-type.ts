import { UsageError } from '@pravega-stream-tools/base';
import {
  type Field,
  type FieldLabel,
  optional,
  parseExact,
  type RecordType,
  type ScalarType,
  type ValueType,
} from '@pravega-stream-tools/formats';
import { innerColumnsOf, TOP } from '../model/columns.ts';
import { type Scalar, scalarOf } from '../model/scalars.ts';
import type { StructField } from '../model/schema.ts';
import { type ColumnNote, type ColumnNotes, usualTypeName } from './column-notes.ts';
import { EXTRA_COLUMN } from './new-columns.ts';
import type { SchemaHistory } from './schema-history.ts';

/** A null takes up a fixed's whole size in memory. */
const MAX_FIXED_BYTES = 64 * 1024;
const UUID_BYTES = 16;

function scalarType(scalar: Scalar, name: string, { time, symbols }: ColumnNote): ScalarType {
  const declaredUnit = time?.unit === 'micros' ? undefined : time?.unit;
  switch (scalar.kind) {
    case 'long':
      return { kind: 'long', ...time, name } as ScalarType;
    case 'time':
      return { kind: 'time', name, unit: 'micros', declaredUnit };
    case 'timestamp':
    case 'timestamptz':
      return {
        kind: 'timestamp',
        name,
        unit: 'micros',
        isUtc: scalar.kind === 'timestamptz',
        declaredUnit,
        inputUnit: time?.inputUnit,
      };
    case 'string':
      return symbols ? { kind: 'enum', name, symbols } : { kind: 'string', name };
    case 'uuid':
      return { kind: 'uuid', name, size: UUID_BYTES };
    case 'binary':
      return { kind: 'bytes', name };
    case 'fixed':
      return { kind: 'bytes', name, size: scalar.size };
    case 'decimal':
      return { ...scalar, name };
    default:
      return { kind: scalar.kind, name };
  }
}

/** As Iceberg's libraries spell names in files, since some readers take a dot for a step. They go by the ids. */
function nameInFiles(name: string): string {
  const escaped = name.replace(/[^\p{L}\p{Nd}_]/gu, (each) => `_x${each.codePointAt(0)!.toString(16).toUpperCase()}`);
  return /^[\p{L}_]/u.test(escaped) ? escaped : `_${escaped}`;
}

/** Works out how events fill a table's columns: the record that the decoder reads, and the labels of its files. */
export class EventType {
  readonly #history: SchemaHistory;
  readonly #notes: ColumnNotes;
  readonly #flattens: boolean;

  constructor(history: SchemaHistory, notes: ColumnNotes, flattens: boolean) {
    this.#history = history;
    this.#notes = notes;
    this.#flattens = flattens;
  }

  /** `extra` is the column that takes what the others do not, and is not among them. */
  of(columns: readonly StructField[], extra: StructField | undefined): { root: RecordType; labels: FieldLabel[] } {
    const fields = this.#fieldsOf(TOP, columns);
    if (extra) fields.push(EXTRA_COLUMN.field);
    return {
      root: { kind: 'record', name: 'table', fields },
      labels: this.#labelsOf(extra ? [...columns, extra] : columns),
    };
  }

  #labelsOf(columns: readonly StructField[]): FieldLabel[] {
    const taken = new Set<string>();
    return columns.map(({ id, name: given, type }) => {
      let name = nameInFiles(given);
      while (taken.has(name)) name += '_';
      taken.add(name);
      return { id, name, isBare: type === 'long', children: this.#labelsOf(innerColumnsOf(type)) };
    });
  }

  #fieldsOf(struct: number, columns: readonly StructField[]): Field[] {
    const owners = this.#ownersOf(columns);
    const keys = new Map(columns.map(({ id }) => [id, [] as string[]]));
    for (const [key, id] of owners) keys.get(id)!.push(key);
    const nulls = (this.#notes.get(struct)?.nulls ?? []).filter((key) => !owners.has(key));
    return [
      ...columns.map((column) => this.#fieldOf(column, keys.get(column.id)!)),
      ...nulls.map((name): Field => ({ name, aliases: [], type: { kind: 'null', name: 'null' }, default: null })),
    ];
  }

  /** The column that each key fills. A column's name goes before any declared key, and that before an earlier name. */
  #ownersOf(columns: readonly StructField[]): Map<string, number> {
    const owners = new Map<string, number>();
    const claim = (keysOf: (column: StructField) => readonly string[]): void => {
      for (const column of columns) for (const key of keysOf(column)) if (!owners.has(key)) owners.set(key, column.id);
    };
    // A name that we made up for a column is no key of the events.
    const madeUp = (id: number): string | undefined => this.#history.madeUpNameOf(id);
    claim(({ id, name }) => (name === madeUp(id) ? [] : [name]));
    claim(({ id }) => this.#notes.get(id)?.keys ?? []);
    claim(({ id }) => this.#history.namesOf(id).filter((name) => name !== madeUp(id)));
    return owners;
  }

  #fieldOf(column: StructField, keys: readonly string[]): Field {
    const { required } = column;
    const note = this.#notes.get(column.id) ?? {};
    // The name of a field that is not exact is one of its keys.
    const name = note.exact ? column.name : (keys[0] ?? column.name);
    const isSpread = this.#flattens && note.spread !== undefined;
    const own = this.#typeOf(column);
    const array: ValueType = { kind: 'array', name: 'array', items: own };
    const hasDefault = note.default !== undefined && (isSpread || !note.spread);
    return {
      name,
      aliases: note.exact ? keys : keys.slice(1),
      type: isSpread ? (note.spread === 'optional' && !required ? optional(array) : array) : own,
      default: hasDefault ? parseExact(Buffer.from(note.default!)) : undefined,
      isExact: note.exact,
      staysList: !isSpread,
    };
  }

  #typeOf(column: StructField): ValueType {
    const type = this.#bareTypeOf(column);
    if (column.required) return type;
    return type.kind === 'union' ? { ...type, isNullable: true } : optional(type);
  }

  #bareTypeOf({ id, type }: StructField): ValueType {
    const note = this.#notes.get(id) ?? {};
    const name = note.typeName ?? usualTypeName(type);
    if (typeof type === 'string') {
      const scalar = scalarOf(type);
      if (!scalar || (scalar.kind === 'fixed' && scalar.size > MAX_FIXED_BYTES))
        throw this.#refusal(id, `has the type ${type}`);
      return scalarType(scalar, name, note);
    }
    const inner = innerColumnsOf(type);
    if (type.type === 'list') return { kind: 'array', name, items: this.#typeOf(inner[0]!) };
    if (type.type === 'map') {
      if (type.key !== 'string') throw this.#refusal(id, 'is a map whose keys are not strings');
      return { kind: 'map', name, values: this.#typeOf(inner[1]!) };
    }
    if (inner.length === 0) throw this.#refusal(id, 'is a struct with no fields');
    if (!note.union)
      return { kind: 'record', name: note.typeName ?? `table.Struct${id}`, fields: this.#fieldsOf(id, inner) };
    const branches = inner.map((member) => this.#bareTypeOf(member));
    const isUnion = inner.every(({ required }) => !required) && branches.every(({ kind }) => kind !== 'union');
    if (!isUnion || (branches.length < 2 && !this.#history.columns.get(id)!.required)) {
      throw this.#refusal(id, 'was made for a union, and no longer has an optional field for each of its types');
    }
    return { kind: 'union', name: 'union', branches, isNullable: false, first: branches[0]! };
  }

  #refusal(id: number, problem: string): UsageError {
    const name = JSON.stringify(this.#history.columns.get(id)!.path.join('.'));
    return new UsageError(
      `The table cannot be written: its column ${name} ${problem}. Drop that column, or write to another table.`,
    );
  }
}
