import { queryDuckDb, readParquet, sqlText } from '@pravega-stream-tools/testkit';
import avro from 'avsc';
import { expect, test } from 'vitest';
import { arrayOf, encode, mapOf, parquetFormat, recordOf, textFormat, useFiles } from './helpers.ts';

const { save } = useFiles();

/** The rows of a file without some fields. Its own Avro schema must give the same file again. */
async function written(schema, paths, events, flags = {}) {
  const { bytes, reasons } = await encode((await parquetFormat(schema, flags)).columns.without(paths), events);
  const path = await save(bytes);
  const [{ json }] = await queryDuckDb(
    `SELECT decode(value) AS json FROM parquet_kv_metadata(${sqlText(path)}) WHERE key = 'parquet.avro.schema'`,
  );
  const rows = await readParquet(path);
  const again = await encode(
    await parquetFormat(json),
    rows.map((row) => JSON.stringify(row)),
  );
  const layoutOf = (file) => queryDuckDb(`SELECT * EXCLUDE file_name FROM parquet_schema(${sqlText(file)})`);
  expect(await layoutOf(await save(again.bytes))).toEqual(await layoutOf(path));
  avro.Type.forSchema(JSON.parse(json));
  return { rows, reasons };
}

test('omitted fields are still checked, at any depth, and an optional record keeps its nulls', async () => {
  const schema = recordOf({ site: 'string', n: 'int', meta: ['null', recordOf({ rack: 'int', fw: 'string' }, 'M')] });
  const events = ['{"site":"a","n":1,"meta":{"rack":1,"fw":"x"}}', '{"n":2}', '{"site":"b","n":3}'];

  expect(await written(schema, ['site', 'meta.rack', 'unknown'], events)).toEqual({
    rows: [
      { n: 1, meta: { fw: 'x' } },
      { n: 3, meta: null },
    ],
    reasons: ['field "site" is missing, and has no default'],
  });
});

test('a record with no field left goes too, and a map keeps its entries', async () => {
  const schema = recordOf({ meta: recordOf({ site: 'string' }, 'M'), tags: mapOf('int') });
  const format = (await textFormat({ format: 'csv', csvHeader: 'true' }, schema)).columns.without([
    'meta.site',
    'tags.a',
  ]);
  const { bytes } = await encode(format, ['{"meta":{"site":"a"},"tags":{"a":1}}']);
  expect(bytes.toString()).toBe('tags\r\n"{""a"":1}"\r\n');
});

test('a CSV cell of a record lacks the omitted field', async () => {
  const schema = recordOf({ meta: ['null', recordOf({ site: 'string', n: 'int' }, 'M')] });
  const format = (await textFormat({ format: 'csv' }, schema)).columns.without(['meta.site']);
  const { bytes } = await encode(format, ['{"meta":{"site":"a","n":1}}', '{}']);
  expect(bytes.toString()).toBe('"{""n"":1}"\r\n""\r\n');
});

test.each([
  ['from.site', 'com.example'],
  ['to.site', 'com.example'],
  ['to.site', undefined],
])('named types stay defined and apart without %s, in the namespace %s', async (path, namespace) => {
  const site = { type: 'enum', name: 'other.Site', symbols: ['A', 'B'] };
  const schema = {
    namespace,
    ...recordOf({
      home: site,
      from: recordOf({ site: 'other.Site', n: 'int' }, 'Place'),
      to: { field: { type: 'Place', default: { site: 'B', n: 2 } } },
      all: arrayOf('other.Site'),
      via: ['null', 'Place'],
    }),
  };
  const event = '{"home":"A","from":{"site":"A","n":1},"all":["B"]}';
  const row = { from: { site: 'A', n: 1 }, to: { site: 'B', n: 2 }, all: 'B', via: null };
  delete row[path.split('.')[0]].site;

  expect((await written(schema, ['home', path], [event], { flatten: 'true' })).rows).toEqual([row]);
});

test('it refuses to leave no column, or to omit a value whose type a folder cannot tell', async () => {
  const { columns } = await parquetFormat(recordOf({ a: 'int', b: recordOf({ c: 'int' }, 'B'), nothing: 'null' }));
  expect(() => columns.without(['a', 'b.c'])).toThrow('no column');
  const either = await parquetFormat(recordOf({ a: ['int', 'string'], b: 'int' }));
  expect(() => either.columns.without(['a'])).toThrow('cannot leave out "a"');
});
