/** Thrift's compact protocol, in which Parquet writes its footer. It keeps every field, known or not. */
import { ByteBuffer } from '@pravega-stream-tools/base';

const TYPE = { true: 1, false: 2, i8: 3, i16: 4, i32: 5, i64: 6, double: 7, binary: 8, list: 9, set: 10, struct: 12 };
const MAX_DEPTH = 32;
const USUAL_STRUCT_BYTES = 256;

export interface Thrift {
  readonly type: number;
  readonly value: number | Buffer | readonly Thrift[] | Struct;
}

/** Fields by their number. */
export type Struct = { [field: number]: Thrift | undefined };

export const bool = (value: boolean): Thrift => ({ type: value ? TYPE.true : TYPE.false, value: 0 });
export const i32 = (value: number): Thrift => ({ type: TYPE.i32, value });
export const i64 = (value: number): Thrift => ({ type: TYPE.i64, value });
export const binary = (value: string | Buffer): Thrift => ({ type: TYPE.binary, value: Buffer.from(value) });
export const list = (value: readonly Thrift[]): Thrift => ({ type: TYPE.list, value });
export const struct = (value: Struct = {}): Thrift => ({ type: TYPE.struct, value });
/** A struct that `encodeStruct` has written, which takes far less memory to keep. */
export const encodedStruct = (value: Buffer): Thrift => ({ type: TYPE.struct, value });

export const isTrue = (field: Thrift | undefined): boolean => field?.type === TYPE.true;
export const numberOf = (field: Thrift | undefined): number => (field?.value ?? 0) as number;
export const bytesOf = (field: Thrift | undefined): Buffer | undefined => field?.value as Buffer | undefined;
export const structOf = (field: Thrift | undefined): Struct => (field?.value ?? {}) as Struct;
export const structsOf = (field: Thrift | undefined): Struct[] => ((field?.value ?? []) as Thrift[]).map(structOf);

export function encodeStruct(fields: Struct): Buffer {
  const out = new ByteBuffer();
  out.reserve(USUAL_STRUCT_BYTES);

  function varint(value: number): void {
    for (; value >= 0x80; value = Math.floor(value / 0x80)) out.pushByte(0x80 | (value % 0x80));
    out.pushByte(value);
  }

  function zigzag(value: number): void {
    varint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  function writeFields(members: Struct): void {
    let previous = 0;
    for (const [key, field] of Object.entries(members)) {
      if (!field) continue;
      const step = Number(key) - previous;
      previous += step;
      out.pushByte(step > 0 && step < 16 ? (step << 4) | field.type : field.type);
      if (step <= 0 || step >= 16) zigzag(previous);
      if (field.type > TYPE.false) write(field);
    }
    out.pushByte(0);
  }

  function write({ type, value }: Thrift): void {
    if (typeof value === 'number') {
      if (type <= TYPE.i8) out.pushByte(value);
      else zigzag(value);
    } else if (Buffer.isBuffer(value)) {
      if (type === TYPE.binary) varint(value.length);
      out.pushBytes(value);
    } else if (Array.isArray(value)) {
      out.pushByte((Math.min(value.length, 15) << 4) | ((value[0] as Thrift | undefined)?.type ?? TYPE.struct));
      if (value.length >= 15) varint(value.length);
      for (const item of value as Thrift[]) write(item);
    } else {
      writeFields(value as Struct);
    }
  }

  writeFields(fields);
  return out.take();
}

/** Integers past 2^52 lose bits; no size or offset is that large. It throws on bytes that are not a struct. */
export function decodeStruct(bytes: Buffer): Struct {
  let at = 0;

  function take(count: number): number {
    if (at + count > bytes.length) throw new Error('the footer ends too soon');
    at += count;
    return at - count;
  }

  function varint(): number {
    let value = 0;
    for (let weight = 1; weight < 2 ** 70; weight *= 0x80) {
      const byte = bytes[take(1)]!;
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return value;
    }
    throw new Error('the footer holds a number that is too long');
  }

  function zigzag(): number {
    const value = varint();
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  function readFields(depth: number): Struct {
    const fields: Struct = {};
    for (let id = 0, head = bytes[take(1)]!; head !== 0; head = bytes[take(1)]!) {
      id = head >> 4 === 0 ? zigzag() : id + (head >> 4);
      const type = head & 0x0f;
      fields[id] = { type, value: type <= TYPE.false ? 0 : read(type, depth) };
    }
    return fields;
  }

  function read(type: number, depth: number): Thrift['value'] {
    if (depth > MAX_DEPTH) throw new Error('the footer is nested too deeply');
    if (type <= TYPE.i8) return bytes[take(1)]!;
    if (type <= TYPE.i64) return zigzag();
    if (type <= TYPE.binary) return bytes.subarray(take(type === TYPE.double ? 8 : varint()), at);
    if (type === TYPE.struct) return readFields(depth + 1);
    if (type > TYPE.set) throw new Error('the footer holds an unknown kind of value');
    const head = bytes[take(1)]!;
    const items: Thrift[] = [];
    for (let left = head >> 4 === 15 ? varint() : head >> 4; left > 0; left--) {
      items.push({ type: head & 0x0f, value: read(head & 0x0f, depth + 1) });
    }
    return items;
  }

  return readFields(0);
}
