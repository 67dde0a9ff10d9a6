import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { batchOf, eventAt, resolveSettings, silentReporter } from '@pravega-stream-tools/base';
import { queryDuckDb, sqlText, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createEventDecoder, eventFormatOptions } from '../src/binary/event-format.ts';
import { arrayOf, encode, mapOf, recordOf, textFormat, useFiles } from './helpers.ts';

const newFolder = useTemporaryFolders();
const { toParquet } = useFiles();
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

async function open(flags) {
  const warnings = [];
  const log = { ...silentReporter.log, warn: (message) => warnings.push(message) };
  const decoder = await createEventDecoder(resolveSettings(eventFormatOptions, flags), { forColumns: true, log });
  /** The event's JSON, or why it has none. */
  function decode(event) {
    const reasons = [];
    // The neighbours show up any reading past the event's bounds.
    const around = batchOf([hex('02020202'), typeof event === 'string' ? hex(event) : event, Buffer.alloc(20, 2)]);
    const batch = { ...around, starts: around.starts.subarray(1), ends: around.ends.subarray(1), count: 1 };
    const json = decoder.decode(batch, { ...silentReporter, reject: (_, __, why) => reasons.push(why) });
    return reasons[0] ?? eventAt(json, 0).toString();
  }
  return { decode, warnings, decoder };
}

const avro = (fields, flags = {}) =>
  open({ eventFormat: 'avro', avroSchema: JSON.stringify(recordOf(fields)), ...flags });
const proto = (text, flags = {}) => open({ eventFormat: 'protobuf', protoSchema: text, ...flags });
const proto3 = (fields, flags = {}) =>
  proto(
    `syntax = "proto3"; import "google/protobuf/timestamp.proto"; import "google/protobuf/wrappers.proto";
     message M { ${fields} }`,
    flags,
  );

function varint(value: bigint) {
  const bytes = [];
  for (let rest = BigInt.asUintN(64, value); bytes.length === 0 || rest > 0n; rest >>= 7n) {
    bytes.push(Number(rest & 0x7fn) | (rest > 0x7fn ? 0x80 : 0));
  }
  return Buffer.from(bytes);
}

test('integers keep all 64 bits', async () => {
  const [long, all] = [await avro({ n: 'long' }), await proto3('int64 i = 1; sint64 s = 2; uint64 u = 3;')];
  const exact = (n, shift) => {
    const value = n >> BigInt(shift);
    const zigzag = varint((value << 1n) ^ (value >> 63n));
    expect(long.decode(zigzag)).toBe(`{"n":${value}}`);
    const event = Buffer.concat([hex('08'), varint(value), hex('10'), zigzag, hex('18'), varint(value)]);
    expect(all.decode(event)).toBe(`{"i":${value},"s":${value},"u":${BigInt.asUintN(64, value)}}`);
  };
  fc.assert(fc.property(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.nat(63), exact), { seed: 1, numRuns: 500 });
});

describe('avro', () => {
  test.each([
    [arrayOf('int'), '02 02 03 04 04 06 00', '[1,2,3]'],
    [['int', { type: 'null' }], '02', 'null'],
    [{ type: 'fixed', name: 'F', size: 1 }, 'ff', '"\\u00ff"'],
    [
      { type: 'fixed', name: 'U', size: 16, logicalType: 'uuid' },
      'ab'.repeat(16),
      '"abababab-abab-abab-abab-abababababab"',
    ],
    [mapOf('boolean'), `02 12 ${Buffer.from('__proto__').toString('hex')} 01 00`, '{"__proto__":true}'],
  ])('%j as %s is %s', async (type, event, json) => {
    expect((await avro({ v: type })).decode(event)).toBe(`{"v":${json}}`);
  });

  test.each([
    ['int', '02 02', 'it has 1 byte left after its last field'],
    ['int', '', 'it is empty'],
    ['int', '8080808010', 'the field "v" has an integer of more than 32 bits'],
    ['long', 'ffffffffffffffffff02', 'more than 64 bits'],
    ['boolean', '02', 'neither 0 nor 1'],
    ['string', '04 c328', 'is not valid UTF-8'],
    ['string', '03', 'has a negative length'],
    [recordOf({ w: 'string' }, 'In'), '04 61', 'the field "v.w" is cut short'],
    [['null', 'int'], '04', 'has the index 2, and the schema has 2 types'],
    [arrayOf('int'), 'feffffffffffffff7f 02', 'is cut short'],
    [arrayOf('int'), '01 04 02 00', 'not of its stated size'],
    ['string', '00 0000002a 0261', "header of Confluent's schema registry, which --eventHeaderBytes 5"],
    ['string', '01 00000000 0261', "header of Pravega's schema registry, which --eventHeaderBytes 5"],
    ['string', 'c301 0102030405060708 0261', 'single-object encoding, which --eventHeaderBytes 10'],
    ['string', '00 0000002a 0461', "starts like the header of Confluent's"],
    ['int', Buffer.from('{"v":1}'), 'it is JSON'],
  ])('%j as %s is refused: %s', async (type, event, reason) => {
    expect((await avro({ v: type })).decode(event)).toContain(reason);
  });

  test('a header is passed over when asked', async () => {
    const { decode } = await avro({ v: 'string' }, { eventHeaderBytes: '5' });
    expect([decode('00 0000002a 0261'), decode('0261')]).toEqual(['{"v":"a"}', expect.stringContaining('cut short')]);
  });

  test('a row has the branch and the bits that were written', async () => {
    const fields = { u: ['int', 'long', 'string', 'double'], m: ['null', mapOf(mapOf('int'))], f: 'float' };
    const { decode } = await avro(fields);
    // This float's shortest text is a tie when it is read as a double first.
    const events = ['02 0a 02 02 066d6170 00 00 fe43ae15', '06 000000000000f87f 00 fd43ae15'].map(decode);
    const { path } = await toParquet(recordOf(fields), events);
    const rows = await queryDuckDb(
      `SELECT u.member1 l, u.member3 d, m::VARCHAR m, f FROM read_parquet(${sqlText(path)})`,
    );
    expect(rows).toEqual([
      { l: 5n, d: null, m: '{map={}}', f: hex('fe43ae15').readFloatLE() },
      { l: null, d: Number.NaN, m: null, f: hex('fd43ae15').readFloatLE() },
    ]);
  });

  test('a union whose wrapper would fill one of its records is refused', async () => {
    await expect(avro({ v: ['long', recordOf({ long: 'double' }, 'Place')] })).rejects.toThrow(
      'both a type and a field',
    );
    const place = recordOf({ lat: 'double', long: 'double' }, 'Place');
    expect((await avro({ v: ['long', place] })).decode('00 02')).toBe('{"v":{"long":1}}');
  });
});

describe('protobuf', () => {
  test.each([
    ['repeated int32 a = 1; bool b = 2;', '0801 1001 0a020203 0804', '{"a":[1,2,3,4],"b":true}'],
    ['string a = 1;', '0a0161 0a0162', '{"a":"b"}'],
    ['message N { int32 x = 1; int32 y = 2; } N n = 1;', '0a020801 0a021002', '{"n":{"x":1,"y":2}}'],
    ['oneof o { int32 a = 1; int32 b = 2; }', '1005 0800', '{"a":0,"b":null}'],
    ['map<bool, string> m = 1;', '0a03120161 0a020801 0a03120162', '{"m":{"false":"b","true":""}}'],
    ['repeated google.protobuf.BytesValue w = 1;', '0a00 0a030a01ff', '{"w":["","\\u00ff"]}'],
    ['M inner = 1;', '0a02 0a00', '{"inner":{"inner":{"inner":null}}}'],
    ['enum E { option allow_alias = true; A = 0; B = 0; } repeated E e = 1;', '0a020009', '{"e":["A","9"]}'],
  ])('{ %s } as %s is %s', async (fields, event, json) => {
    expect((await proto3(fields)).decode(event)).toBe(json);
  });

  test('proto2 and editions tell an absent field from a zero, and have groups and extensions', async () => {
    const { decode } = await proto(`syntax = "proto2"; package p;
      message M { required int32 a = 1; optional int32 b = 2 [default = 5]; optional group G = 3 { optional int32 c = 4; } extensions 9; }
      extend M { optional int32 more = 9; }`);
    expect(decode('0801 1b 2002 1c 4803')).toBe('{"a":1,"b":null,"g":{"c":2},"p_more":3}');
    expect(decode('1001')).toContain('the field "a" is required');
    const edition = 'edition = "2023"; message M { int32 a = 1; int32 b = 2 [features.field_presence = IMPLICIT]; }';
    expect((await proto(edition)).decode('')).toBe('{"a":null,"b":0}');
  });

  test('a field that the file does not name is kept, with one warning', async () => {
    const { decode, warnings } = await proto3('int32 a = 1;');
    expect(decode('3801 0802 3802 420161')).toBe('{"a":2,"#7":"OAE4Ag==","#8":"QgFh"}');
    decode('3801');
    expect(warnings).toEqual([7, 8].map((number) => expect.stringContaining(`field ${number} of M`)));
  });

  test.each([
    ['string a = 1;', '0a05 61', 'the field "a" is cut short'],
    ['string a = 1;', '0a01 ff', 'is not valid UTF-8'],
    ['string a = 1;', '0801', 'has the wire type 0'],
    ['int32 a = 1;', '0801 00', 'has a tag that no field can have'],
    ['int32 a = 1;', '08 8080808008', 'more than 32 bits'],
    ['uint32 a = 1;', '08 8080808010', 'more than 32 bits'],
    ['repeated float a = 1;', '0a05 0000000000', 'is cut short'],
    ['google.protobuf.Timestamp a = 1;', '0a06 10 8094ebdc03', 'is not a valid Timestamp'],
    ['google.protobuf.BoolValue a = 1;', '0a02 1001', 'has a field 2, which google.protobuf.BoolValue does not'],
    ['int32 a = 1;', '13'.repeat(100), 'nested more than 60'],
    ['int32 a = 1;', '00 0000002a 00 0801', "Confluent's schema registry, which --eventHeaderBytes 6"],
  ])('{ %s } as %s is refused: %s', async (fields, event, reason) => {
    expect((await proto3(fields)).decode(event)).toContain(reason);
  });

  test('any bytes give valid JSON that fits the derived schema, or a reason', async () => {
    const { decode, decoder } = await proto3(`message N { sint32 x = 1; bytes y = 2; }
      N n = 1; map<int32, N> m = 2; repeated uint64 r = 3; oneof o { string s = 4; float f = 5; }`);
    const byte = fc.constantFrom(0, 1, 2, 3, 4, 0x08, 0x0a, 0x12, 0x18, 0x1a, 0x22, 0x2d, 0xff);
    const results = fc.sample(fc.array(byte), { seed: 1, numRuns: 5000 }).map((bytes) => decode(Buffer.from(bytes)));
    const events = results.filter((result) => !result.startsWith('the event is not protobuf'));
    expect(new Set(events).size).toBeGreaterThan(20);
    const { reasons, rows } = await encode(await textFormat({ format: 'csv' }, decoder.rowSchema()), events);
    expect([reasons, rows]).toEqual([[], events.length]);
  });

  test('no schema is derived for a message inside itself', async () => {
    const { decoder } = await proto3('message N { repeated N next = 1; } N n = 1;');
    expect(() => decoder.rowSchema()).toThrow('the field n.next holds M.N inside itself');
  });

  test('imports are found in --protoPath, or in the map of --protoSchema', async () => {
    const files = {
      'app/a.proto': 'import "lib/b.proto"; import "c.proto"; message A { optional B b = 1; }',
      'app/c.proto': 'import "lib/b.proto";',
      'lib/b.proto': 'message B { optional int32 n = 1; }',
    };
    const folder = newFolder();
    for (const [name, text] of Object.entries(files)) {
      const path = join(folder, name.replace('lib', 'vendor/lib'));
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, `\ufeff${text}`);
    }
    const onDisk = { eventFormat: 'protobuf', protoFile: join(folder, 'app/a.proto') };
    await expect(open(onDisk)).rejects.toThrow(/imports lib.b.proto, which cannot be found.*--protoPath/);
    const ways = [
      await open({ ...onDisk, protoPath: join(folder, 'vendor') }),
      await proto(JSON.stringify(files), { protoMessage: 'A' }),
      await proto(Buffer.from(JSON.stringify(files)).toString('base64'), { protoMessage: '.A' }),
    ];
    expect(ways.map(({ decode }) => decode('0a020801'))).toEqual(ways.map(() => '{"b":{"n":1}}'));
    expect(new Set(ways.map(({ decoder }) => JSON.stringify(decoder.traits))).size).toBe(1);
  });
});

const PROTOBUF = { eventFormat: 'protobuf' };
const TWO = 'package p; message Reading {} message Alarm {}';

test.each([
  [{ eventFormat: 'avro' }, 'needs the schema that the events were written with'],
  [{ eventFormat: 'avro', writerSchemaFile: 'none' }, 'Check --writerSchemaFile'],
  [PROTOBUF, "needs the events' .proto file"],
  [{ protoFile: 'a.proto' }, '--protoFile does nothing without --eventFormat protobuf'],
  [{ eventHeaderBytes: '5' }, '--eventHeaderBytes does nothing'],
  [{ ...PROTOBUF, protoFile: 'none.proto' }, 'there is no such file'],
  [{ ...PROTOBUF, protoSchema: 'a.proto' }, 'To name a file, use --protoFile'],
  [{ ...PROTOBUF, protoSchema: 'message A {\n optional int32 = 1; }' }, 'line 2'],
  [{ ...PROTOBUF, protoSchema: 'message A { optional B b = 1; }' }, "no such Type or Enum 'B'"],
  [{ ...PROTOBUF, protoSchema: TWO }, 'which message the events are: p.Reading, p.Alarm'],
  [{ ...PROTOBUF, protoSchema: TWO, protoMessage: 'Raeding' }, 'Did you mean Reading?'],
])('%j is refused', async (flags, message) => {
  await expect(open(flags)).rejects.toThrow(message);
});
