import { createHash } from 'node:crypto';
import { parquetTable, queryDuckDb, sqlText } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { recordOf, useFiles } from '../helpers.ts';

const { toParquet } = useFiles();
const scattered = (i) => Math.imul(i + 1, 0x9e3779b1) >>> 7;
const noise = (i, length) => createHash('shake128', { outputLength: length }).update(String(i)).digest('base64');

/** Gzip is left to parquet-wasm, so its file is the reference for the kernel's. */
async function expectSameAsReference(columns, rows) {
  const schema = recordOf(Object.fromEntries(Object.entries(columns).map(([name, [type]]) => [name, type])));
  const events = Array.from({ length: rows }, (_, i) =>
    JSON.stringify(Object.fromEntries(Object.entries(columns).map(([name, [, valueAt]]) => [name, valueAt(i)]))),
  );
  const describe = async (flags) => {
    const { path, rejected } = await toParquet(schema, events, flags, 10_000);
    expect(rejected).toEqual([]);
    const digests = Object.keys(columns).map(
      (name) => `md5(string_agg(coalesce(${name}::VARCHAR, 'null'))) AS ${name}`,
    );
    const chunks = await queryDuckDb(`SELECT * FROM parquet_metadata(${sqlText(path)})`);
    return {
      values: await queryDuckDb(`SELECT count(*) AS count, ${digests} FROM ${parquetTable(path)}`),
      statistics: chunks.map((each) => [
        each.num_values,
        each.stats_min_value,
        each.stats_max_value,
        each.stats_null_count,
      ]),
      dictionaries: chunks.filter((each) => each.encodings.includes('DICTIONARY')).map((each) => each.path_in_schema),
    };
  };
  const { values, statistics } = await describe({ compression: 'gzip' });
  expect(values[0].count).toBe(BigInt(rows));
  expect(await describe({ compression: 'none', parquetDictionary: 'false' })).toEqual({
    values,
    statistics,
    dictionaries: [],
  });
  const usual = await describe({});
  expect(usual).toMatchObject({ values, statistics });
  return usual.dictionaries;
}

test.each([1, 9, 70_001])('%i rows with runs, nulls and dictionaries of many widths', async (rows) => {
  const dictionaries = await expectSameAsReference(
    {
      constant: ['string', () => 'same'],
      runs: ['long', (i) => -(2 ** 40) + (Math.floor(i / (1 + ((i >> 8) % 20))) % 300)],
      few: [['null', 'int'], (i) => (scattered(i) % 5 === 0 ? null : (scattered(i) % 7) - 3)],
      many: ['int', (i) => scattered(i) % 5000],
      unlike: [['null', 'double'], (i) => (i % 3 === 0 ? null : scattered(i) / 7 - 1e6)],
      zeros: ['float', (i) => i % 2],
      nan: ['double', (i) => (i === 5 ? 'NaN' : i)],
      flags: [['null', 'boolean'], (i) => [true, false, null][scattered(i) % 3]],
      late: [['null', 'string'], (i) => (i < 40_000 ? null : `ž${scattered(i) % 100}`)],
      absent: [['null', 'long'], () => null],
      text: ['string', (i) => noise(i >> 1, i % 60) + 'é'.repeat(i % 9)],
    },
    rows,
  );
  if (rows > 9) expect(dictionaries).toEqual(['constant', 'runs', 'few', 'many', 'zeros', 'late']);
});

test('a dictionary that fills up leaves the later pages plain', async () => {
  const columns = { text: ['string', (i) => noise(i >> 2, 24)], number: ['long', (i) => (i < 40_000 ? i % 9 : i)] };
  expect(await expectSameAsReference(columns, 180_000)).toEqual(['text', 'number']);
});

test('long values, which repeat at many distances or not at all', async () => {
  const valueAt = (i) => (i % 2 ? noise(i, i * 997) : noise(i, i * i).repeat(Math.ceil(9000 / (i + 1))));
  await expectSameAsReference({ text: ['string', valueAt] }, 80);
});

test('a value larger than a row group', async () => {
  await expectSameAsReference({ text: ['string', (i) => (i === 1 ? noise(i, 3000).repeat(5500) : 'short')] }, 3);
});
