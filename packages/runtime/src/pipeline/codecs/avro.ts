import { messageOf, parseWithBigInts, UsageError } from '@pravega-stream-tools/base';
import avsc from 'avsc';
import { asBuffer, type Codec } from './codec.ts';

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

function parseSchema(schema: object | string): avsc.Type {
  const typeHook = (each: unknown): avsc.Type | undefined =>
    each === 'long' || (each as { type?: unknown } | null)?.type === 'long' ? exactLong() : undefined;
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
