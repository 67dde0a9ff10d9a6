import { viewOf } from '@pravega-stream-tools/base';

const MAX_VARINT_BYTES = 10;

/** An event that cannot be decoded. It is no `Error`, since a stack for each would cost more than the decoding. */
export class Undecodable {
  /** Starts with a verb. */
  readonly problem: string;
  /** The fields around the fault, outermost first. */
  readonly path: string[] = [];

  constructor(problem: string) {
    this.problem = problem;
  }
}

/** Adds a field's name to a fault that came out of it. */
export function inField(name: string, fault: unknown): unknown {
  if (fault instanceof Undecodable) fault.path.unshift(name);
  return fault;
}

/** Reads what Avro and protobuf are made of from `bytes[at, end)`, and throws rather than pass `end`. */
export class Wire {
  bytes: Buffer = Buffer.alloc(0);
  view: DataView = viewOf(this.bytes);
  at = 0;
  end = 0;
  /** The two halves of the last integer, both unsigned. */
  low = 0;
  high = 0;

  open(bytes: Buffer, start: number, end: number): this {
    if (bytes !== this.bytes) [this.bytes, this.view] = [bytes, viewOf(bytes)];
    this.at = start;
    this.end = end;
    return this;
  }

  /** Steps over `count` bytes, and returns where they start. */
  take(count: number): number {
    if (count > this.end - this.at) throw new Undecodable('is cut short');
    this.at += count;
    return this.at - count;
  }

  varint(): this {
    let low = 0;
    let high = 0;
    for (let index = 0; ; index++) {
      const byte = this.bytes[this.take(1)]!;
      if (index === MAX_VARINT_BYTES - 1 && byte > 1) throw new Undecodable('has an integer of more than 64 bits');
      const bits = byte & 0x7f;
      if (index < 5) low |= bits << (index * 7);
      if (index >= 4) high |= index === 4 ? bits >> 4 : bits << (index * 7 - 32);
      if (byte < 0x80) break;
    }
    this.low = low >>> 0;
    this.high = high >>> 0;
    return this;
  }

  /** A varint whose lowest bit is its sign. */
  zigzag(): this {
    const { low, high } = this.varint();
    const flip = 0 - (low & 1);
    this.low = (((low >>> 1) | (high << 31)) ^ flip) >>> 0;
    this.high = ((high >>> 1) ^ flip) >>> 0;
    return this;
  }

  fixed64(): this {
    const at = this.take(8);
    this.low = this.view.getUint32(at, true);
    this.high = this.view.getUint32(at + 4, true);
    return this;
  }

  /** Rounded beyond 2^53, which is too large for any length or index all the same. */
  get signed(): number {
    return (this.high | 0) * 2 ** 32 + this.low;
  }

  get unsigned(): number {
    return this.high * 2 ** 32 + this.low;
  }

  get int32(): number {
    if ((this.high | 0) !== this.low >> 31) throw new Undecodable('has an integer of more than 32 bits');
    return this.low | 0;
  }

  get signedText(): string {
    return String(Number.isSafeInteger(this.signed) ? this.signed : BigInt.asIntN(64, this.#bits()));
  }

  get unsignedText(): string {
    return String(Number.isSafeInteger(this.unsigned) ? this.unsigned : this.#bits());
  }

  #bits(): bigint {
    return (BigInt(this.high) << 32n) | BigInt(this.low);
  }
}
