import { isUtf8 } from 'node:buffer';

/** Turns an event's bytes into a value and back. Either way it throws on what does not fit. */
export interface Codec<T> {
  readonly decode: (bytes: Buffer) => T;
  readonly encode: (value: T) => Buffer;
}

/** The bytes that were decoded as a decimal. As a string, they could be taken for the digits of another number. */
export const decimalScales = new WeakMap<Uint8Array, number>();

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** UTF-8 has no way to write half a surrogate pair, and Node would put another character in its place. */
export function checkWellFormed(text: string): string {
  if (/\p{Surrogate}/u.test(text)) throw new Error('the text holds half of a surrogate pair');
  return text;
}

export function decodeText(bytes: Uint8Array): string {
  if (!isUtf8(bytes)) throw new Error('the text is not valid UTF-8');
  return asBuffer(bytes).toString();
}
