import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { queryDuckDb, sqlText } from '@pravega-stream-tools/testkit';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  describeParquet,
  jsonLinesOf,
  readParquetLines,
  readParquetRows,
} from '../../src/parquet/reader/parquet-reader.ts';
import { COLUMN, CONVERTED, ELEMENT, FILE, LOGICAL } from '../../src/parquet/shared/footer.ts';
import { i32, i64, list, struct } from '../../src/parquet/shared/thrift.ts';
import { inMemory, useFiles } from '../helpers.ts';
import { craftedFile, group, ints, leaf } from './crafted-file.ts';

const { save } = useFiles();
const linesOf = async (bytes) =>
  String(await buffer(readParquetLines(inMemory(bytes))))
    .split('\n')
    .slice(0, -1);
const column = (type, count, values, element = {}) => [leaf('required', 'v', type, [{ count, values }], element)];
const valuesOf = async (bytes) => (await linesOf(bytes)).map((line) => line.slice('{"v":'.length, -1));

async function writtenByDuckDb(select, settings = '') {
  const path = await save('');
  await queryDuckDb(`COPY (${select}) TO ${sqlText(path)} (FORMAT parquet${settings})`);
  return readFile(path);
}

const MIXED = (
  rows,
) => `SELECT 9007199254740993 + n * n AS id, CASE WHEN n % 3 > 0 THEN 'ž"' || n END AS text, (n / 4)::DOUBLE AS x,
  'k' || n % 5 AS kind, n % 2 = 0 AS even, [{a: i, b: [n]} FOR i IN range(n % 3)] AS items FROM range(${rows}) AS t(n)`;
const mixedLine = (_, n) => {
  const items = Array.from({ length: n % 3 }, (_, a) => ({ a, b: [n] }));
  const rest = { text: n % 3 > 0 ? `ž"${n}` : null, x: n / 4, kind: `k${n % 5}`, even: n % 2 === 0, items };
  return `{"id":${9007199254740993n + BigInt(n * n)},${JSON.stringify(rest).slice(1)}`;
};

describe('values', () => {
  const codecs = ['uncompressed', 'snappy', 'gzip', 'brotli', 'zstd', 'lz4_raw'];
  test.for(codecs.flatMap((codec) => ['v1', 'v2'].map((version) => [codec, version])))(
    '%s with the encodings of %s',
    async ([codec, version]) => {
      const bytes = await writtenByDuckDb(
        MIXED(3000),
        `, COMPRESSION '${codec}', PARQUET_VERSION ${version}, ROW_GROUP_SIZE 2048`,
      );
      expect(await linesOf(bytes)).toEqual(Array.from({ length: 3000 }, mixedLine));
      expect((await describeParquet(inMemory(bytes))).rowGroups.map(({ rows }) => rows)).toEqual([2048, 952]);
    },
  );

  test('names and map keys keep their order and spelling', async () => {
    const bytes = await writtenByDuckDb(
      `SELECT 1 AS "2", {"9": 1, "__proto__": 2, "1": 3} AS "1", MAP {'7': 1, '__proto__': 2, '3': 3} AS __proto__,
        4 AS "a.b", {b: 5} AS a, chr(65279) || 'x' AS "\ufeff温度😀"`,
    );
    const line =
      '{"2":1,"1":{"9":1,"__proto__":2,"1":3},"__proto__":{"7":1,"__proto__":2,"3":3},"a.b":4,"a":{"b":5},"\ufeff温度😀":"\ufeffx"}';
    expect(await linesOf(bytes)).toEqual([line]);
    const { value: rows } = await readParquetRows(inMemory(bytes)).next();
    expect(String(jsonLinesOf(rows))).toBe(`${line}\n`);
  });

  test('a long string keeps the characters that straddle its pieces', async () => {
    const bytes = await writtenByDuckDb(`SELECT repeat('😀"ž', 400000) AS v FROM range(2)`);
    expect(await valuesOf(bytes)).toEqual(Array(2).fill(JSON.stringify('😀"ž'.repeat(400000))));
  });

  test('intervals, and unsigned numbers that only a logical type marks', async () => {
    expect(await valuesOf(await writtenByDuckDb(`SELECT INTERVAL '14 months 3 days 4 ms' AS v`))).toEqual([
      '{"months":14,"days":3,"millis":4}',
    ]);
    const unsigned = { [ELEMENT.logical]: struct({ [LOGICAL.integer]: struct({ 2: { type: 2, value: 0 } }) }) };
    expect(await valuesOf(craftedFile(1, column('int32', 1, ints(-1), unsigned)))).toEqual(['4294967295']);
  });

  test('INT96 is exact beyond the years that 64 bits of nanoseconds reach', async () => {
    const int96 = (day, nanos) => Buffer.concat([Buffer.from(BigInt64Array.of(nanos).buffer), ints(day)]);
    // Spark adds the Julian day of 1970 in 64-bit microseconds, which overflow for the year 290,000.
    const [perDay, late] = [86_400_000_000n, 9_089_380_393_200_000_000n];
    const wrapped = BigInt.asIntN(64, late + 2_440_588n * perDay);
    const values = [
      int96(2_440_587, 1n),
      int96(5_373_484, 86_399_999_999_999n),
      int96(Number(wrapped / perDay), (wrapped % perDay) * 1000n),
    ];
    expect(await valuesOf(craftedFile(3, column('int96', 3, Buffer.concat(values))))).toEqual([
      '"1969-12-31T00:00:00.000000001"',
      '"9999-12-31T23:59:59.999999999"',
      '"+290000-12-30T23:00:00.000000000"',
    ]);
  });

  test('FLOAT16 is a number, in rows and in bounds', async () => {
    const half = { [ELEMENT.length]: i32(2), [ELEMENT.logical]: struct({ [LOGICAL.float16]: struct() }) };
    const values = Buffer.from(Uint16Array.of(0xc000, 0x7bff, 0x8000, 0x7e00, 0x2e66).buffer);
    const statistics = struct({
      5: { type: 8, value: values.subarray(2, 4) },
      6: { type: 8, value: values.subarray(0, 2) },
    });
    const bytes = craftedFile(5, column('fixed', 5, values, half), { column: { [COLUMN.statistics]: statistics } });
    expect(await valuesOf(bytes)).toEqual(['-2', '65504', '-0', '"NaN"', '0.0999755859375']);
    expect((await describeParquet(inMemory(bytes))).rowGroups[0].columns[0]).toMatchObject({ min: '-2', max: '65504' });
  });

  test("a footer with pyarrow's empty histograms, or with no total of rows", async () => {
    const changes = { column: { 16: struct({ 2: list([]) }) }, file: { [FILE.rows]: i64(0) } };
    const bytes = craftedFile(1, column('int32', 1, ints(7)), changes);
    expect([await valuesOf(bytes), (await describeParquet(inMemory(bytes))).rows]).toEqual([['7'], 1]);
  });
});

describe('lists and maps of older writers', () => {
  const pages = [{ repetitions: [0, 1, 0], definitions: [1, 1, 0], values: ints(1, 2) }];
  const [item, items] = ['required', 'repeated'].map((repetition) => (name) => leaf(repetition, name, 'int32', pages));
  const holding = (converted, entry) => group('required', 'v', [entry], converted);
  const listOf = (name, ...children) => holding(CONVERTED.list, group('repeated', name, children));

  test.for([
    ['a bare repeated value', items('v'), '[1,2]'],
    ['a bare repeated group', group('repeated', 'v', [item('a')]), '[{"a":1},{"a":2}]'],
    ['two levels', holding(CONVERTED.list, items('array')), '[1,2]'],
    ['two levels of pairs', listOf('element', item('a'), item('b')), '[{"a":1,"b":1},{"a":2,"b":2}]'],
    ["parquet-avro's records", listOf('array', item('a')), '[{"a":1},{"a":2}]'],
    ["parquet-thrift's records", listOf('v_tuple', item('a')), '[{"a":1},{"a":2}]'],
    ["Hive's three levels", listOf('bag', item('array_element')), '[1,2]'],
    [
      'a map marked as its entries',
      holding(CONVERTED.mapEntry, group('repeated', 'map', [item('k'), item('x')])),
      '{"1":1,"2":2}',
    ],
    ['a map with no values', holding(CONVERTED.map, group('repeated', 'key_value', [item('key')])), '[1,2]'],
  ])('%s', async ([, field, first]) => {
    expect(await valuesOf(craftedFile(2, [field]))).toEqual([first, first[0] + first.at(-1)]);
  });

  test('a row may go on over several pages', async () => {
    const page = (repetitions, ...values) => ({
      repetitions,
      definitions: repetitions.map(() => 1),
      values: ints(...values),
    });
    const field = leaf('repeated', 'v', 'int32', [page([0, 0], 1, 2), page([1], 3), page([]), page([1, 0], 4, 5)]);
    expect(await valuesOf(craftedFile(3, [field]))).toEqual(['[1]', '[2,3,4]', '[5]']);
  });
});

describe('damage', () => {
  const flipped = (bytes, bit) => Buffer.from(bytes).fill(bytes[bit >> 3] ^ (1 << (bit & 7)), bit >> 3, (bit >> 3) + 1);
  const lists = (name, repetitions) =>
    leaf('required', name, 'int32', [{ repetitions, definitions: [1, 1, 1], values: ints(1, 2, 3) }]);
  const listed = (rows, ...columns) => craftedFile(rows, [group('repeated', 'v', columns)]);
  const one = column('int32', 1, ints(7));

  test.for([
    ['states 2 rows, but its row groups have 1', craftedFile(1, one, { file: { [FILE.rows]: i64(2) } })],
    ['states 1 row, but its row groups have 0', craftedFile(1, one, { file: { [FILE.rowGroups]: list([]) } })],
    ['lacks the row groups', craftedFile(1, one, { file: { [FILE.rowGroups]: undefined } })],
    ['has 1 value in a row group of 0 rows', craftedFile(0, one)],
    ['lies outside the file', craftedFile(1, one, { column: { [COLUMN.size]: i64(1000) } })],
    ['more rows than the footer states', listed(2, lists('a', [0, 0, 0]))],
    ['fewer rows than the footer states', listed(2, lists('a', [0, 1, 1]))],
    ['v.a of row group 0, the nulls and lists do not fit', listed(2, lists('a', [1, 0, 0]))],
    ['v.b of row group 0, the nulls and lists do not fit', listed(2, lists('a', [0, 1, 0]), lists('b', [0, 0, 1]))],
    ['a page ends before its values do', craftedFile(2, column('int32', 2, ints(7)))],
    ['a page has more values than its header states', craftedFile(1, column('int32', 1, ints(7, 8)))],
    [
      'a string is not UTF-8',
      craftedFile(1, column('bytes', 1, ints(4, -1), { [ELEMENT.converted]: i32(CONVERTED.string) })),
    ],
    ['LZO compression is not supported', craftedFile(1, one, { column: { [COLUMN.codec]: i32(3) } })],
    ['need over 2.5 GiB of memory', craftedFile(2 ** 30, column('int32', 2 ** 30, ints(7)))],
    ['it is encrypted', Buffer.from('PARE........PARE')],
  ])('%s', async ([message, bytes]) => {
    await expect(linesOf(bytes)).rejects.toMatchObject({
      code: 'parquet-unreadable',
      message: expect.stringContaining(message),
    });
  });

  test('every flipped bit of a page with a checksum is found', async () => {
    const values = ints(11, 22);
    const bytes = craftedFile(2, [leaf('required', 'v', 'int32', [{ count: 2, values, checksum: true }])]);
    expect(await valuesOf(bytes)).toEqual(['11', '22']);
    for (let bit = 0; bit < 8 * values.length; bit++) {
      await expect(linesOf(flipped(bytes, 8 * bytes.indexOf(values) + bit))).rejects.toThrow(
        'does not match its checksum',
      );
    }
  });

  test.for(['v1', 'v2'])('a flipped bit anywhere in a %s file gives an error or every row', async (version) => {
    const bytes = await writtenByDuckDb(MIXED(40), `, COMPRESSION uncompressed, PARQUET_VERSION ${version}`);
    const footerStart = bytes.length - 8 - bytes.readUInt32LE(bytes.length - 8);
    const outcomes = new Set();
    for (const [start, end] of [
      [0, footerStart],
      [footerStart, bytes.length],
    ]) {
      for (const bit of fc.sample(fc.noBias(fc.integer({ min: 8 * start, max: 8 * end - 1 })), {
        seed: 7,
        numRuns: 250,
      })) {
        const damaged = flipped(bytes, bit);
        const rows = linesOf(damaged).then((lines) => lines.map((line) => JSON.parse(line)).length);
        outcomes.add(await rows.catch((error) => error.code));
        outcomes.add(
          await describeParquet(inMemory(damaged)).then(
            ({ rows }) => rows,
            (error) => error.code,
          ),
        );
      }
    }
    expect(outcomes).toEqual(new Set([40, 'parquet-unreadable']));
  });
});

test('a large row group is fetched as its rows are taken', async () => {
  const page = { count: 2 ** 18, values: Buffer.alloc(2 ** 20) };
  const file = inMemory(craftedFile(40 * page.count, [leaf('required', 'v', 'int32', Array(40).fill(page))]));
  let [fetched, rows] = [0, 0];
  const read = (start, end) => {
    fetched += end - start;
    return file.read(start, end);
  };
  for await (const batch of readParquetRows({ ...file, read }, 2000)) rows += batch.rows.length;
  expect(rows).toBe(2000);
  expect(fetched).toBeLessThan(file.size / 4);
});
