import { stringifyExact } from '@pravega-stream-tools/base';
import {
  EXTRA_FIELD,
  type Field,
  keysOf,
  MAX_COLUMNS,
  MAX_SCHEMA_DEPTH,
  type RecordType,
  schemaError,
  soleBranch,
  type UnionType,
  type ValueType,
} from '../schema/types.ts';
import { type Column, type ColumnBuffers, Input } from './column.ts';
import { DecimalColumn } from './decimal-column.ts';
import { exactnessOf } from './exactness.ts';
import { flattenedType, SpreadColumn } from './flatten.ts';
import { ListColumn, MapColumn } from './list-columns.ts';
import { BooleanColumn, DoubleColumn, FloatColumn, IntColumn, LongColumn } from './number-columns.ts';
import { NullColumn, RecordColumn, type RecordField } from './record-column.ts';
import { BytesColumn, EnumColumn, StringColumn, UuidColumn } from './text-columns.ts';
import { DateColumn, TimeColumn, TimestampColumn } from './time-columns.ts';
import { OptionalColumn, UnionColumn } from './union-columns.ts';

/** With `fillsExtra`, no key of an event fills the field of that name. */
export function buildColumns(
  root: RecordType,
  flatten: boolean,
  buffers: ColumnBuffers,
  fillsExtra = false,
): RecordColumn {
  return new ColumnBuilder(buffers).record(root, '', 0, flatten, fillsExtra);
}

class ColumnBuilder {
  private readonly buffers: ColumnBuffers;
  private columnCount = 0;

  constructor(buffers: ColumnBuffers) {
    this.buffers = buffers;
  }

  record(type: RecordType, path: string, depth: number, flatten = false, fillsExtra = false): RecordColumn {
    const fields = type.fields.map((field): RecordField => {
      const fieldPath = path === '' ? field.name : `${path}.${field.name}`;
      const rowType = flatten ? flattenedType(field) : undefined;
      const column = rowType
        ? new SpreadColumn(fieldPath, this.build(rowType, `${fieldPath}[]`, depth + 1), field.type.kind === 'union')
        : this.build(field.type, fieldPath, depth + 1, field.isExact);
      const keys = fillsExtra && field.name === EXTRA_FIELD ? [] : keysOf(field);
      return { name: field.name, keys, column, whenAbsent: absentValue(field, column) };
    });
    return new RecordColumn(path, type.name, fields);
  }

  private build(type: ValueType, path: string, depth: number, isExact = false): Column {
    if (depth > MAX_SCHEMA_DEPTH) throw schemaError(path, `is nested more than ${MAX_SCHEMA_DEPTH} levels deep`);
    switch (type.kind) {
      case 'record':
        return this.record(type, path, depth);
      case 'union':
        return this.union(type, path, depth, isExact);
      case 'array':
        return new ListColumn(path, this.build(type.items, `${path}[]`, depth + 1, isExact), this.buffers);
      case 'map':
        return new MapColumn(path, this.build(type.values, `${path}{}`, depth + 1, isExact), this.buffers);
    }
    if (++this.columnCount > MAX_COLUMNS) throw schemaError(path, `is past the limit of ${MAX_COLUMNS} columns`);
    switch (type.kind) {
      case 'null':
        return new NullColumn(path);
      case 'enum':
        return new EnumColumn(type, path, this.buffers);
      case 'time':
        return new TimeColumn(type, path, this.buffers);
      case 'timestamp':
        return new TimestampColumn(type, path, this.buffers);
      case 'decimal':
        return new DecimalColumn(type, path, this.buffers);
      default:
        return new SIMPLE_COLUMNS[type.kind](type, path, this.buffers);
    }
  }

  private union(type: UnionType, path: string, depth: number, isExact: boolean): Column {
    const sole = soleBranch(type);
    if (sole && isExact) {
      return new OptionalColumn(this.build(sole, path, depth, true), this.buffers, undefined, exactnessOf(sole));
    }
    if (sole) return new OptionalColumn(this.build(sole, path, depth), this.buffers, sole);
    const branches = type.branches.map((branch) => ({ type: branch, column: this.build(branch, path, depth + 1) }));
    const union = new UnionColumn(path, branches, this.buffers);
    return type.isNullable ? new OptionalColumn(union, this.buffers) : union;
  }
}

const SIMPLE_COLUMNS = {
  boolean: BooleanColumn,
  int: IntColumn,
  long: LongColumn,
  float: FloatColumn,
  double: DoubleColumn,
  string: StringColumn,
  bytes: BytesColumn,
  uuid: UuidColumn,
  date: DateColumn,
};

/** A default is kept as JSON and read like any value. It is tried here, so that it cannot fail later. */
function absentValue({ type, default: given }: Field, column: Column): RecordField['whenAbsent'] {
  const isNullable = type.kind === 'null' || (type.kind === 'union' && type.isNullable);
  if (isNullable && (given ?? null) === null) return null;
  if (given === undefined) return undefined;
  const input = new Input(Buffer.from(stringifyExact(given)), true);
  if (column.read(input, 0, 0) < 0) throw schemaError(column.path, `has a bad default: ${input.describeRefusal()}`);
  column.truncate(0);
  return input;
}
