/** Frames and events both begin with a type and a length, of four bytes each. */
export const HEADER_BYTES = 8;

/** Reads the fields of a payload in order. It throws a RangeError when the payload is too short. */
export class FieldReader {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  bool(): boolean {
    return this.#bytes[this.#advance(1)] !== 0;
  }

  int32(): number {
    return this.#bytes.readInt32BE(this.#advance(4));
  }

  int64(): bigint {
    return this.#bytes.readBigInt64BE(this.#advance(8));
  }

  /** Java's modified UTF-8 differs from UTF-8 only in characters that no name or token holds. */
  string(): string {
    return this.raw(this.#bytes.readUInt16BE(this.#advance(2))).toString();
  }

  /** A view, not a copy. */
  raw(length: number): Buffer {
    return this.#bytes.subarray(this.#advance(length), this.#at);
  }

  #advance(length: number): number {
    if (length < 0 || this.#at + length > this.#bytes.length) throw new RangeError('a reply is cut short');
    this.#at += length;
    return this.#at - length;
  }
}

/** A frame as pieces to write in order, so that event data is never copied into it. */
export type Frame = readonly Uint8Array[];

export function frame(type: number, ...fields: Uint8Array[]): Frame {
  return [int32(type), int32(fields.reduce((sum, field) => sum + field.length, 0)), ...fields];
}

export function int32(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeInt32BE(value);
  return bytes;
}

export function int64(value: bigint): Buffer {
  const bytes = Buffer.allocUnsafe(8);
  bytes.writeBigInt64BE(value);
  return bytes;
}

export function string(value: string): Buffer {
  const bytes = Buffer.from(`\0\0${value}`);
  bytes.writeUInt16BE(bytes.length - 2);
  return bytes;
}
