import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { arrayOf, encode, logical, parquetFormat, recordOf } from '../helpers.ts';
import { mutatedJson } from '../json/mutations.ts';
import { runsOf, sampled, shapes, takenByKernel } from './differential.ts';

afterEach(() => vi.restoreAllMocks());

function toParquet(schema, events, flags = {}) {
  return async () => {
    const { bytes, rows, reasons, rejected } = await encode(await parquetFormat(schema, flags), events, 5000);
    return { file: bytes.toString('latin1'), rows, reasons, rejected };
  };
}

const withDefault = (type, value, rest = {}) => ({ field: { type, default: value, ...rest } });

describe('the kernel gives the same file and the same reasons as the general path', () => {
  test('for mutated events with every type that it reads', async () => {
    const schema = recordOf({
      i: withDefault('int', 7, { aliases: ['j'] }),
      l: ['null', 'long'],
      f: withDefault('float', 0.1),
      d: ['null', 'double'],
      s: withDefault('string', 'ž\n'),
      e: ['null', { type: 'enum', name: 'a.E', symbols: ['A', 'Bb'] }],
      t: ['null', logical('long', 'timestamp-millis')],
      y: ['null', logical('int', 'date')],
      n: 'null',
      a: withDefault(arrayOf(['null', arrayOf('string')]), []),
      r: [
        'null',
        recordOf({ b: 'boolean', q: ['null', arrayOf(recordOf({ z: withDefault('string', 'z') }, 'Q'))] }, 'R'),
      ],
    });
    const originals = fc.constantFrom(
      '{"i":-2147483648,"l":9223372036854775807,"f":16777217,"d":-1.5e3,"s":"a\\u00e9\\ud83c\\udf21ž温🌡\\n\\/","e":"Bb"}',
      '{"j":2147483647,"l":{"long":-9223372036854775808},"e":{"a.E":"A"},"t":1591294714504,"y":18417,"n":null}',
      ' { "a" : [ null , [ "x" , "" ] , { "array" : [ ] } ] , "d" : { "double" : 0.00012 } , "f" : 3.4e38 } ',
      '{"r":{"R":{"b":true,"q":[{},{"z":"a text of more than sixteen bytes"}]}},"o":[{"p":false},"\\t",-0.5E+2,null]}',
      '{"r":{"b":false,"q":null,"u":{}},"l":0,"d":-0,"i":1,"s":""}',
      '{"r":{"\\u0052":{"b":true}},"l":{"long":null},"i":1,"j":2}',
    );
    const taken = await takenByKernel(toParquet(schema, sampled(mutatedJson(originals), 30_000)));
    expect(taken).toBeGreaterThan(5000);
  });

  test('for mutated events that are flattened', async () => {
    const schema = recordOf({
      s: withDefault('string', 'none'),
      r: ['null', recordOf({ b: 'boolean', i: 'int', t: ['null', 'string'] }, 'R')],
      x: arrayOf('double'),
      y: ['null', arrayOf('string')],
    });
    const originals = fc.constantFrom(
      '{"s":"a text of more than sixteen bytes","r":{"b":true,"i":-3,"t":"t"},"x":[1,2.5,3],"y":["a",null,"c"]}',
      '{"x":[1,2],"y":null,"r":null}',
      '{"y":{"array":["a"]},"x":[0]}',
      '{"x":[],"y":[]}',
    );
    const events = sampled(mutatedJson(originals), 10_000);
    expect(await takenByKernel(toParquet(schema, events, { flatten: 'true' }))).toBeGreaterThan(1500);
  });

  test.each(['double', 'float', 'long', 'int'])('for numbers as %s', async (type) => {
    const digits = (maxLength) =>
      fc.string({ unit: fc.constantFrom(...'00123456789'), minLength: 1, maxLength, size: 'max' });
    const nearTies = (bits) =>
      fc
        .tuple(fc.bigInt(2n ** bits, 2n ** (bits + 1n)), fc.bigInt(0n, 62n - bits), fc.bigInt(-1n, 1n))
        .map(([value, shift, step]) => (((2n * value + 1n) << shift) + step).toString());
    const numbers = fc.oneof(
      fc.noBias(fc.double({ noNaN: true })).map(String),
      fc.tuple(digits(3), digits(19), fc.integer({ min: -260, max: 260 })).map(([a, b, power]) => `${a}.${b}e${power}`),
      digits(22).map((fraction) => `-0.${fraction}`),
      digits(21),
      fc
        .tuple(fc.constantFrom(31n, 63n, 64n), fc.bigInt(-2n, 2n), fc.constantFrom('', '-'))
        .map(([bits, step, sign]) => sign + (2n ** bits + step)),
      nearTies(52n),
      nearTies(23n),
    );
    const events = sampled(numbers, 15_000).map((number) => `{"v":${number}}`);
    expect(await takenByKernel(toParquet(recordOf({ v: type }), events))).toBeGreaterThan(1000);
  });

  test('for every way to start a character of several bytes', async () => {
    const events = [];
    for (let lead = 0x7f; lead <= 0xff; lead++) {
      for (const second of [0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0]) {
        for (const rest of [[], [0x80], [0xc0], [0xbf, 0x80], [0x80, 0x7f]]) {
          for (const key of 'vw')
            events.push(Buffer.from([...Buffer.from(`{"${key}":"`), lead, second, ...rest, 0x22, 0x7d]));
        }
      }
    }
    expect(await takenByKernel(toParquet(recordOf({ v: ['null', 'string'] }), events))).toBeGreaterThan(500);
  });

  test('for events that fill its columns, pass its window or nest deeply', async () => {
    const schema = recordOf({ s: withDefault('string', 'd'.repeat(3000)), x: arrayOf('long'), last: 'int' });
    const ones = (count) => Array(count).fill(1).join();
    const nested = (depth) => `{"x":[1],"last":1,"o":${'['.repeat(depth)}${']'.repeat(depth)}}`;
    const events = [
      `{"s":"","x":[${ones(131_000)}],"last":2}`,
      `{"s":"${'long'.repeat(70_000)}","x":[1],"last":3}`,
      `{"s":"${'repeated'.repeat(1000)}","x":[${ones(200)}],"last":4}`,
      ...Array(1000).fill('{"x":[1],"last":5}'),
      ...[32, 33, 127, 128].map(nested),
    ];
    for (const flatten of ['false', 'true']) {
      expect(await takenByKernel(toParquet(schema, events, { flatten }), { rests: true })).toBeGreaterThan(990);
    }
  });
});

describe('among events that are alike, an odd one changes nothing for the others', () => {
  test('in Parquet', async () => {
    const schema = recordOf({
      i: 'int',
      l: ['null', 'long'],
      s: withDefault('string', 'none'),
      e: ['null', { type: 'enum', name: 'E', symbols: ['A', 'B'] }],
      r: ['null', recordOf({ a: arrayOf('string') }, 'R')],
    });
    const events = runsOf(shapes, 600);
    expect(await takenByKernel(toParquet(schema, events))).toBeGreaterThan(events.length * 0.95);
  });

  test('when what was learnt from earlier events adds up to a key that stands twice', async () => {
    const twice = '{"a":1,"b":2,"z":3}';
    // Too wide a gap is not learnt, so "b" stays the key that follows "a".
    const wide = `{"a":1,${' '.repeat(70)}"z":3}`;
    const events = [...Array(100).fill('{"b":1,"z":3}'), twice, wide, ...Array(20).fill(twice)];
    const schema = recordOf({ a: withDefault('int', 0, { aliases: ['b'] }), z: 'int' });
    expect(await takenByKernel(toParquet(schema, events))).toBe(101);
  });

  test('when it is cut short, and the next event would complete it', async () => {
    const whole = '{"l":12,"s":"text"}';
    const run = Array(30).fill(whole);
    const events = [...whole].flatMap((_, at) => [...run, whole.slice(0, at), whole.slice(at)]);
    expect(await takenByKernel(toParquet(recordOf({ l: 'long', s: 'string' }), events))).toBe(whole.length * 30 + 1);
  });
});

test('keys outside the schema are passed over, however many, long or like its own', async () => {
  const events = Array.from(
    { length: 600 },
    (_, i) => `{"${'v'.repeat(2 + (i % 100))}":"x","v":${i},"o${i % 3}":${i}}`,
  );
  // The first 97 bring the hundred keys that are warned of.
  expect(await takenByKernel(toParquet(recordOf({ v: 'int' }), events))).toBe(600 - 97);
});

test('the kernel rests while events do not suit it, and takes over again when they do', async () => {
  const events = [...Array(3000).fill('{"v":1.0}'), ...Array(3000).fill('{"v":1}')];
  const taken = await takenByKernel(toParquet(recordOf({ v: 'int' }), events), { rests: true });
  expect(taken).toBeGreaterThan(2700);
  expect(taken).toBeLessThan(3000);
});

test('what stood between the values of earlier events is not taken on trust', async () => {
  const unlearnt = 'u'.repeat(48);
  const keys = ['a', 'ab', 'thirteenchars', 'fourteen_chars', 'k'.repeat(47), unlearnt, 'n'.repeat(70)];
  const schema = recordOf({ a: ['null', 'int'], thirteenchars: ['null', 'int'], [keys.at(-1)]: ['null', 'int'] });
  const spaces = fc.constantFrom('', '', ' ', '\t'.repeat(20));
  const events = sampled(fc.tuple(fc.shuffledSubarray(keys, { maxLength: 3 }), spaces), 150).flatMap(([used, gap]) => {
    const pieces = ['{', ...used.flatMap((key, i) => [i ? ',' : '', gap, `"${key}"`, ':', gap, `${i}`]), gap, '}'];
    const good = pieces.join('');
    // Each changed event follows the good one, from which the kernel has just learnt.
    const changes = ['', ',', '{', '}', ' ', '"a":1'];
    return pieces.flatMap((_, at) => changes.flatMap((change) => [good, pieces.with(at, change).join('')]));
  });
  expect(await takenByKernel(toParquet(schema, events))).toBeGreaterThan(events.length / 2);
});
