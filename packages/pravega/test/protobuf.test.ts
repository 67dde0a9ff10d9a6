import fc from 'fast-check';
import protobuf from 'protobufjs';
import { expect, test } from 'vitest';
import { bool, bytes, double, int32, int64, message, string } from '../src/controller/protobuf.ts';

const Inner = message({ long: [1, int64], text: [2, string] });
const Outer = message({
  int: [1, int32],
  flag: [2, bool],
  real: [3, double],
  raw: [4, bytes],
  inner: [5, Inner],
  longs: [6, int64, 'repeated'],
  inners: [300, Inner, 'repeated'],
});
const reference = protobuf
  .parse(`syntax = "proto3";
    message Inner { int64 long = 1; string text = 2; }
    message Outer {
      int32 int = 1; bool flag = 2; double real = 3; bytes raw = 4; Inner inner = 5; repeated int64 longs = 6;
      repeated Inner inners = 300; float newFloat = 7; fixed64 newFixed = 8; string newText = 9; uint64 newLong = 10;
    }`)
  .root.lookupType('Outer');

const record = (fields) => fc.record(fields, { noNullPrototype: true });
const longs = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
const inners = record({ long: longs, text: fc.string({ unit: 'grapheme', size: 'medium' }) });
const outers = record({
  int: fc.integer(),
  flag: fc.boolean(),
  real: fc.double().filter((real) => !Object.is(real, -0)),
  raw: fc.uint8Array().map((raw) => Buffer.from(raw)),
  inner: inners,
  longs: fc.array(longs),
  inners: fc.array(inners),
});

test('protobufjs reads what we write', () => {
  const property = fc.property(outers, (outer) => {
    const read = reference.toObject(reference.decode(Outer.encode(outer)), { longs: BigInt, defaults: true });
    expect(read).toMatchObject(outer);
  });
  fc.assert(property, { seed: 1 });
});

test('we read what protobufjs writes, with packed numbers and fields that we do not know', () => {
  const property = fc.property(outers, (outer) => {
    const newer = { ...outer, newFloat: 1.5, newFixed: 7, newText: 'more', newLong: 2 ** 40 };
    expect(Outer.decode(Buffer.from(reference.encode(reference.fromObject(newer)).finish()))).toEqual(outer);
  });
  fc.assert(property, { seed: 1 });
});

test('absent fields are zero or empty, but an inner message must be there unless it is optional', () => {
  const empty = Buffer.alloc(0);
  const inner = { long: 0n, text: '' };
  expect(() => Outer.decode(empty)).toThrow('field 5 is missing');
  expect(Outer.decode(Buffer.from('2a00', 'hex'))).toEqual({
    int: 0,
    flag: false,
    real: 0,
    raw: empty,
    inner,
    longs: [],
    inners: [],
  });
  const Optional = message({ inner: [1, Inner, 'optional'] });
  expect(Optional.decode(empty).inner).toBeUndefined();
  expect(Optional.encode({})).toEqual(empty);
});

test.each([
  ['a cut number', '0880'],
  ['a cut text', '22056162'],
  ['an endless number', `08${'80'.repeat(10)}01`],
  ['a group', '3b'],
  ['a field of another type', '0a0101'],
])('%s is refused', (_, hex) => {
  expect(() => Outer.decode(Buffer.from(hex, 'hex'))).toThrow(RangeError);
});
