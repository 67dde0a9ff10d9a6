// Partition values as manifests store them, and their ranges.
import { JobError } from '@pravega-stream-tools/base';
import type { PartitionValue } from '../model/data-file.ts';
import { currentSchemaOf, specOf, type TableMetadata } from '../model/metadata.ts';
import type { PartitionField, PrimitiveType, StructType, TableSchema } from '../model/schema.ts';
import { type AvroField, optional } from './avro-file.ts';
import type { PartitionSummary } from './manifest-types.ts';

type Value = NonNullable<PartitionValue>;

interface ValueKind {
  readonly avroType: unknown;
  /** Iceberg's binary form of a single value. */
  toBytes(value: Value): Buffer;
  compare(a: Value, b: Value): number;
  /** The order that some engines use instead. */
  otherCompare?(a: Value, b: Value): number;
  /** Gives one spelling to equal values, also when the column's type has been widened since they were written. */
  fromAvro?(value: Value): Value;
  toAvro?(value: Value): unknown;
}

const bytesOf = (value: Value): Buffer => Buffer.from(value as Uint8Array);
const compareBytes = (a: Value, b: Value): number => bytesOf(a).compare(bytesOf(b));
const compareNumbers = (a: Value, b: Value): number =>
  Number(a > b) - Number(a < b) || Number(Object.is(b, -0)) - Number(Object.is(a, -0));

function numeric(avroType: unknown, size: number, write: (bytes: Buffer, value: Value) => void): ValueKind {
  const toBytes = (value: Value): Buffer => {
    const bytes = Buffer.alloc(size);
    write(bytes, value);
    return bytes;
  };
  return { avroType, toBytes, compare: compareNumbers };
}

const int = (avroType: unknown): ValueKind => numeric(avroType, 4, (bytes, value) => bytes.writeInt32LE(Number(value)));
const long = (avroType: unknown): ValueKind => ({
  ...numeric(avroType, 8, (bytes, value) => bytes.writeBigInt64LE(BigInt(value as bigint))),
  fromAvro: (value) => BigInt(value as number),
});
const binary = (avroType: unknown): ValueKind => ({
  avroType,
  toBytes: bytesOf,
  compare: compareBytes,
  toAvro: bytesOf,
});

const KINDS: Readonly<Record<PrimitiveType, ValueKind>> = {
  boolean: numeric('boolean', 1, (bytes, value) => bytes.writeUInt8(Number(value))),
  int: int('int'),
  date: int({ type: 'int', logicalType: 'date' }),
  long: long('long'),
  time: long({ type: 'long', logicalType: 'time-micros' }),
  timestamp: long({ type: 'long', logicalType: 'timestamp-micros', 'adjust-to-utc': false }),
  timestamptz: long({ type: 'long', logicalType: 'timestamp-micros', 'adjust-to-utc': true }),
  float: numeric('float', 4, (bytes, value) => bytes.writeFloatLE(Number(value))),
  double: numeric('double', 8, (bytes, value) => bytes.writeDoubleLE(Number(value))),
  string: { avroType: 'string', toBytes: bytesOf, compare: compareBytes },
  binary: binary('bytes'),
};

/** Two's complement in the fewest bytes. */
function shortest(value: Value): Buffer {
  const bytes = bytesOf(value);
  let start = 0;
  while (start + 1 < bytes.length && bytes.readInt8(start) === bytes.readInt8(start + 1) >> 7) start++;
  return bytes.subarray(start);
}

function decimal(name: string, precision: number, scale: number): ValueKind {
  const size = Math.ceil((precision * Math.log2(10) + 1) / 8);
  const toAvro = (value: Value): Buffer => {
    const bytes = shortest(value);
    return Buffer.concat([Buffer.alloc(Math.max(0, size - bytes.length), bytes.readInt8(0) >> 7), bytes]);
  };
  const unscaled = (value: Value): bigint =>
    BigInt.asIntN((value as Uint8Array).length * 8, BigInt(`0x${bytesOf(value).toString('hex')}`));
  return {
    avroType: { type: 'fixed', name, size, logicalType: 'decimal', precision, scale },
    toBytes: shortest,
    compare: (a, b) => compareNumbers(unscaled(a), unscaled(b)),
    fromAvro: shortest,
    toAvro,
  };
}

/** Java's library expects a length before the value whatever the schema says, so only `bytes` reads alike everywhere. */
function fixed(size: number): ValueKind {
  const fromAvro = (value: Value): Value => {
    if ((value as Uint8Array).length !== size) throw new Error(`a partition value does not have ${size} bytes`);
    return value;
  };
  return { ...binary('bytes'), fromAvro };
}

function uuid(name: string): ValueKind {
  // Java's library compares the two halves as signed numbers.
  const half = (a: Value, b: Value, at: number): number =>
    compareNumbers(bytesOf(a).readBigInt64BE(at), bytesOf(b).readBigInt64BE(at));
  const otherCompare = (a: Value, b: Value): number => half(a, b, 0) || half(a, b, 8);
  return { ...binary({ type: 'fixed', name, size: 16, logicalType: 'uuid' }), otherCompare };
}

function kindOf(type: PrimitiveType, name: string): ValueKind | undefined {
  const [first = 0, second = 0] = type.match(/\d+/g)?.map(Number) ?? [];
  if (type.startsWith('decimal(')) return decimal(name, first, second);
  if (type.startsWith('fixed[')) return fixed(first);
  return type === 'uuid' ? uuid(name) : KINDS[type];
}

function typeIn(struct: StructType, id: number): PrimitiveType | undefined {
  for (const { id: each, type } of struct.fields) {
    if (typeof type === 'string' && each === id) return type;
    const nested = typeof type !== 'string' && type.type === 'struct' ? typeIn(type, id) : undefined;
    if (nested) return nested;
  }
  return undefined;
}

/** The current one, then the others from the newest, since an old spec's column may have been dropped. */
const schemasOf = (metadata: TableMetadata): TableSchema[] => [
  currentSchemaOf(metadata),
  ...metadata.schemas.toReversed(),
];

/** The schema that a manifest of this spec carries. */
export function schemaForSpec(metadata: TableMetadata, specId: number): TableSchema {
  const { fields } = specOf(metadata, specId);
  const fits = (schema: TableSchema): boolean => fields.every((field) => typeIn(schema, field['source-id']));
  return schemasOf(metadata).find(fits) ?? currentSchemaOf(metadata);
}

function resultType(metadata: TableMetadata, field: PartitionField): PrimitiveType | undefined {
  if (/^(year|month|hour|bucket\[\d+\])$/.test(field.transform)) return 'int';
  if (field.transform === 'day') return 'date';
  if (!/^(identity|void|truncate\[\d+\])$/.test(field.transform)) return undefined;
  for (const schema of schemasOf(metadata)) {
    const type = typeIn(schema, field['source-id']);
    if (type) return type;
  }
  return field.transform === 'void' ? 'int' : undefined;
}

/** One field of a partition spec. Its values can be read whatever its type, but written only if that is known. */
export class PartitionColumn {
  readonly key: `_${number}`;
  readonly #field: PartitionField;
  readonly #kind: ValueKind | undefined;

  static allOf(metadata: TableMetadata, specId: number): PartitionColumn[] {
    const spec = specOf(metadata, specId);
    if (!spec)
      throw new JobError('table-damaged', `The table at ${metadata.location} has no partition spec ${specId}.`);
    return spec.fields.map((field) => new PartitionColumn(field, resultType(metadata, field)));
  }

  private constructor(field: PartitionField, type: PrimitiveType | undefined) {
    this.key = `_${field['field-id']}`;
    this.#field = field;
    this.#kind = type === undefined ? undefined : kindOf(type, `fixed${this.key}`);
  }

  get avroField(): AvroField {
    const escaped = (character: string): string =>
      /\d/.test(character) ? `_${character}` : `_x${character.charCodeAt(0).toString(16).toUpperCase()}`;
    return optional(this.#field['field-id'], this.#field.name.replace(/^\d|\W/g, escaped), this.#known.avroType);
  }

  fromAvro(value: unknown): PartitionValue {
    if (value === null || value === undefined) return null;
    return this.#kind?.fromAvro?.(value as Value) ?? (value as Value);
  }

  toAvro(value: PartitionValue): unknown {
    return value === null ? null : (this.#known.toAvro?.(value) ?? value);
  }

  /** Undefined if engines disagree on the range, since some would then pass over files that match. */
  summarize(values: readonly PartitionValue[]): PartitionSummary | undefined {
    const { compare, otherCompare = compare, toBytes } = this.#known;
    const flags = { containsNull: values.includes(null), containsNan: values.includes(Number.NaN) };
    const ordered = values.filter((value): value is Value => value !== null && !Number.isNaN(value));
    if (ordered.length === 0) return flags;
    const bound = (sign: number, by = compare): string =>
      toBytes(ordered.reduce((best, value) => (sign * by(value, best) > 0 ? value : best))).toString('base64');
    const [lower, upper] = [bound(-1), bound(1)];
    return lower === bound(-1, otherCompare) && upper === bound(1, otherCompare)
      ? { ...flags, lower, upper }
      : undefined;
  }

  get #known(): ValueKind {
    if (this.#kind) return this.#kind;
    const { name, transform } = this.#field;
    throw new JobError(
      'table-unsupported',
      `The partition field ${name} cannot be written, since its transform ${transform} or its column's type is unknown.`,
    );
  }
}
