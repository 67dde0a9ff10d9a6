import { type ExactJson, type ExactObject, UsageError } from '@pravega-stream-tools/base';

export type TimeUnit = 'millis' | 'micros' | 'nanos';

export const UNITS_PER_SECOND: Readonly<Record<TimeUnit, number>> = { millis: 1e3, micros: 1e6, nanos: 1e9 };

/** What Avro calls a type: `long`, `array`, or the full name of a record, enum or fixed. It names a union's branch. */
type Named<T> = Readonly<T> & { readonly name: string };

/** Where there is a `size`, the value is stored in Avro's `fixed`. */
export type ScalarType =
  | Named<{ kind: 'boolean' | 'int' | 'long' | 'float' | 'double' | 'string' | 'date' }>
  | Named<{ kind: 'bytes' | 'uuid'; size?: number }>
  | Named<{ kind: 'enum'; symbols: readonly string[] }>
  | Named<{ kind: 'time'; unit: TimeUnit }>
  | Named<{ kind: 'timestamp'; unit: TimeUnit; isUtc: boolean }>
  | Named<{ kind: 'decimal'; precision: number; scale: number; size?: number }>;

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
}

export interface Schema {
  readonly root: RecordType;
  /** The schema as given, less the defaults that other Avro libraries would refuse. */
  readonly json: ExactObject;
}

/** The one other branch of a union with null, which needs no more than an optional column. */
export function soleBranch(type: ValueType): ValueType | undefined {
  return type.kind === 'union' && type.isNullable && type.branches.length === 1 ? type.branches[0] : undefined;
}

/** `path` is empty for the record at the top, and `problem` starts with a verb. */
export function schemaError(path: string, problem: string): UsageError {
  const subject = path === '' ? 'it' : `field ${JSON.stringify(path)}`;
  return new UsageError(`The schema cannot be used: ${subject} ${problem}. Change the schema and start again.`);
}
