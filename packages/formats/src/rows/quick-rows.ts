import type { EventBatch } from '@pravega-stream-tools/base';
import { QuickReader } from '../kernel/quick-reader.ts';
import type { Child, Kind, Shape } from '../kernel/shape.ts';
import { inputScale, type ScalarType } from '../schema/types.ts';
import type { Column } from './column.ts';
import { SpreadColumn } from './flatten.ts';
import { ListColumn } from './list-columns.ts';
import { isMillisInMicros, millisToMicros } from './millis-to-micros.ts';
import { NullColumn, RecordColumn, type RecordField } from './record-column.ts';
import { ScalarColumn } from './scalar-column.ts';
import { OptionalColumn } from './union-columns.ts';

/** The types that the kernel reads. It takes dates and timestamps as numbers, and declines them as text. */
const SCALAR_KINDS: Partial<Record<ScalarType['kind'], Kind>> = {
  boolean: 'boolean',
  int: 'int',
  date: 'int',
  long: 'long',
  timestamp: 'long',
  float: 'float',
  double: 'double',
  string: 'text',
  enum: 'text',
};
const NULL = Buffer.from('null');

/** A shape, and the column that its slots go to. */
interface Target {
  readonly shape: Shape;
  readonly column: Column;
}

/** Appends runs of usual events to a decoder's columns, exactly as the columns' own `read` would, only sooner. */
export class QuickRows {
  private readonly reader: QuickReader;
  private readonly root: RecordColumn;
  private readonly targets: readonly Target[];
  /** The shapes whose numbers are milliseconds, for a column of microseconds. */
  private readonly inMillis: readonly Shape[];
  /** Events to decline, since a number among them is too large to convert. */
  private rest = 0;

  /** Undefined when the schema has a type that the kernel does not read. */
  static create(root: RecordColumn): QuickRows | undefined {
    const targets: Target[] = [];
    const shape = shapeOf(root, targets);
    const reader = shape && QuickReader.create(shape);
    return reader && new QuickRows(reader, root, targets);
  }

  private constructor(reader: QuickReader, root: RecordColumn, targets: readonly Target[]) {
    this.reader = reader;
    this.root = root;
    this.targets = targets;
    this.inMillis = targets.filter(({ column }) => isMillisInMicros(column)).map(({ shape }) => shape);
  }

  /** How many keys that name no field the events of the last `read` had. */
  get unknownKeys(): number {
    return this.reader.otherKeys;
  }

  /** Leaves to the general path the events with an unknown key that was not passed over, or those with no field. */
  watch(unknownKeys: boolean, fieldless: boolean): void {
    for (const { shape, column } of this.targets) {
      if (shape.kind === 'record') this.reader.watch(shape, unknownKeys, fieldless && column === this.root);
    }
  }

  passOver(record: RecordColumn, key: string): void {
    const { shape } = this.targets.find(
      ({ column }) => (column instanceof OptionalColumn ? column.inner : column) === record,
    )!;
    this.reader.passOver(shape, key);
  }

  /** Returns how many events it took from `from` on. With 0, the event at `from` is left to the general path. */
  read(batch: EventBatch, from: number): number {
    if (this.rest > 0) {
      this.rest--;
      return 0;
    }
    const taken = this.reader.read(batch, from);
    if (taken === 0) return 0;
    if (!this.inMillis.every((shape) => this.convert(shape))) {
      this.rest = taken - 1;
      return 0;
    }
    for (const { shape, column } of this.targets) this.append(shape, column);
    if (this.reader.wasCutShort) this.root.truncate(this.root.count);
    return taken;
  }

  private convert(shape: Shape): boolean {
    const { kernel } = this.reader;
    const { values, column } = this.reader.addressesOf(shape);
    return millisToMicros(kernel.slice(values, kernel.call.valueBytes(column)));
  }

  private append(shape: Shape, column: Column): void {
    const { kernel } = this.reader;
    const addresses = this.reader.addressesOf(shape);
    const count = kernel.call.slotCount(addresses.column);
    if (column instanceof OptionalColumn) {
      column.present.pushBytes(kernel.slice(addresses.present, count));
      column = column.inner;
    }
    if (column instanceof RecordColumn) column.count += count;
    if (column instanceof ScalarColumn) {
      column.values.pushBytes(kernel.slice(addresses.values, kernel.call.valueBytes(addresses.column)));
    }
    if ((column instanceof ScalarColumn || column instanceof ListColumn) && column.ends) {
      if (column.ends.last > 0) kernel.call.shiftOffsets(addresses.ends, count, column.ends.last);
      column.ends.buffer.pushBytes(kernel.slice(addresses.ends, count * 4));
    }
  }
}

/** Also lists the column, and all below it, in `targets`. */
function shapeOf(column: Column, targets: Target[]): Shape | undefined {
  const shape = column instanceof OptionalColumn ? optionalShape(column, targets) : plainShape(column, targets);
  if (shape) targets.push({ shape, column });
  return shape;
}

function exactShape(inner: Column, targets: Target[]): Shape | undefined {
  const kind = inner instanceof ScalarColumn ? (inner.type as ScalarType).kind : undefined;
  // An exact time is text.
  if (kind === 'date' || kind === 'timestamp') return undefined;
  const shape = plainShape(inner, targets);
  return shape && { ...shape, kind: kind === 'double' ? 'exactDouble' : shape.kind, isNullable: true };
}

function optionalShape({ inner, picker, exactness }: OptionalColumn, targets: Target[]): Shape | undefined {
  if (exactness) return exactShape(inner, targets);
  if (!picker || picker.isAlsoField.includes(true)) return undefined;
  const shape = plainShape(inner, targets);
  return shape && { ...shape, isNullable: true, wrappers: picker.wrapperNames };
}

function plainShape(column: Column, targets: Target[]): Shape | undefined {
  if (column instanceof NullColumn) return { kind: 'null', isNullable: true };
  if (column instanceof ScalarColumn) {
    const type: ScalarType = column.type;
    if (type.kind === 'timestamp' && inputScale(type) !== 0 && !isMillisInMicros(column)) return undefined;
    const kind = SCALAR_KINDS[type.kind];
    return kind && (type.kind === 'enum' ? { kind, symbols: type.symbols } : { kind });
  }
  if (column instanceof RecordColumn) {
    const children = column.fields.map((field) => childOf(field, targets));
    return children.every((child) => child !== undefined) ? { kind: 'record', children } : undefined;
  }
  if (!(column instanceof ListColumn || column instanceof SpreadColumn)) return undefined;
  const element = shapeOf(column.element, targets);
  if (!element) return undefined;
  const children = [{ shape: element }];
  if (column instanceof ListColumn) return { kind: 'list', children };
  return { kind: 'spread', children, isNullable: column.isNullable, wrappers: ['array'] };
}

function childOf({ keys, column, whenAbsent }: RecordField, targets: Target[]): Child | undefined {
  const shape = shapeOf(column, targets);
  if (!shape) return undefined;
  const json = whenAbsent === null ? NULL : whenAbsent?.bytes;
  const fillsOneSlot = !shape.children || json === NULL || json?.toString() === '[]';
  return { shape, keys, whenAbsent: fillsOneSlot ? json : undefined };
}
