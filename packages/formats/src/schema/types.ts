import { type ExactJson, type ExactObject, UsageError } from '@pravega-stream-tools/base';

export type TimeUnit = 'millis' | 'micros' | 'nanos';

export const UNITS_PER_SECOND: Readonly<Record<TimeUnit, number>> = { millis: 1e3, micros: 1e6, nanos: 1e9 };

export type InputUnit = 's' | 'ms' | 'us' | 'ns';

/** How many decimal places of a second each unit counts. */
export const UNIT_PLACES: Readonly<Record<TimeUnit | InputUnit, number>> = {
  s: 0,
  ms: 3,
  us: 6,
  ns: 9,
  millis: 3,
  micros: 6,
  nanos: 9,
};

export const INPUT_UNITS: readonly InputUnit[] = ['s', 'ms', 'us', 'ns'];

export const UNIT_NAMES: Readonly<Record<TimeUnit | InputUnit, string>> = {
  s: 'seconds',
  ms: 'milliseconds',
  us: 'microseconds',
  ns: 'nanoseconds',
  millis: 'milliseconds',
  micros: 'microseconds',
  nanos: 'nanoseconds',
};

export type BytesEncoding = 'avro' | 'base64';

/** What Avro calls a type: `long`, `array`, or the full name of a record, enum or fixed. It names a union's branch. */
type Named<T> = Readonly<T> & { readonly name: string };

/**
 * Where there is a `size`, the value is stored in Avro's `fixed`, or with `isInteger` in an integer of so many bytes. A
 * time has a `declaredUnit` when a table's column counts another unit than the schema of its events.
 */
export type ScalarType =
  | Named<{ kind: 'boolean' | 'int' | 'long' | 'float' | 'double' | 'string' | 'date' }>
  | Named<{ kind: 'bytes' | 'uuid'; size?: number }>
  | Named<{ kind: 'enum'; symbols: readonly string[] }>
  | Named<{ kind: 'time'; unit: TimeUnit; declaredUnit?: TimeUnit }>
  | Named<{ kind: 'timestamp'; unit: TimeUnit; isUtc: boolean; inputUnit?: InputUnit; declaredUnit?: TimeUnit }>
  | Named<{ kind: 'decimal'; precision: number; scale: number; size?: number; isInteger?: boolean }>;

/** With an `inputUnit`, the events' numbers count that unit and the column holds `unit`. */
export type TimestampType = ScalarType & { kind: 'timestamp' };

export type Units = Pick<TimestampType, 'unit' | 'inputUnit' | 'declaredUnit'>;

export type RecordType = Named<{ kind: 'record'; fields: readonly Field[] }>;

/** `branches` leaves out null, while `first` may be null. */
export type UnionType = Named<{ kind: 'union'; branches: readonly ValueType[]; isNullable: boolean; first: ValueType }>;

export type ValueType =
  | ScalarType
  | RecordType
  | UnionType
  | Named<{ kind: 'null' }>
  | Named<{ kind: 'array'; items: ValueType }>
  | Named<{ kind: 'map'; values: ValueType }>;

export interface Field {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly type: ValueType;
  readonly default: ExactJson | undefined;
  /** It takes only values that it gives back as they were. The fields that a job adds are so. */
  readonly isExact?: boolean;
  /** `--flatten` leaves it alone. */
  readonly staysList?: boolean;
}

/** The column for the values that have no other. */
export const EXTRA_FIELD = '_extra';

/** Records, arrays, maps and unions inside one another. Parquet readers stop at about twice this. */
export const MAX_SCHEMA_DEPTH = 24;
/** Named types can be used again, so a short schema can stand for any number of columns. */
export const MAX_COLUMNS = 10_000;

/** The keys that fill a field. An exact one has only those that it was made for, so that no two keys are mixed up. */
export function keysOf({ name, aliases, isExact }: Field): readonly string[] {
  return isExact && aliases.length > 0 ? aliases : [name, ...aliases];
}

export interface Schema {
  readonly root: RecordType;
  /** Self-contained, and less the defaults that other Avro libraries would refuse. `portableSchema` mends its names. */
  readonly json: ExactObject;
  /** What its author probably did not mean. */
  readonly warnings?: readonly string[];
}

/** The one other branch of a union with null, which needs no more than an optional column. */
export function soleBranch(type: ValueType): ValueType | undefined {
  return type.kind === 'union' && type.isNullable && type.branches.length === 1 ? type.branches[0] : undefined;
}

/** The power of ten that turns an event's number into the column's. */
export function inputScale({ unit, inputUnit, declaredUnit }: Units): number {
  return UNIT_PLACES[unit] - UNIT_PLACES[inputUnit ?? declaredUnit ?? unit];
}

/** The same for a default, which counts the schema's own unit, as it does for any other reader of the schema. */
export function defaultScale({ unit, declaredUnit }: Units): number {
  return inputScale({ unit, declaredUnit });
}

/** `path` is empty for the record at the top, and `problem` starts with a verb. */
export function schemaError(path: string, problem: string): UsageError {
  const subject = path === '' ? 'it' : `field ${JSON.stringify(path)}`;
  return new UsageError(`The schema cannot be used: ${subject} ${problem}. Change the schema and start again.`);
}
