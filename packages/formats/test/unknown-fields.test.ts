import { readParquet } from '@pravega-stream-tools/testkit';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { isHeldByDouble } from '../src/json/held-number.ts';
import { arrayOf, encode, mapOf, parquetFormat, recordOf, textFormat, useFiles } from './helpers.ts';
import { sampled, takenByKernel } from './kernel/differential.ts';

const { toParquet } = useFiles();
const inner = recordOf({ x: ['null', 'int'] }, 'Inner');
const schema = recordOf({ a: 'int', b: ['null', 'int'] });

describe('ignore', () => {
  test('counts the values of written events, and warns once of each field, with or without the kernel', async () => {
    const nested = recordOf({ a: 'int', r: inner, l: arrayOf('Inner') });
    const events = Array.from({ length: 1000 }, (_, i) => {
      const a = i % 100 === 50 ? '"bad"' : i;
      return `{"r":{"x":1,"y":2},"c":7,"l":[${Array(i % 3).fill('{"z":0}')}],"a":${a}${i >= 700 ? ',"late":1' : ''}}`;
    });
    const good = events.filter((event) => !event.includes('bad'));
    const work = async () => {
      const { counts, logs } = await encode(await parquetFormat(nested), events, 300);
      expect(counts).toEqual({ unknownFields: good.join().match(/"(y|c|z|late)"/g).length });
      expect(logs.map((line) => /"(.*)" is not in the schema/.exec(line)[1])).toEqual(['r.y', 'c', 'l[].z', 'late']);
    };
    expect(await takenByKernel(work)).toBe(good.length - 3);
  });

  test('names a hundred fields, and then only counts', async () => {
    const events = Array.from({ length: 300 }, (_, i) => `{"a":1,"k${i}":1}`);
    const { counts, logs } = await toParquet(schema, events);
    expect([counts.unknownFields, logs.length]).toEqual([300, 100]);
    expect(logs.at(-1)).toMatch(/others are only counted/);
  });

  test('warns once of events that have no field of the schema', async () => {
    const { logs, rows } = await toParquet(inner, ['{"x":1,"payload":1}', '{"x":2}', '{"payload":2}', '{}']);
    expect(rows).toBe(4);
    expect(logs).toEqual([expect.stringMatching(/"payload"/), expect.stringMatching(/has none of the fields/)]);
  });
});

describe('keep', () => {
  const KEEP = { unknownFields: 'keep' };
  const rowsOf = async (type, events, flags = {}) =>
    readParquet((await toParquet(type, events, { ...KEEP, ...flags })).path);

  test('puts unknown fields and misfits in _extra, but a required field must fit', async () => {
    const events = ['{"a":1,"b":"n/a","c":7}', '{"a":2,"b":3}', '{"a":"x"}', '{"a":3,"b":[1,}', '{"a":4,"b":0.5}'];
    const { path, rejected, counts, logs } = await toParquet(schema, events, KEEP);
    expect(await readParquet(path)).toEqual([
      { a: 1, b: null, _extra: '{"b":"n/a","c":7}' },
      { a: 2, b: 3, _extra: null },
      { a: 4, b: null, _extra: '{"b":0.5}' },
    ]);
    expect(rejected).toEqual(events.slice(2, 4));
    expect(counts).toEqual({ unknownFields: 1, misfitValues: 2 });
    expect(logs).toEqual([expect.stringMatching(/^A value of the field "b" does not fit/)]);
  });

  const named = { field: { type: ['null', 'int'], aliases: ['n1', 'n2'] } };
  const shapes = recordOf({
    r: ['null', inner],
    l: ['null', arrayOf('Inner')],
    ints: ['null', arrayOf('int')],
    m: ['null', mapOf('Inner')],
    u: ['null', 'Inner', recordOf({ y: 'int' }, 'Other')],
    n: named,
  });

  test.each([
    ['{ "c" : [ 1.50 , {"d e": 12345678901234567890e-2} ]\n}', '{"c":[1.50,{"d e":12345678901234567890e-2}]}'],
    ['{"r":{"x":1,"y":null},"_extra":"mine"}', '{"r":{"y":null},"_extra":"mine"}'],
    ['{"l":[{"x":1},{"x":"?"},{"x":3}]}', '{"l":[null,{"x":"?"},null]}'],
    ['{"ints":[1,"two"]}', '{"ints":[1,"two"]}'],
    ['{"l":[{"y":1},2]}', '{"l":[{"y":1},2]}'],
    ['{"m":{"k":{"y":1},"j":{"y":2},"k":{"y":3}}}', '{"m":{"j":{"y":2},"k":{"y":3}}}'],
    ['{"r":{"Inner":{"x":1,"y":2}}}', '{"r":{"Inner":{"y":2}}}'],
    ['{"u":{"y":1}}', null],
    ['{"r":{"y":1},"r":{"x":1}}', null],
    ['{"n":"first","n":2}', null],
    ['{"n1":1,"n":2,"n2":3}', '{"n1":1,"n2":3}'],
  ])('%j leaves %s', async (event, extra) => {
    expect((await rowsOf(shapes, [event]))[0]._extra).toBe(extra);
  });

  test('repeats _extra in flattened rows', async () => {
    const arrays = recordOf({ x: arrayOf('int'), y: ['null', arrayOf('int')] });
    expect(await rowsOf(arrays, ['{"x":[1,2],"y":"none"}', '{"x":[3],"y":["?"]}'], { flatten: 'true' })).toEqual([
      { x: 1, y: null, _extra: '{"y":"none"}' },
      { x: 2, y: null, _extra: '{"y":"none"}' },
      { x: 3, y: null, _extra: '{"y":["?"]}' },
    ]);
  });

  test('gives CSV that column too', async () => {
    const format = await textFormat({ format: 'csv', csvHeader: 'true', ...KEEP }, schema);
    expect(`${(await encode(format, ['{"a":1,"c":7}'])).bytes}`).toBe('a,b,_extra\r\n1,,"{""c"":7}"\r\n');
  });
});

test('reject names the field', async () => {
  const { reasons, rows } = await toParquet(recordOf({ r: inner }), ['{"r":{"x":1}}', '{"r":{"x":1 , "y":null}}'], {
    unknownFields: 'reject',
  });
  expect([rows, reasons]).toEqual([1, ['field "r.y" is not in the schema, and --unknownFields is reject']]);
});

test('settings that cannot work are refused', async () => {
  const refusals = [
    [parquetFormat(undefined, { inferSchema: 'true', unknownFields: 'ignore' }), /needs --unknownFields add or keep/],
    [parquetFormat(undefined, { inferSchema: 'true', flatten: 'true' }), /names the arrays/],
    [parquetFormat(recordOf({ _extra: 'int' }), { unknownFields: 'keep' }), /column for unknown fields/],
    [textFormat({ format: 'csv', unknownFields: 'add' }, schema), /needs Parquet/],
    [textFormat({ unknownFields: 'keep' }), /does nothing with --format text/],
  ];
  await Promise.all(refusals.map(([format, message]) => expect(format).rejects.toThrow(message)));
});

test('an exact double takes the same numbers with or without the kernel', async () => {
  const doubles = sampled(fc.double({ min: 1e-30, max: 1e15, noNaN: true }), 500);
  const lastDigitChanged = (text) => text.replace(/\d(?=e|$)/, (digit) => (Number(digit) + 1) % 10);
  const numbers = doubles.flatMap((each) => [`${each}`, each.toPrecision(17), lastDigitChanged(each.toPrecision(17))]);
  const exact = recordOf({ v: { field: { type: ['null', 'double'], exact: true } } });
  const events = numbers.map((each) => `{"v":${each}}`);
  const work = async () => (await encode(await parquetFormat(exact), events)).rejected;
  expect(await takenByKernel(work)).toBeGreaterThan(700);
  const refused = numbers.filter((each) => !isHeldByDouble(each));
  expect(refused.length).toBeGreaterThan(100);
  expect(refused.every((each) => numbers.indexOf(each) % 3 === 2)).toBe(true);
  expect(await work()).toEqual(refused.map((each) => `{"v":${each}}`));
});
