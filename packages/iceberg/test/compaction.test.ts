import { createHash } from 'node:crypto';
import { describeParquet, readParquetLines } from '@pravega-stream-tools/formats';
import { expect, test } from 'vitest';
import { NO_HISTORY, newTable, numbers } from './upkeep-tables.ts';

const field = (id, name, type, required = false) => ({ id, name, type, required });
const struct = (...fields) => ({ type: 'struct', fields });
const list = (id, element) => ({ type: 'list', 'element-id': id, 'element-required': false, element });
const map = (id, value) => ({
  type: 'map',
  'key-id': id,
  key: 'string',
  'value-id': id + 1,
  'value-required': false,
  value,
});
const schemaOf = (...fields) => ({ ...struct(...fields), 'schema-id': 0 });

const evolve = (table, ...fields) =>
  table.change(
    { action: 'add-schema', schema: schemaOf(...fields), 'last-column-id': 100 },
    { action: 'set-current-schema', 'schema-id': -1 },
  );

/** The rows of the only file, as it holds them. */
async function storedRows(table) {
  const files = await table.files();
  expect(files).toHaveLength(1);
  let text = '';
  for await (const lines of readParquetLines(await table.parquet(files[0]))) text += lines;
  return text.trimEnd().split('\n');
}

test('nulls and empty lists stay apart at every depth', async () => {
  const inner = struct(
    field(4, 'tags', list(5, list(6, 'string'))),
    field(7, 'must', struct(field(8, 'b', 'boolean')), true),
  );
  const table = await newTable(
    {},
    { schema: schemaOf(field(1, 'items', list(2, inner)), field(9, 'm', map(10, list(12, 'int')))) },
  );
  const rows = [
    '{"items":null,"m":{}}',
    '{"items":[],"m":null}',
    '{"items":[null,{"tags":null,"must":{"b":null}}],"m":{"a":null,"b":[],"c":[null,1]}}',
    '{"items":[{"tags":[null,[],[null,"","é"]],"must":{"b":true}},{"tags":[],"must":{"b":false}}],"m":{"":[2]}}',
  ];
  const many = Array.from({ length: 5000 }, (_, index) => rows[(index * 7) % 4]);
  for (let file = 0; file < 2; file++) await table.append(many);

  await table.maintain();

  expect(await storedRows(table)).toEqual([...many, ...many]);
});

test('columns are followed by id through renames, moves, drops, additions and wider types', async () => {
  const before = schemaOf(
    field(1, 'a', 'int', true),
    field(2, 'b', 'float'),
    field(3, 'price', 'decimal(5,2)'),
    field(4, 'gone', list(5, 'string')),
    field(6, 'parts', list(7, struct(field(8, 'old', list(9, 'int'))))),
  );
  const table = await newTable({}, { schema: before });
  await table.append(['{"a":-1,"b":0.5,"price":-1.25,"gone":["x","y"],"parts":[{"old":[1,2]},null,{"old":[]}]}']);
  await evolve(
    table,
    field(2, 'a', 'double'),
    field(1, 'b', 'long'),
    field(3, 'price', 'decimal(30,2)'),
    field(10, 'gone', 'string'),
    field(6, 'parts', list(7, struct(field(11, 'new', 'int')))),
  );
  const later = '{"a":0.1,"b":9007199254740993,"price":12345678901234567890.12,"gone":"back","parts":[{"new":3}]}';
  await table.append([later]);

  await table.maintain();

  expect(await storedRows(table)).toEqual([
    '{"a":0.5,"b":-1,"price":-1.25,"gone":null,"parts":[{"new":null},null,{"new":null}]}',
    later,
  ]);
});

test.each([
  ['int', 'string', 'the field v is stored as another type'],
  ['long', 'int', 'the field v is stored as another type'],
  ['decimal(5,2)', 'decimal(6,3)', 'the field v is stored as another type'],
  ['date', 'long', 'the field v is stored as another type'],
])('a file with %s where the table has %s is left alone', async (from, to, reason) => {
  const table = await newTable({}, { schema: schemaOf(field(1, 'v', from)) });
  const [odd] = await table.append([{ v: 1 }]);
  await evolve(table, field(1, 'v', to));
  for (let file = 0; file < 3; file++) await table.append([{}]);

  expect(await table.maintain()).toMatchObject({ filesCompacted: 3, filesLeftAlone: 1 });
  await table.maintain();

  expect((await table.files()).map(({ location }) => location)).toContain(odd.location);
  expect(table.warnings).toEqual([expect.stringContaining(reason)]);
});

test('so is one that is damaged, is gone, or has a null in what is now required', async () => {
  const table = await newTable(NO_HISTORY, { schema: schemaOf(field(1, 'n', 'long')) });
  await table.appendNumbers(3, 4000);
  await table.append(numbers(0, 4000), { edit: (bytes) => bytes.fill(255, 4, 40) });
  await table.append([...numbers(0, 4000), {}]);
  await table.append(numbers(0, 4000));
  table.storage.files.delete('data/part-6');
  await evolve(table, field(1, 'n', 'long', true));

  expect(await table.maintain()).toMatchObject({ filesCompacted: 3, filesLeftAlone: 3 });

  expect((await table.files()).map(({ rows }) => rows).sort()).toEqual([12000, 4000, 4000, 4001]);
  expect((await table.audit()).litter).toEqual([]);
});

test('partitions stay apart, in their own folders and specs', async () => {
  const spec = { 'spec-id': 0, fields: [{ 'source-id': 1, 'field-id': 1000, name: 'site', transform: 'identity' }] };
  const table = await newTable({}, { schema: schemaOf(field(1, 'site', 'string')), spec });
  const events = [{ site: 'a' }, { site: 'null' }, { site: null }];
  for (let file = 0; file < 2; file++) await table.append(events);
  await table.change({ action: 'add-spec', spec: { fields: [] } }, { action: 'set-default-spec', 'spec-id': -1 });
  for (let file = 0; file < 2; file++) await table.append(events);

  await table.maintain();

  const files = await table.files();
  expect(files.map(({ partition, rows }) => JSON.stringify([partition, rows])).sort()).toEqual([
    '[["a"],2]',
    '[["null"],2]',
    '[[],6]',
    '[[null],2]',
  ]);
  expect(files.find(({ partition }) => partition[0] === 'a').location).toContain('/data/site=a/compacted-');
});

test('files end near maxPartSize, keep their compression, and are not rewritten again', async () => {
  const table = await newTable({}, { schema: schemaOf(field(1, 'text', 'string')) });
  const textOf = (n) => createHash('sha256').update(String(n)).digest('hex').padEnd(400, '.');
  for (let file = 0; file < 20; file++) {
    await table.append(
      numbers(file * 1000, 1000).map(({ n }) => ({ text: textOf(n) })),
      { flags: { compression: 'gzip' } },
    );
  }
  const [lines, maxPartSize] = [await table.lines(), 250_000];

  await table.maintain({ maxPartSize });

  const files = await table.files();
  const sizes = files.map(({ size }) => size).sort((a, b) => b - a);
  expect(sizes[0]).toBeLessThan(1.2 * maxPartSize);
  expect(sizes.at(-2)).toBeGreaterThan(0.75 * maxPartSize);
  expect((await describeParquet(await table.parquet(files[0]))).rowGroups[0].columns[0].compression).toBe('GZIP');
  expect(await table.lines()).toEqual(lines);
  expect(await table.maintain({ maxPartSize })).toMatchObject({ filesCompacted: 0 });
});

test('many files become one row group with bounds, and a far larger file is not rewritten for them', async () => {
  const table = await newTable();
  const [large] = await table.append(numbers(1000, 1000));
  for (let file = 0; file < 10; file++) await table.append(numbers(file * 10, 10));

  await table.maintain();

  const files = await table.files();
  const merged = files.find(({ location }) => location !== large.location);
  expect(files).toHaveLength(2);
  expect(merged).toMatchObject({ rows: 100, splitOffsets: [4], columns: [{ fieldId: 1, values: 100, nulls: 0 }] });
  expect([merged.columns[0].lower.readBigInt64LE(), merged.columns[0].upper.readBigInt64LE()]).toEqual([0n, 99n]);
});
