// Avro container files, with records keyed by Iceberg's field ids, since writers differ in the names that they give.
import { createHash } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { lazily } from '@pravega-stream-tools/base';
import type { Schema, Type } from 'avsc';

const loadAvsc = lazily(() => import('avsc'));

export interface AvroField {
  readonly name: string;
  readonly 'field-id': number;
  readonly type: unknown;
  readonly default?: null;
}

/** Field 100 is `_100`. A `long` is a number if that holds it exactly, and else a bigint. */
export type AvroRecord = Record<`_${number}`, unknown>;

export interface AvroSchema {
  readonly type: 'record';
  readonly name: string;
  readonly fields: readonly AvroField[];
}

const MAGIC = Buffer.from('Obj\x01');
const SYNC_BYTES = 16;
const BLOCK_BYTES = 256 * 1024;
const MAX_BLOCK_BYTES = 256 * 1024 * 1024;
/** Compiling a schema takes longer than reading a small file. A table has one or two for each spec and engine. */
const MAX_COMPILED_SCHEMAS = 32;

/** Some releases of Iceberg's Java library, 1.12 among them, declare this type and then write a length before each value. */
const JAVA_FIXED = /\{"type":"fixed","name":"fixed_\d+","size":\d+\}|(?<="null",)"fixed_\d+"/g;

const HEADER = JSON.stringify({ type: 'map', values: 'bytes' });
const BLOCK = JSON.stringify(record('block', [required(0, 'count', 'long'), required(1, 'data', 'bytes')]));

export function record(name: string, fields: readonly AvroField[]): AvroSchema {
  return { type: 'record', name, fields };
}

export function required(id: number, name: string, type: unknown): AvroField {
  return { name, type, 'field-id': id };
}

export function optional(id: number, name: string, type: unknown): AvroField {
  return { name, type: ['null', type], default: null, 'field-id': id };
}

export function listOf(id: number, items: unknown): object {
  return { type: 'array', items, 'element-id': id };
}

const compiled = new Map<string, Type>();

async function compile(schemaText: string): Promise<Type> {
  const known = compiled.get(schemaText);
  if (known) return known;
  const { default: avro } = await loadAvsc();
  const long = avro.types.LongType.__with({
    fromBuffer: (bytes: Buffer) => {
      const value = bytes.readInt32LE(4) * 2 ** 32 + bytes.readUInt32LE(0);
      return Number.isSafeInteger(value) ? value : bytes.readBigInt64LE();
    },
    toBuffer: (value: number | bigint) => {
      const bytes = Buffer.allocUnsafe(8);
      bytes.writeBigInt64LE(BigInt(value));
      return bytes;
    },
    isValid: (value: unknown) => typeof value === 'bigint' || Number.isSafeInteger(value),
    fromJSON: Number,
    toJSON: Number,
    compare: (a: number, b: number) => Number(a > b) - Number(a < b),
  });
  const byId: Schema = JSON.parse(schemaText, (_, node) =>
    node?.['field-id'] === undefined ? node : { name: `_${node['field-id']}`, type: node.type },
  );
  const typeHook = (schema: Schema): Type | undefined =>
    schema === 'long' || (schema as { type?: unknown }).type === 'long' ? long : undefined;
  const type = avro.Type.forSchema(byId, { typeHook });
  if (compiled.size >= MAX_COMPILED_SCHEMAS) compiled.clear();
  compiled.set(schemaText, type);
  return type;
}

export async function encodeAvro(
  schema: AvroSchema,
  properties: Readonly<Record<string, string>>,
  records: Iterable<AvroRecord>,
): Promise<Buffer> {
  const schemaText = JSON.stringify(schema);
  const [type, headerType, blockType] = [await compile(schemaText), await compile(HEADER), await compile(BLOCK)];
  const blocks: Buffer[] = [];
  let pending: Buffer[] = [];
  let pendingBytes = 0;
  const endBlock = (): void => {
    blocks.push(blockType.toBuffer({ _0: pending.length, _1: deflateRawSync(Buffer.concat(pending), { level: 1 }) }));
    [pending, pendingBytes] = [[], 0];
  };
  for (const each of records) {
    pending.push(type.toBuffer(each));
    pendingBytes += pending.at(-1)!.length;
    if (pendingBytes >= BLOCK_BYTES) endBlock();
  }
  if (pending.length > 0) endBlock();

  const texts = Object.entries({ ...properties, 'avro.schema': schemaText, 'avro.codec': 'deflate' });
  const header = headerType.toBuffer(Object.fromEntries(texts.map(([key, text]) => [key, Buffer.from(text)])));
  // A digest is as unlikely to occur in the data as a random marker, and makes the file repeatable.
  const digest = blocks.reduce((hash, block) => hash.update(block), createHash('sha256')).digest();
  const sync = digest.subarray(0, SYNC_BYTES);
  return Buffer.concat([MAGIC, ...[header, ...blocks].flatMap((piece) => [piece, sync])]);
}

/** Turns each record into what `readerFor` makes of it, so that the records are never all held at once. */
export async function decodeAvro<T>(
  bytes: Buffer,
  readerFor: (schema: AvroSchema) => (record: AvroRecord) => T,
): Promise<T[]> {
  if (!bytes.subarray(0, MAGIC.length).equals(MAGIC)) throw new Error('it is not an Avro file');
  const header = decodeAt<Record<string, Buffer | undefined>>(await compile(HEADER), bytes, MAGIC.length);
  const schemaText = String(header.value['avro.schema']);
  const withPrefixes = header.value['iceberg.schema'] ? schemaText.replace(JAVA_FIXED, '"bytes"') : schemaText;
  if (withPrefixes === schemaText) return decodeBlocks(bytes, header, schemaText, readerFor);
  // This reading comes first since it can tell that it is wrong: the lengths would not be those of the type.
  return decodeBlocks(bytes, header, withPrefixes, readerFor).catch(() =>
    decodeBlocks(bytes, header, schemaText, readerFor),
  );
}

async function decodeBlocks<T>(
  bytes: Buffer,
  header: { value: Record<string, Buffer | undefined>; offset: number },
  schemaText: string,
  readerFor: (schema: AvroSchema) => (record: AvroRecord) => T,
): Promise<T[]> {
  const [type, blockType] = [await compile(schemaText), await compile(BLOCK)];
  const decompress = await decompressorOf(header.value['avro.codec']?.toString() ?? 'null');
  const read = readerFor(JSON.parse(schemaText));
  const sync = bytes.subarray(header.offset, header.offset + SYNC_BYTES);
  if (sync.length < SYNC_BYTES) throw new Error('it is cut short');
  const results: T[] = [];
  for (let at = header.offset + SYNC_BYTES; at < bytes.length; ) {
    const block = decodeAt<{ _0: number; _1: Buffer }>(blockType, bytes, at);
    at = block.offset + SYNC_BYTES;
    if (!bytes.subarray(block.offset, at).equals(sync)) throw new Error('a block does not end in its marker');
    const data = decompress(block.value._1);
    let offset = 0;
    for (let left = block.value._0; left > 0; left--) {
      const next = decodeAt<AvroRecord>(type, data, offset);
      results.push(read(next.value));
      offset = next.offset;
    }
    if (offset !== data.length) throw new Error('a block holds more than its records');
  }
  return results;
}

function decodeAt<T>(type: Type, bytes: Buffer, at: number): { value: T; offset: number } {
  const decoded = type.decode(bytes, at);
  if (decoded.offset < 0) throw new Error('it is cut short');
  return decoded;
}

async function decompressorOf(codec: string): Promise<(packed: Buffer) => Buffer> {
  if (codec === 'null') return (packed) => packed;
  if (codec === 'deflate') return (packed) => inflateRawSync(packed, { maxOutputLength: MAX_BLOCK_BYTES });
  const { decompressSnappy, decompressZstd } = await import('hyparquet-compressors');
  if (codec === 'zstandard') return (packed) => Buffer.from(decompressZstd(packed));
  if (codec !== 'snappy') throw new Error(`${codec} compression is not supported`);
  // A checksum of four bytes follows each block.
  return (packed) => Buffer.from(decompressSnappy(packed.subarray(0, -4), snappyLength(packed)));
}

function snappyLength(packed: Buffer): number {
  let length = 0;
  for (let at = 0; at === 0 || packed[at - 1]! >= 128; at++) length += (packed[at]! % 128) * 128 ** at;
  if (!(length <= MAX_BLOCK_BYTES)) throw new Error('a block is too large');
  return length;
}
