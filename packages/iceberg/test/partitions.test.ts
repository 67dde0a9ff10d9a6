import { describe, expect, test } from 'vitest';
import { partitionOptions, tableRows } from '../src/index.ts';
import {
  altered,
  arrayOf,
  decimal,
  eventsOf,
  linesOf,
  logical,
  MICROS,
  MILLIS,
  newTable,
  recordOf,
  settingsOf,
  write,
  writeNew,
} from './rows.ts';

const DATE = logical('int', 'date');

/** The folder and the value for one value's JSON. */
async function partitionOf(type, transform, json) {
  const { files, reasons } = await writeNew({ v: type }, { partitionBy: transform }, [`{"v":${json}}`]);
  return reasons[0] ?? [files[0].folder, files[0].partition[0]];
}

describe('--iceberg.partitionBy', () => {
  const { parse } = partitionOptions['iceberg.partitionBy'];

  test('takes every transform, lists and names in backticks', () => {
    const terms = [
      ['day', 'at'],
      ['identity', 'a.b c'],
      ['bucket[16]', 'id'],
      ['truncate[4]', 'x,(y)'],
    ];
    const expected = terms.map(([transform, path]) => ({ transform, path }));
    expect(parse(' Days( at ), a.b c ,bucket(16, id),truncate(4,`x,(y)`)')).toEqual(expected);
    expect(parse('["day(at)", "a.b c", "bucket(16,id)", "truncate(4,`x,(y)`)"]')).toEqual(expected);
    expect(parse('')).toEqual([]);
  });

  test.each([
    'week(at)',
    'bucket(id)',
    'bucket(id,4)',
    'bucket(0,id)',
    'day(3,at)',
    'day(at',
    'a,',
    'a,,b',
    'day(at)x',
  ])('refuses %s', (text) => {
    expect(parse(text)).toBeUndefined();
  });

  test.each([
    ['day(s)', /day\(s\).*has the type string/],
    ['hour(d)', /hour\(d\).*has the type date/],
    ['bucket(4,f)', /bucket\(4,f\).*double/],
    ['day(ns)', /no nanoseconds/],
    ['l', /has the type list/],
    ['l.element', /no field "l.element"/],
    ['day(d),year(d)', /both day\(d\) and year\(d\)/],
  ])('%s is refused by name', async (partitionBy, message) => {
    const fields = { s: 'string', d: DATE, f: 'double', ns: logical('long', 'timestamp-nanos'), l: arrayOf('int') };
    await expect(newTable(fields, { partitionBy })).rejects.toThrow(message);
  });

  test('gives a field no name that a column has', async () => {
    const table = await newTable(
      { at: MICROS, at_day: 'int' },
      { partitionBy: 'day(at),at_day,bucket(2,at),bucket(4,at)' },
    );
    expect(table['partition-specs'][0].fields.map(({ name }) => name)).toEqual([
      'at_day_2',
      'at_day',
      'at_bucket',
      'at_bucket_2',
    ]);
  });

  test('is warned of when the table has another partitioning', async () => {
    const table = await newTable({ at: MICROS }, { partitionBy: 'day(at)' });
    const warningsFor = async (partitionBy) =>
      (await tableRows(table, settingsOf(undefined, { partitionBy }))).warnings;
    expect(await warningsFor('days(at)')).toEqual([]);
    expect(await warningsFor('hour(at)')).toEqual([expect.stringContaining('partitioned by day(at)')]);
  });
});

// The hashes are the examples of Iceberg's spec.
test.each([
  ['int', '34', 2017239379],
  ['long', '34', 2017239379],
  [decimal(9, 2), '14.20', -500754589],
  [decimal(18, 2), '14.20', -500754589],
  [decimal(38, 2), '14.20', -500754589],
  [DATE, '"2017-11-16"', -653330422],
  [logical('int', 'time-millis'), '"22:31:08"', -662762989],
  [MILLIS, '1510871468000', -2047944441],
  ['string', '"iceberg"', 1210000089],
  [logical('string', 'uuid'), '"f79c3e09-677c-4bbd-a479-3f349cb785e7"', 1488055340],
  ['bytes', '"\\u0000\\u0001\\u0002\\u0003"', -188683207],
])('the bucket of %j', async (type, json, hash) => {
  expect((await partitionOf(type, 'bucket(2147483647,v)', json))[1]).toBe(hash & 0x7fffffff);
});

test.each([
  [MICROS, 'hour(v)', '-1', ['v_hour=1969-12-31-23', -1]],
  [MICROS, 'hour(v)', '-3600000000', ['v_hour=1969-12-31-23', -1]],
  [MICROS, 'hour(v)', '"9999-12-31T23:59:59.999999Z"', ['v_hour=9999-12-31-23', 70389527]],
  [MICROS, 'day(v)', '-1', ['v_day=1969-12-31', -1]],
  [MICROS, 'month(v)', '"1968-12-31T23:59:59.999999Z"', ['v_month=1968-12', -13]],
  [MICROS, 'year(v)', '"1969-01-01T00:00:00Z"', ['v_year=1969', -1]],
  [DATE, 'month(v)', '"0001-01-01"', ['v_month=1-01', -23628]],
  [DATE, 'year(v)', '0', ['v_year=1970', 0]],
  ['int', 'truncate(10,v)', '-1', ['v_trunc=-10', -10]],
  ['long', 'truncate(10,v)', '9007199254740993', ['v_trunc=9007199254740990', 9007199254740990n]],
  [decimal(9, 2), 'truncate(50,v)', '-10.65', ['v_trunc=-11.00', Buffer.from('fbb4', 'hex')]],
  ['string', 'truncate(2,v)', '"😀é😀"', [expect.stringMatching(/^v_trunc=___~[\da-f]{32}$/), '😀é']],
  ['bytes', 'truncate(2,v)', '"abc"', ['v_trunc=6162', Buffer.from('ab')]],
  ['double', 'v', 'NaN', ['v=NaN', Number.NaN]],
  ['float', 'v', '-0.0', ['v=-0', -0]],
  [['null', MICROS], 'day(v)', 'null', ['v_day=null', null]],
  [MICROS, 'hour(v)', '9223372036854775807', expect.stringContaining('beyond the range')],
  ['int', 'truncate(10,v)', '-2147483648', expect.stringContaining('beyond the range')],
  ['long', 'truncate(10,v)', '-9223372036854775808', expect.stringContaining('beyond the range')],
  [decimal(4, 2), 'truncate(10,v)', '-99.99', expect.stringContaining('beyond the range')],
])('%j under %s: %s', async (type, transform, json, expected) => {
  expect(await partitionOf(type, transform, json)).toEqual(expected);
});

test('different values have different folders, all safe', async () => {
  const values = [null, 'null', '', '..', 'a/b', 'a_b', 'a%2Fb', 'a b', 'x'.repeat(300), 'x'.repeat(301), '\0', '\0\0'];
  const { files, reasons } = await writeNew(
    { v: ['null', 'string'] },
    { partitionBy: 'v' },
    [...values, 'y'.repeat(5000)].map((v) => ({ v })),
  );
  expect(files.map(({ partition }) => partition[0])).toEqual(values);
  expect(new Set(files.map(({ folder }) => folder)).size).toBe(values.length);
  for (const { folder } of files) expect(folder).toMatch(/^v=[\w.~-]{0,100}(?<!\.)$/);
  expect(reasons).toEqual([expect.stringContaining('would be over 4')]);
});

test('many long values still make a folder that S3 takes', async () => {
  const names = Array.from({ length: 20 }, (_, index) => `field${index}`);
  const all = (value) => Object.fromEntries(names.map((name) => [name, value]));
  const events = [all('x'.repeat(60)), { ...all('x'.repeat(60)), field19: 'y' }];
  const { files } = await writeNew(all('string'), { partitionBy: names.join() }, events);
  expect(new Set(files.map(({ folder }) => folder)).size).toBe(2);
  expect(files[0].folder.length).toBeLessThan(450);
});

test("a partition has its rows' value, after aliases, defaults, wrappers and misfits", async () => {
  const site = { field: { type: 'string', aliases: ['place'], default: 'home' } };
  const fields = { n: 'int', meta: ['null', recordOf({ site, level: ['null', 'int'] }, 'Meta')] };
  const metas = [
    { place: 'a' },
    { Meta: { site: 'a', level: { int: 1 } } },
    {},
    null,
    { site: 5 },
    { site: 'b', level: 'x' },
  ];
  const events = ['{"n":', ...metas.map((meta, n) => ({ n, meta })), { n: 'bad', meta: { site: 'c' } }, '[]'];
  const { files, rows, reasons } = await writeNew(
    fields,
    { partitionBy: 'meta.site,meta.level', unknownFields: 'keep' },
    events,
  );
  expect(reasons).toHaveLength(3);
  expect(files.map(({ rows: count }) => count)).toEqual([1, 1, 1, 2, 1]);
  for (const file of files) {
    for (const { meta } of (await linesOf(rows, [file])).map((line) => JSON.parse(line))) {
      expect(file.partition).toEqual([meta?.site ?? null, meta?.level ?? null]);
    }
  }
});

test('events keep their partitions and their order over many steps, among events that do not fit', async () => {
  const events = Array.from({ length: 20_000 }, (_, n) => ({
    n,
    k: n % 997 === 0 ? 'bad' : n % 3,
    pad: 'x'.repeat(40),
  }));
  const rows = await tableRows(await newTable({ n: 'int', k: 'int' }, { partitionBy: 'k' }), settingsOf());
  const refused = [];
  const parts = rows.split(eventsOf(events), (_, index) => refused.push(index));
  const indexesOf = (k) => events.filter((event) => event.k === k).map(({ n }) => n);
  expect(refused).toEqual(indexesOf('bad'));
  expect(parts.map(({ origins }) => origins)).toEqual(parts.map(({ partition }) => indexesOf(partition[0])));
});

describe('with --flatten', () => {
  const fields = { id: 'string', t: arrayOf(MILLIS), x: ['null', arrayOf('int')] };
  const flags = { flatten: 'true', partitionBy: 'day(t)' };

  test('an event is divided among the partitions of its rows', async () => {
    const events = [
      '{"x":{"array":[ 1 , 2,3 ]},"id":"a","t":[0,86400000, 1]}',
      { id: 'b', t: [86400001, 2] },
      { id: 'c', t: [] },
    ];
    const { files, rows, lines } = await writeNew(fields, flags, events);
    const short = async (file) =>
      (await linesOf(rows, [file])).map((line) => JSON.parse(line)).map(({ id, x }) => id + (x ?? ''));
    expect(await Promise.all(files.map(short))).toEqual([
      ['a1', 'a3', 'b'],
      ['a2', 'b'],
    ]);
    const expected = (await rows.rowLines.ofEvents(eventsOf(events))).map((text) =>
      String(text).split('\n').slice(0, -1),
    );
    expect(expected.map(({ length }) => length)).toEqual([3, 2, 0]);
    expect(expected.flat().sort()).toEqual(lines.sort());
  });

  test('one that does not fit is refused once, and leaves no row', async () => {
    const { files, reasons } = await writeNew(fields, flags, [
      { t: [0, 86400000] },
      { id: 'a', t: [0, 86400000], x: [1] },
      { t: [] },
    ]);
    expect([files.length, reasons.length]).toEqual([0, 3]);
  });
});

test('a void field is null, even when its column is gone, and an unknown transform is refused', async () => {
  const table = altered(await newTable({ a: 'int', b: 'int' }, { partitionBy: 'a,b' }), (fields) => fields.slice(1));
  const [a, b] = table['partition-specs'][0].fields;
  const withSpec = (fields) => ({ ...table, 'partition-specs': [{ 'spec-id': 0, fields }] });
  const { files } = await write(withSpec([{ ...a, transform: 'void' }, b]), settingsOf(), [{ b: 2 }]);
  expect(files).toMatchObject([{ folder: 'b=2', partition: [null, 2] }]);
  await expect(tableRows(withSpec([{ ...b, transform: 'zorder' }]), settingsOf())).rejects.toThrow(/"b" is zorder/);
  await expect(tableRows(table, settingsOf())).rejects.toThrow(/no longer has/);
});
