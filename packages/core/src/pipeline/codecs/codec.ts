/** Turns an event's bytes into a value and back. Either way it throws on what does not fit. */
export interface Codec<T> {
  readonly decode: (bytes: Buffer) => T;
  readonly encode: (value: T) => Buffer;
}

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
