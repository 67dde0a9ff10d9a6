import { buffer } from 'node:stream/consumers';
import { batchOf, sliceEvents } from '@pravega-stream-tools/base';
import { comparableEvent, readParquet, restoredEvents } from '@pravega-stream-tools/testkit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { arrayOf, mapOf, openEncoder, parquetFormat, recordOf, useFiles } from './helpers.ts';

const { save } = useFiles();

/** Writes batches as a file sink does, with a new file for each version of the schema. */
async function land(first, batches) {
  const files = [];
  const reasons = [];
  let format = first;
  let open = openEncoder(format);
  const finish = async () => {
    await open.encoder.finish();
    reasons.push(...open.reasons);
    const bytes = Buffer.concat(open.pieces);
    if (open.encoder.rows > 0) files.push({ bytes, path: await save(bytes) });
  };
  for (const batch of batches.map((events) => batchOf(events))) {
    const taken = format.growth.canWiden ? await open.encoder.writeUntilNew(batch) : 0;
    const wider = taken < batch.count && format.growth.widen(batch);
    if (wider) {
      await finish();
      format = wider;
      open = openEncoder(format);
    }
    await open.encoder.write(sliceEvents(batch, taken, batch.count));
  }
  await finish();
  return {
    format,
    files,
    reasons,
    paths: files.map(({ path }) => path),
    fields: Object.fromEntries(format.growth.fields),
  };
}

const inferred = async (batches, flags = {}) =>
  land(await parquetFormat(undefined, { inferSchema: 'true', ...flags }), batches);

const KEYS = [
  'a',
  'A',
  'b',
  'c',
  'a-b',
  'a_b',
  'a.b',
  '',
  '温度',
  '_extra',
  'string',
  'long',
  'constructor',
  '7',
  'é',
  'x"y',
  '\ud800',
];
const scalar = fc.oneof(
  fc.integer({ min: -5, max: 5 }).map(String),
  fc.bigInt({ min: -(2n ** 65n), max: 2n ** 65n }).map(String),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  fc.constantFrom(
    '1.0',
    '1e2',
    '0.1',
    '9007199254740993',
    '0.12345678901234567890123',
    '1e400',
    '1e-400',
    'true',
    'null',
  ),
  fc.constantFrom('"42"', '"NaN"', '""', '"ž\\n"', '"\\ud800"', '" a "', 'NaN', '-Infinity'),
  fc.constantFrom(
    '"2024-06-01"',
    '"2024-06-01T10:00:00Z"',
    '"2024-06-01T10:00:00.123456+02:00"',
    '"2024-06-01 10:00:00"',
  ),
);
const objectOf = (value, maxLength) =>
  fc
    .tuple(fc.array(fc.tuple(fc.constantFrom(...KEYS), value), { maxLength }), fc.constantFrom('', ' ', '\n'))
    .map(([members, gap]) => `{${members.map(([key, each]) => `${gap}${JSON.stringify(key)}:${gap}${each}`)}${gap}}`);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    { weight: 3, arbitrary: scalar },
    fc.array(tie('value'), { maxLength: 3 }).map((items) => `[${items.join(', ')}]`),
    objectOf(tie('value'), 3),
  ),
}));
const batches = fc.array(fc.array(objectOf(value, 6), { minLength: 1, maxLength: 5 }), { minLength: 1, maxLength: 6 });

const point = recordOf({ a: ['null', 'boolean'] }, 'Point');
const given = recordOf({ a: ['null', point], b: ['null', arrayOf(['null', 'Point'])], c: ['null', mapOf('Point')] });

test.each([
  ['no schema', undefined, { inferSchema: 'true' }],
  ['no schema and room for four columns', undefined, { inferSchema: 'true', maxColumns: '4' }],
  ['a schema that grows', given, { unknownFields: 'add' }],
  ['a schema that stays', given, { unknownFields: 'keep' }],
])('with %s, rows and _extra give back every value of drifting events', async (_, schema, flags) => {
  const first = await parquetFormat(schema, flags);
  await fc.assert(
    fc.asyncProperty(batches, async (all) => {
      const { format, files, paths, reasons } = await land(first, all);
      expect(reasons).toEqual([]);
      expect(await restoredEvents(paths, format.growth.schema)).toEqual(all.flat().map(comparableEvent));

      // What a later start, verify and a replay rely on.
      expect(first.growth.resume(format.growth.schema).growth.schema).toBe(format.growth.schema);
      const published = files.map(({ bytes }) =>
        buffer(
          format.rowLines.ofFile({
            location: 'f',
            size: bytes.length,
            read: (start, end) => [bytes.subarray(start, end)],
          }),
        ),
      );
      const again = await format.rowLines.ofEvents(batchOf(all.flat()));
      expect(Buffer.concat(await Promise.all(published)).toString()).toBe(Buffer.concat(again).toString());
    }),
    { seed: Number(process.env.DRIFT_SEED ?? 20240601), numRuns: Number(process.env.DRIFT_RUNS ?? 25) },
  );
});

test.each([
  [['1', '-7'], 'long'],
  [['1', '2.5'], 'double'],
  [['0.10000000000000001', '1718000000.123456', 'NaN'], 'double'],
  [['0.031190872192382812', '0.031190872192382813'], 'double'],
  [['18014398509481990', '0.5'], 'decimal(38,18)'],
  [['9007199254740993', '0.5'], 'decimal(38,18)'],
  [['18446744073709551615'], 'decimal(38,0)'],
  [['0.12345678901234567890123'], 'decimal(38,23)'],
  [['"42"'], 'string'],
  [['"2024-06-01"'], 'date'],
  [['"2024-06-01T10:00:00Z"', '"2024-06-01T10:00:00.5\\u002B02:00"'], 'timestamp-micros'],
  [['"2024-06-01T10:00:00.123456789Z"'], 'timestamp-nanos'],
  [['"9999-12-31T23:59:59.9999999Z"'], 'string'],
  [['"2024-06-01 10:00:00"'], 'local-timestamp-micros'],
  [['"2024-06-01T10:00:00Z"', '"2024-06-01"'], 'string'],
  [['"2024-02-30"'], 'string'],
  [['1', '"n/a"', '2'], 'long'],
  [['null', '[]', '[null,true]'], 'array<boolean or null>'],
  [[`{${Array.from({ length: 201 }, (_, i) => `"id${i}":${i}`)}}`], 'map<long or null>'],
  [['null', '{"x":[]}'], undefined],
])('the values %j get the type %s', async (values, type) => {
  expect((await inferred([values.map((each) => `{"v":${each}}`)])).fields.v).toBe(type);
});

test.each([
  ['1', ['2.5', '"2"', '{"long":2}', '9223372036854775808']],
  ['0.5', ['9007199254740993', '0.30000000000000005', '1e-400', '"NaN"', '"0.5"']],
  ['"2024-06-01T10:00:00Z"', ['5', '"5"', '"2024-06-01"', '"2024-06-01T10:00:00"', '"2024-06-01T10:00:00.0000001Z"']],
  ['"text"', ['{"string":"x"}', '7']],
])('a column made for %s leaves %j to _extra', async (first, later) => {
  const events = later.map((each) => `{"v":${each}}`);
  const { paths } = await inferred([[`{"v":${first}}`], events]);
  expect((await readParquet(paths)).slice(1)).toEqual(events.map((_extra) => ({ v: null, _extra })));
});

test('keys become readable names that no engine takes for one another', async () => {
  const keys = [
    'a-b',
    'a_b',
    'id',
    'ID',
    '@timestamp',
    'id.orig_h',
    '温度 (°C)',
    'तापमान',
    'température',
    '1st',
    '_extra',
  ];
  const { fields } = await inferred([
    [JSON.stringify(Object.fromEntries(keys.map((key) => [key, 1])))],
    ['{"a_b_2":1}'],
  ]);
  expect(Object.keys(fields).join(' ')).toBe(
    'a_b_2 a_b id ID_2 _timestamp id_orig_h 温度___C_ तापमान temperature _1st _extra_2 a_b_2_2',
  );
});

test('past the limits of columns, depth and key length, values go to _extra', async () => {
  const wide = await inferred([['{"a":1,"b":{"c":2,"d":3}}'], ['{"e":4}']], { maxColumns: '2' });
  expect(await readParquet(wide.paths)).toEqual([
    { a: 1n, b: { c: 2n }, _extra: '{"b":{"d":3}}' },
    { a: null, b: null, _extra: '{"e":4}' },
  ]);
  expect(wide.format.growth.isFull).toBe(true);

  const nested = (levels) => `${'{"n":'.repeat(levels)}1${'}'.repeat(levels)}`;
  const events = [`{"fits":${nested(23)},"deep":${nested(24)},"${'k'.repeat(256)}":1}`];
  const { paths, format } = await inferred([events]);
  expect(Object.keys((await readParquet(paths))[0])).toEqual(['fits', '_extra']);
  expect(await restoredEvents(paths, format.growth.schema)).toEqual(events.map(comparableEvent));
});

test("a bad event adds no column, and a given schema's defaults outlast its growth", async () => {
  const at = { field: { type: { type: 'int', logicalType: 'date' }, default: '2024-06-01' } };
  const first = await parquetFormat(recordOf({ id: 'int', at }), { unknownFields: 'add' });
  const { paths, reasons } = await land(first, [['{"junk":1}', '{"id":1,"new":true}']]);
  expect(reasons).toEqual(['field "id" is missing, and has no default']);
  expect(await readParquet(paths)).toEqual([{ id: 1, at: new Date('2024-06-01'), new: true, _extra: null }]);
});

test('added fields keep their names and types under a new given schema, unless that names them', async () => {
  const { format } = await inferred([['{"t":20,"user-name":"x","meta":{"site":"n","fw":2}}']]);
  const schema = recordOf({ t: 'double', meta: ['null', recordOf({ site: 'string' }, 'Meta')] }, 'Reading');
  const resumed = (await parquetFormat(schema, { inferSchema: 'true' })).growth.resume(format.growth.schema);
  expect(Object.fromEntries(resumed.growth.fields)).toEqual({
    t: 'double',
    meta: 'record',
    'meta.site': 'string',
    'meta.fw': 'long',
    user_name: 'string',
  });
});

test('an added array stays a list under --flatten', async () => {
  const first = await parquetFormat(recordOf({ x: arrayOf('int') }), { inferSchema: 'true', flatten: 'true' });
  expect(await readParquet((await land(first, [['{"x":[1,2],"tags":["a"]}']])).paths)).toEqual([
    { x: 1, tags: ['a'], _extra: null },
    { x: 2, tags: ['a'], _extra: null },
  ]);
});
