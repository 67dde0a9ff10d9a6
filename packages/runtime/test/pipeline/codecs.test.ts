import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as codec from '../../src/pipeline/codecs/index.ts';

const [MIN, MAX] = [-(2n ** 63n), 2n ** 63n - 1n];
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

describe('json', () => {
  const { decode, encode } = codec.json();

  test('only integers that a number cannot hold become bigints', () => {
    const text = `{"__proto__":[9007199254740991,9007199254740992,${MIN},0.1234567890123456,"${MAX}\\"${MAX}"]}`;
    const value = decode(Buffer.from(text));
    expect(Object.values(value)).toEqual([[2 ** 53 - 1, 2n ** 53n, MIN, 0.1234567890123456, `${MAX}"${MAX}`]]);
    expect(encode(value).toString()).toBe(text);
  });

  test('any JSON beside a large integer keeps its text', () => {
    const large = fc.bigInt({ min: 2n ** 53n, max: 2n ** 70n });
    const keeps = (other, integer) => {
      const text = `[${JSON.stringify(other)},-${integer}]`;
      expect(encode(decode(Buffer.from(text))).toString()).toBe(text);
    };
    fc.assert(fc.property(fc.jsonValue({ stringUnit: 'binary' }), large, keeps), { seed: 1, numRuns: 300 });
  });

  test.each([`{${MAX}:1}`, `0${MAX}`, '', '"\xff"'])('does not decode %j', (text) => {
    expect(() => decode(Buffer.from(text, 'latin1'))).toThrow(/JSON|UTF-8/);
  });

  test.each([[{ a: Number.NaN }], [undefined], [{ a: new Map() }]])('does not encode %o', (value) => {
    expect(() => encode(value)).toThrow('JSON cannot hold');
  });
});

test('json writes the bytes and decimals of another codec as their columns take them', async () => {
  const decimal = { logicalType: 'decimal', precision: 4, scale: 1 };
  const types = [
    'bytes',
    { type: 'bytes', ...decimal },
    { type: 'fixed', name: 'F', size: 1, ...decimal },
    ['null', 'F'],
  ];
  const avro = await codec.avro({
    type: 'record',
    name: 'R',
    fields: types.map((type, i) => ({ name: `f${i}`, type })),
  });
  const event = hex('04 00ff 04 0331 31 02 ff');
  const value = avro.decode(event);
  expect(avro.encode(value)).toEqual(event);
  expect(codec.json().encode(value).toString()).toBe('{"f0":"\\u0000ÿ","f1":81.7,"f2":4.9,"f3":-0.1}');
  expect(
    codec
      .json({ bytesEncoding: 'base64' })
      .encode([value.f0, new Uint8Array(1)])
      .toString(),
  ).toBe('["AP8=","AA=="]');
});

test('text and bytes change nothing, and text refuses what is not Unicode', () => {
  expect(codec.text().decode(codec.text().encode('\ufeffž😀'))).toBe('\ufeffž😀');
  expect(() => codec.text().decode(hex('c3'))).toThrow('not valid UTF-8');
  expect(() => codec.text().encode('\ud83d')).toThrow('surrogate');
  expect(codec.bytes().encode(new Uint8Array([1, 255, 3]).subarray(1))).toEqual(hex('ff03'));
});

describe('avro', async () => {
  const fields = [
    { name: 'id', type: 'long' },
    { name: 'at', type: ['null', { type: 'long', logicalType: 'timestamp-micros' }] },
    { name: 'tags', type: { type: 'array', items: 'string' }, default: [] },
  ];
  const { decode, encode } = await codec.avro(JSON.stringify({ type: 'record', name: 'Reading', fields }));

  test('longs keep all 64 bits, in the bytes that the specification gives', () => {
    const bytes = hex('feffffffffffffffff01 02 ffffffffffffffffff01 02 0261 00');
    expect(encode({ id: MAX, at: MIN, tags: ['a'] })).toEqual(bytes);
    expect(decode(bytes)).toEqual({ id: MAX, at: MIN, tags: ['a'] });
    expect(decode(encode({ id: -1, at: null }))).toEqual({ id: -1n, at: null, tags: [] });
  });

  test('refuses what does not fit', async () => {
    expect(() => encode({ id: MAX + 1n, at: null })).toThrow('the field id does not fit its Avro type, long');
    expect(() => encode({ id: 2 ** 53, at: null })).toThrow('the field id');
    expect(() => decode(hex('02 02'))).toThrow('truncated');
    expect(() => decode(hex('02 00 00 00'))).toThrow('trailing');
    await expect(codec.avro({ type: 'lung' })).rejects.toThrow("The codec's Avro schema is not valid");
  });
});

describe('protobuf', async () => {
  const proto = `syntax = "proto3"; package plant; import "google/protobuf/timestamp.proto";
    enum State { OFF = 0; ON = 1; }
    message Reading {
      uint64 event_id = 1; sint64 change = 2; State state = 3; repeated int32 samples = 4;
      map<string, sfixed64> totals = 5; google.protobuf.Timestamp at = 6;
      oneof note { string words = 7; bytes raw = 8; }
    }`;
  const { decode, encode } = await codec.protobuf(proto, 'plant.Reading');

  test('integers keep all 64 bits, in the bytes that the specification gives', () => {
    const bytes = hex('08 ffffffffffffffffff01 10 ffffffffffffffffff01');
    const value = { event_id: 2n ** 64n - 1n, change: MIN };
    expect(encode(value)).toEqual(bytes);
    expect(decode(bytes)).toEqual({ ...value, state: 'OFF', samples: [], totals: {}, at: null });
  });

  test('nested, repeated and mapped values come back', () => {
    const value = { state: 'ON', samples: [-1, 2], totals: { a: MAX }, at: { seconds: MAX, nanos: 1 }, raw: hex('ff') };
    expect(decode(encode(value))).toEqual({ ...value, event_id: 0n, change: 0n });
  });

  test.each([
    [{ event_id: -1n }, 'Reading.event_id is not a valid uint64'],
    [{ change: 2 ** 53 }, 'Reading.change is not a valid sint64'],
    [{ samples: [2 ** 31] }, 'Reading.samples is not a valid int32'],
    [{ state: 'toString' }, 'Reading.state is not a valid State'],
    [{ at: { nanos: '1' } }, 'Reading.at.nanos is not a valid int32'],
    [{ at: new Date() }, 'Reading.at must be an object'],
    [{ totals: new Map() }, 'Reading.totals must be an object'],
    [{ eventId: 1 }, 'Reading has no field "eventId"'],
    [{ words: '', raw: hex('') }, 'Reading may have only one of words, raw'],
  ])('does not encode %o', (value, message) => {
    expect(() => encode(value)).toThrow(message);
  });

  test('refuses cut bytes, and definitions that it cannot keep exact', async () => {
    expect(() => decode(hex('08 ff'))).toThrow('out of range');
    expect(() => decode(hex('3a 05 61'))).toThrow('out of range');
    expect(() => decode(hex('3a 01 ff'))).toThrow('not valid UTF-8');
    await expect(codec.protobuf(proto, 'Other')).rejects.toThrow('no such type: Other');
    await expect(codec.protobuf('import "b.proto";', 'A')).rejects.toThrow('it imports b.proto');
    const wideKeys = 'syntax = "proto3"; message A { map<int64, int32> m = 1; }';
    await expect(codec.protobuf(wideKeys, 'A')).rejects.toThrow('the map m has int64 keys');
  });
});
