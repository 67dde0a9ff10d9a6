import { messageOf, parseWithBigInts, UsageError } from '@pravega-stream-tools/base';
import avsc from 'avsc';
import { asBuffer, type Codec, decimalScales } from './codec.ts';

function isLong(value: unknown): boolean {
  return typeof value === 'bigint' ? value === BigInt.asIntN(64, value) : Number.isSafeInteger(value);
}

/** avsc's own long is a number, and refuses what is beyond 2^53. */
function exactLong(): avsc.Type {
  return avsc.types.LongType.__with({
    fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
    toBuffer(value: bigint | number) {
      const bytes = Buffer.alloc(8);
      bytes.writeBigInt64LE(BigInt(value));
      return bytes;
    },
    fromJSON: BigInt,
    toJSON: Number,
    isValid: isLong,
    compare: (a: bigint, b: bigint) => Math.sign(Number(a - b)),
  });
}

type Definition = { readonly type?: unknown; readonly logicalType?: unknown; readonly scale?: number };
type BytesClass = new (definition: Definition, options: unknown) => { _read(tap: unknown): Buffer | undefined };

/** It reads the same bytes as the type under it, and notes their scale. */
function decimal(definition: Definition, options: unknown): avsc.Type {
  const Base = (definition.type === 'fixed' ? avsc.types.FixedType : avsc.types.BytesType) as unknown as BytesClass;
  class Decimal extends Base {
    override _read(tap: unknown): Buffer | undefined {
      const bytes = super._read(tap);
      if (bytes) decimalScales.set(bytes, definition.scale ?? 0);
      return bytes;
    }
  }
  return new Decimal(definition, options) as unknown as avsc.Type;
}

function typeHook(each: unknown, options: unknown): avsc.Type | undefined {
  const definition: Definition = typeof each === 'object' && each !== null ? each : { type: each };
  const { type, logicalType } = definition;
  if (type === 'long') return exactLong();
  return logicalType === 'decimal' && (type === 'bytes' || type === 'fixed') ? decimal(definition, options) : undefined;
}

function parseSchema(schema: object | string): avsc.Type {
  try {
    const parsed = typeof schema === 'string' ? parseWithBigInts(schema) : schema;
    return avsc.Type.forSchema(parsed as avsc.Schema, { typeHook, omitRecordMethods: true });
  } catch (error) {
    throw new UsageError(`The codec's Avro schema is not valid: ${messageOf(error)}.`, { cause: error });
  }
}

export function avroCodec(schema: object | string): Codec<unknown> {
  const type = parseSchema(schema);
  /** avsc's own error names no field. */
  const refuse = (path: string[], _: unknown, wanted: avsc.Type): never => {
    const what = path.length > 0 ? `the field ${path.join('.')}` : 'the value';
    throw new Error(`${what} does not fit its Avro type, ${wanted.typeName.replace(/^abstract:|:.*/, '')}`);
  };
  return {
    decode: (event) => type.fromBuffer(asBuffer(event)),
    encode(value) {
      try {
        return type.toBuffer(value);
      } catch (error) {
        type.isValid(value, { errorHook: refuse });
        throw error;
      }
    },
  };
}
