import { ExactNumber, parseWithBigInts, stringifyExact } from '@pravega-stream-tools/base';
import { decimalText, signedInteger } from '@pravega-stream-tools/formats';
import { refuseLossyValue } from '../../modules/user-code.ts';
import { asBuffer, type Codec, checkWellFormed, decimalScales, decodeText } from './codec.ts';

/** The event as it is. */
export function bytes(): Codec<Uint8Array> {
  return { decode: asBuffer, encode: asBuffer };
}

/** UTF-8. */
export function text(): Codec<string> {
  return { decode: decodeText, encode: (value) => Buffer.from(checkWellFormed(value)) };
}

/**
 * JSON, in which an integer beyond 2^53 is a bigint. Bytes are written as the string that a `bytes` column takes with
 * the same `bytesEncoding`, and stay a string when they are read. `T` is taken on trust.
 */
export function json<T = unknown>({ bytesEncoding }: { readonly bytesEncoding?: 'avro' | 'base64' } = {}): Codec<T> {
  const spellBytes = (each: Uint8Array): string | ExactNumber => {
    const scale = decimalScales.get(each);
    if (scale !== undefined) return new ExactNumber(decimalText(signedInteger(asBuffer(each)), scale));
    return asBuffer(each).toString(bytesEncoding === 'base64' ? 'base64' : 'latin1');
  };
  return {
    decode: (event) => parseWithBigInts(decodeText(event)) as T,
    encode: (value) => Buffer.from(stringifyExact(value, { check: refuseLossyValue, spellBytes })),
  };
}

/** Avro's binary encoding of one value, with no header. The schema is an object or JSON. A long is a bigint. */
export async function avro<T = unknown>(schema: object | string): Promise<Codec<T>> {
  return (await import('./avro.ts')).avroCodec(schema) as Codec<T>;
}

/** One message of a .proto file, given as text. Fields keep their names, and a 64-bit integer is a bigint. */
export async function protobuf<T = unknown>(proto: string, message: string): Promise<Codec<T>> {
  return (await import('./protobuf.ts')).protobufCodec(proto, message) as Codec<T>;
}
