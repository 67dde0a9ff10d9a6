import { parquetTable, queryDuckDbValues } from '@pravega-stream-tools/testkit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DoubleReader } from '../src/json/doubles.ts';
import { readParquetLines } from '../src/parquet/reader/parquet-reader.ts';
import { arrayOf, encode, inMemory, mapOf, parquetFormat, recordOf, useFiles } from './helpers.ts';
import { mutatedJson, parseStrictly } from './json/mutations.ts';
import { plainValue, schemasWithEvents } from './random-schemas.ts';

const { toParquet } = useFiles();
const seeded = (numRuns) => ({ seed: 20200604, numRuns, endOnFailure: true });

async function printedLines(bytes) {
  let text = '';
  if (bytes.length > 0) for await (const lines of readParquetLines(inMemory(bytes))) text += lines;
  return text.split('\n').slice(0, -1);
}

test('random schemas and values come back from DuckDB, from our reader and in the log', async () => {
  const flags = fc.record({
    compression: fc.constantFrom('snappy', 'zstd', 'gzip', 'none'),
    parquetDictionary: fc.constantFrom('true', 'false'),
    logOutputRecords: fc.constant('true'),
  });
  await fc.assert(
    fc.asyncProperty(
      schemasWithEvents,
      flags,
      fc.integer({ min: 1, max: 40 }),
      async ({ schema, samples }, settings, batchSize) => {
        // Each event follows a copy that is cut short, which must leave nothing behind in any column.
        const events = samples.flatMap(({ json }, i) => [json.slice(0, -1 - ((i * 7) % json.length)), json]);
        const { path, bytes, logs, rejected } = await toParquet(schema, events, settings, batchSize);
        const printed = samples.map((each) => each.printed);
        expect(rejected).toHaveLength(samples.length);
        const rows = await queryDuckDbValues(`SELECT row FROM ${parquetTable(path)} AS row`);
        expect(rows.map(([row]) => plainValue(row))).toEqual(samples.map(({ duck }) => duck));
        expect(await printedLines(bytes)).toEqual(printed);
        expect(logs.filter((line) => !/^The field .*other|has none of the fields/.test(line))).toEqual(
          printed.map((line) => `Output record: ${line}`),
        );
      },
    ),
    seeded(100),
  );
});

test('mutated events are accepted just when JSON.parse accepts them and they fit, and then mean the same', async () => {
  const inner = recordOf({ x: ['null', 'boolean'] }, 'In');
  const schema = recordOf({
    n: 'double',
    i: 'int',
    s: 'string',
    l: arrayOf(['null', 'double']),
    m: mapOf('string'),
    r: inner,
  });
  const isText = (value) => typeof value === 'string' && value.isWellFormed();
  const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
  const fits = (event) =>
    isObject(event) &&
    Number.isFinite(event.n) &&
    event.i === (event.i | 0) &&
    isText(event.s) &&
    Array.isArray(event.l) &&
    event.l.every((item) => item === null || Number.isFinite(item)) &&
    isObject(event.m) &&
    Object.entries(event.m).flat().every(isText) &&
    isObject(event.r) &&
    typeof (event.r.x ?? true) === 'boolean';
  const originals = fc.constantFrom(
    '{"n":-1.5e3,"i":10,"s":"a\\u00e9\\ud83c\\udf21ž\\n","l":[0,null,2.25],"m":{"a":"1","b":"温"},"r":{"x":true},"o":[{"p":false},"q"]}',
    ' { "r" : { } , "m" : { } , "l" : [ ] , "s" : "" , "i" : 0 , "n" : 12345678901234567890.5 , "o" : 1 , "i" : -7 } ',
  );
  const events = fc.sample(mutatedJson(originals), seeded(20_000));
  const { bytes, reasons } = await encode(await parquetFormat(schema), events, 500);

  const parsed = events.map(parseStrictly);
  const expected = parsed.filter(fits).map(({ n, i, s, l, m, r }) => ({ n, i: i | 0, s, l, m, r: { x: r.x ?? null } }));
  expect((await printedLines(bytes)).map((line) => JSON.parse(line))).toEqual(expected);
  const blamesSyntax = reasons.map((reason) => reason.startsWith('the event is not valid'));
  expect(blamesSyntax).toEqual(parsed.filter((event) => !fits(event)).map((event) => event === undefined));
  expect(Math.min(expected.length, reasons.length)).toBeGreaterThan(2000);
});

test('doubles are rounded exactly as Number rounds them', () => {
  const digits = (minLength, maxLength) =>
    fc.string({ unit: fc.constantFrom(...'00123456789'), minLength, maxLength, size: 'max' });
  const spelt = fc
    .tuple(fc.bigInt(0n, 10n ** 19n), digits(1, 25), fc.integer({ min: -340, max: 300 }))
    .map(([whole, fraction, power]) => `${whole}.${fraction}e${power}`);
  const shortest = fc.noBias(fc.double({ noNaN: true, noDefaultInfinity: true })).map(String);
  const nearTies = fc
    .tuple(fc.bigInt(2n ** 52n, 2n ** 53n), fc.bigInt(0n, 80n), fc.bigInt(-1n, 1n))
    .map(([bits, shift, step]) => String(((2n * bits + 1n) << shift) + step));
  const reader = new DoubleReader();
  fc.assert(
    fc.property(
      fc.oneof(
        spelt,
        shortest,
        nearTies,
        digits(1, 22).map((fraction) => `-0.${fraction}`),
      ),
      (text) => {
        return reader.read(Buffer.from(text), 0, text.length) === text.length && Object.is(reader.value, Number(text));
      },
    ),
    seeded(30_000),
  );
});
