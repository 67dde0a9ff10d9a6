import { UsageError } from '@pravega-stream-tools/base';
import {
  EXTRA_FIELD,
  type Field,
  keysOf,
  Names,
  optional,
  type ScalarType,
  soleBranch,
  type UnionType,
  type ValueType,
} from '@pravega-stream-tools/formats';
import { MAX_DECIMAL_DIGITS } from '../model/scalars.ts';
import type { FieldType, StructField } from '../model/schema.ts';
import { type ColumnNotes, fieldNote, typeNote } from './column-notes.ts';

/** A field of the events, and the type that its column holds: the field's own, or with `--flatten` its elements'. */
export interface WantedColumn {
  readonly field: Field;
  readonly spreadType?: ValueType | undefined;
}

export const EXTRA_COLUMN: WantedColumn = {
  field: { name: EXTRA_FIELD, aliases: [], type: optional({ kind: 'string', name: 'string' }), default: null },
};

function isOptional(type: ValueType): boolean {
  return type.kind === 'union' && type.isNullable;
}

/** A union of several types is a struct, with an optional field for each. */
export function membersOf({ branches }: UnionType): Field[] {
  return branches.map((branch, index) => ({
    name: `member${index}`,
    aliases: [],
    type: optional(branch),
    default: undefined,
  }));
}

function primitiveOf(type: ScalarType, path: string): string {
  switch (type.kind) {
    case 'enum':
      return 'string';
    case 'bytes':
      return type.size === undefined ? 'binary' : `fixed[${type.size}]`;
    // Version 2 has no finer unit than microseconds, and nothing is rounded.
    case 'time':
      return type.unit === 'nanos' ? 'long' : 'time';
    case 'timestamp':
      return type.unit === 'nanos' ? 'long' : type.isUtc ? 'timestamptz' : 'timestamp';
    case 'decimal':
      if (type.precision <= MAX_DECIMAL_DIGITS) return `decimal(${type.precision}, ${type.scale})`;
      throw new UsageError(
        `An Iceberg table cannot hold the field ${JSON.stringify(path)}: it is a decimal of ${type.precision} digits, and the most is ${MAX_DECIMAL_DIGITS}. Lower its precision, or make it a string.`,
      );
    default:
      return type.kind;
  }
}

/** Makes columns for fields. It numbers them as Iceberg's libraries would: a struct's fields before what is in them. */
export class NewColumns {
  readonly notes: ColumnNotes = new Map();
  lastId: number;

  constructor(lastId: number) {
    this.lastId = lastId;
  }

  /** Their names differ from those in `taken` and from one another, in any case, since Spark tells no cases apart. */
  fields(wanted: readonly WantedColumn[], taken: readonly string[], above: string): StructField[] {
    const fields = wanted.filter(({ field }) => field.type.kind !== 'null');
    const names = new Names(taken).takeAll(fields.map(({ field }) => field.name));
    const ids = fields.map(() => ++this.lastId);
    return fields.map(({ field, spreadType }, index) => {
      const [id, name, given] = [ids[index]!, names[index]!, spreadType ?? field.type];
      const type = this.#typeOf(id, given, above + field.name);
      this.notes.set(id, { ...this.notes.get(id), ...fieldNote(field, keysOf(field), name, spreadType !== undefined) });
      return { id, name, required: !isOptional(given), type };
    });
  }

  #typeOf(id: number, given: ValueType, path: string): FieldType {
    const type = this.#bareTypeOf(soleBranch(given) ?? given, path);
    this.notes.set(id, typeNote(given, type));
    return type;
  }

  #bareTypeOf(type: ValueType, path: string): FieldType {
    switch (type.kind) {
      case 'record':
      case 'union': {
        const fields = type.kind === 'record' ? type.fields : membersOf(type);
        return {
          type: 'struct',
          fields: this.fields(
            fields.map((field) => ({ field })),
            [],
            `${path}.`,
          ),
        };
      }
      case 'array': {
        const id = ++this.lastId;
        const element = this.#typeOf(id, type.items, `${path}[]`);
        return { type: 'list', 'element-id': id, 'element-required': !isOptional(type.items), element };
      }
      case 'map': {
        const [keyId, id] = [++this.lastId, ++this.lastId];
        const value = this.#typeOf(id, type.values, `${path}{}`);
        return {
          type: 'map',
          'key-id': keyId,
          key: 'string',
          'value-id': id,
          'value-required': !isOptional(type.values),
          value,
        };
      }
      default:
        return primitiveOf(type as ScalarType, path);
    }
  }
}
