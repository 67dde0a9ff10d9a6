// As much of protobuf as the controller uses. A general library takes longer to load than a job takes to connect.

const VARINT = 0;
const EIGHT_BYTES = 1;
const WITH_LENGTH = 2;
const FOUR_BYTES = 5;
const MAX_VARINT_BYTES = 10n;

/** Reads a message's bytes in order. It throws a RangeError where they are no protobuf. */
class Reader {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  get done(): boolean {
    return this.#at === this.#bytes.length;
  }

  varint(): bigint {
    let value = 0n;
    for (let index = 0n; index < MAX_VARINT_BYTES; index++) {
      const byte = this.#take(1)[0]!;
      value |= BigInt(byte & 0x7f) << (7n * index);
      if (byte < 0x80) return value;
    }
    throw new RangeError('a number is too long');
  }

  /** The bytes of the next value, without any length before them. */
  value(wireType: number): Buffer {
    if (wireType === WITH_LENGTH) return this.#take(Number(this.varint()));
    if (wireType === EIGHT_BYTES) return this.#take(8);
    if (wireType === FOUR_BYTES) return this.#take(4);
    if (wireType !== VARINT) throw new RangeError(`a field has the unknown wire type ${wireType}`);
    const start = this.#at;
    this.varint();
    return this.#bytes.subarray(start, this.#at);
  }

  #take(length: number): Buffer {
    if (length > this.#bytes.length - this.#at) throw new RangeError('a message is cut short');
    this.#at += length;
    return this.#bytes.subarray(this.#at - length, this.#at);
  }
}

function varint(value: bigint | number): Buffer {
  const bytes: number[] = [];
  let rest = BigInt.asUintN(64, BigInt(value));
  for (; rest >= 0x80n; rest >>= 7n) bytes.push(Number(rest & 0x7fn) | 0x80);
  return Buffer.from([...bytes, Number(rest)]);
}

/** How one value is written and read. */
export interface Codec<T> {
  readonly wireType: number;
  /** What a field that is left out stands for. A message has none. */
  readonly zero?: T;
  encode(value: T): Buffer;
  decode(bytes: Buffer): T;
}

export const int64: Codec<bigint> = {
  zero: 0n,
  wireType: VARINT,
  encode: varint,
  decode: (bytes) => BigInt.asIntN(64, new Reader(bytes).varint()),
};
export const int32: Codec<number> = {
  zero: 0,
  wireType: VARINT,
  encode: (value) => varint(value | 0),
  decode: (bytes) => Number(BigInt.asIntN(32, int64.decode(bytes))),
};
export const bool: Codec<boolean> = {
  zero: false,
  wireType: VARINT,
  encode: (value) => varint(Number(value)),
  decode: (bytes) => int64.decode(bytes) !== 0n,
};
export const double: Codec<number> = {
  zero: 0,
  wireType: EIGHT_BYTES,
  encode(value) {
    const bytes = Buffer.alloc(8);
    bytes.writeDoubleLE(value);
    return bytes;
  },
  decode: (bytes) => bytes.readDoubleLE(),
};
export const string: Codec<string> = {
  zero: '',
  wireType: WITH_LENGTH,
  encode: (value) => Buffer.from(value),
  decode: String,
};
export const bytes: Codec<Buffer> = {
  zero: Buffer.alloc(0),
  wireType: WITH_LENGTH,
  encode: (value) => value,
  decode: (value) => value,
};

/** A field's number, its type, and how often it stands. An inner message with no rule must be there. */
type Field = readonly [number: number, codec: Codec<unknown>, rule?: 'optional' | 'repeated'];
type Fields = Readonly<Record<string, Field>>;

export type ValueOf<C> = C extends Codec<infer T> ? T : never;
type FieldValue<F extends Field> = F[2] extends 'repeated' ? readonly ValueOf<F[1]>[] : ValueOf<F[1]>;
type Message<F extends Fields> = {
  -readonly [K in keyof F as F[K][2] extends 'optional' ? never : K]: FieldValue<F[K]>;
} & { -readonly [K in keyof F as F[K][2] extends 'optional' ? K : never]?: FieldValue<F[K]> };

function encodeField([number, { wireType, encode }, rule]: Field, given: unknown): Buffer[] {
  const values = given === undefined ? [] : rule === 'repeated' ? (given as readonly unknown[]) : [given];
  return values.flatMap((value) => {
    const encoded = encode(value);
    return [varint(number * 8 + wireType), ...(wireType === WITH_LENGTH ? [varint(encoded.length)] : []), encoded];
  });
}

/** `found` holds each appearance of the field. Numbers may come packed, many in one. */
function decodeField(
  [number, { wireType, zero, decode }, rule]: Field,
  found: readonly [number, Buffer][] = [],
): unknown {
  const values: unknown[] = [];
  for (const [foundType, value] of found) {
    if (foundType === wireType) values.push(decode(value));
    else if (foundType !== WITH_LENGTH || rule !== 'repeated') throw new RangeError(`field ${number} has another type`);
    else for (const packed = new Reader(value); !packed.done; ) values.push(decode(packed.value(wireType)));
  }
  if (rule === 'repeated') return values;
  if (values.length > 0 || rule === 'optional') return values.at(-1);
  if (zero === undefined) throw new RangeError(`field ${number} is missing`);
  return zero;
}

/** A message with these fields. Reading passes over any others. */
export function message<const F extends Fields>(fields: F): Codec<Message<F>> {
  const entries = Object.entries(fields);
  return {
    wireType: WITH_LENGTH,
    encode: (value: Record<string, unknown>) =>
      Buffer.concat(entries.flatMap(([name, field]) => encodeField(field, value[name]))),
    decode(encoded) {
      const found = new Map<number, [number, Buffer][]>();
      for (const reader = new Reader(encoded); !reader.done; ) {
        const key = reader.varint();
        const [number, wireType] = [Number(key >> 3n), Number(key & 7n)];
        if (!found.has(number)) found.set(number, []);
        found.get(number)!.push([wireType, reader.value(wireType)]);
      }
      const values = entries.map(([name, field]) => [name, decodeField(field, found.get(field[0]))]);
      return Object.fromEntries(values) as Message<F>;
    },
  };
}
