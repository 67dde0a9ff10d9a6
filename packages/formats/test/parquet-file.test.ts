import { randomBytes } from 'node:crypto';
import { batchOf } from '@pravega-stream-tools/base';
import { parquetTable, queryDuckDb, readParquet, sqlText } from '@pravega-stream-tools/testkit';
import avro from 'avsc';
import fc from 'fast-check';
import parquetjs from 'parquetjs-lite';
import { describe, expect, test } from 'vitest';
import { describeParquet, readParquetLines } from '../src/parquet/reader/parquet-reader.ts';
import { loadParquetWasm } from '../src/parquet/shared/wasm.ts';
import {
  arrayOf,
  encode,
  inMemory,
  logical,
  mapOf,
  openEncoder,
  parquetFormat,
  recordOf,
  useFiles,
} from './helpers.ts';
import { schemasWithEvents } from './random-schemas.ts';

const { save, toParquet } = useFiles();
const readings = recordOf({ id: 'int', count: 'long', unit: ['null', 'string'], value: 'double' });
const reading = (i) => ({ id: i % 7, count: i, unit: i % 3 ? 'kPa' : null, value: i / 8 });
const eventsOf = (count, make = reading) => Array.from({ length: count }, (_, i) => JSON.stringify(make(i)));
const columnsOf = async (bytes) => (await describeParquet(inMemory(bytes))).rowGroups[0].columns;
const storedSchema = async (bytes) =>
  JSON.parse((await describeParquet(inMemory(bytes))).metadata['parquet.avro.schema']);

describe('the footer', () => {
  test("has parquet-avro's layout", async () => {
    const schema = recordOf({
      nothing: 'null',
      list: ['null', arrayOf('long')],
      map: mapOf(['null', { type: 'enum', name: 'Unit', symbols: ['K'] }]),
      either: ['null', 'int', logical('string', 'uuid')],
      price: logical('bytes', 'decimal', { precision: 20, scale: 2 }),
      at: logical('long', 'timestamp-micros'),
    });
    const { path } = await toParquet(schema, ['{"map":{},"price":1,"at":0}']);
    const elements = await queryDuckDb(
      `SELECT concat_ws(' ', repetition_type, type, name, converted_type) AS text FROM parquet_schema(${sqlText(path)}) OFFSET 1`,
    );
    expect(elements.map(({ text }) => text)).toEqual([
      'OPTIONAL list LIST',
      'REPEATED list',
      'REQUIRED INT64 element',
      'REQUIRED map MAP',
      'REPEATED key_value MAP_KEY_VALUE',
      'REQUIRED BYTE_ARRAY key UTF8',
      'OPTIONAL BYTE_ARRAY value ENUM',
      'OPTIONAL either',
      'OPTIONAL INT32 member0',
      'OPTIONAL BYTE_ARRAY member1 UTF8',
      'REQUIRED BYTE_ARRAY price DECIMAL',
      'REQUIRED INT64 at TIMESTAMP_MICROS',
    ]);
  });

  test('holds the Avro schema of the rows as written', async () => {
    const item = recordOf({ x: 'int' }, 'Item');
    const day = logical('int', 'date');
    const schema = recordOf({
      a: { field: { type: arrayOf(item), default: [], doc: 'kept' } },
      b: [arrayOf('Item'), 'null'],
      c: { field: { type: 'long', default: 5 } },
      d: { field: { type: day, default: '2020-06-04' } },
    });
    const events = ['{"a":[{"x":1}]}'];
    const nested = await storedSchema((await toParquet(schema, events)).bytes);
    expect(nested.fields).toEqual([...schema.fields.slice(0, 3), { name: 'd', type: day }]);
    const flat = await storedSchema((await toParquet(schema, events, { flatten: 'true' })).bytes);
    expect(flat.fields.slice(0, 2)).toEqual([
      { name: 'a', type: item, doc: 'kept' },
      { name: 'b', type: ['null', 'Item'] },
    ]);
    expect(avro.Type.forSchema(flat).isValid({ a: { x: 1 }, b: null, c: 1, d: 1 })).toBe(true);
  });
});

test('a schema at the depth limit is written and read back', async () => {
  let [type, value] = ['int', 1];
  for (let level = 1; level < 24; level++) {
    [type, value] = level % 2 ? [['null', mapOf(type)], { k: value }] : [['null', arrayOf(type)], [value]];
  }
  const event = JSON.stringify({ v: value });
  const { bytes, path } = await toParquet(recordOf({ v: type }), [event]);
  expect(await readParquet(path, "replace(replace(v::VARCHAR, 'k=', '\"k\":'), '''', '') AS v")).toEqual([
    { v: JSON.stringify(value) },
  ]);
  expect(String((await readParquetLines(inMemory(bytes)).next()).value)).toBe(`${event}\n`);
});

describe('statistics', () => {
  test.each([
    ['int', ['3', '-2147483648', 'null', '-1'], '-2147483648', '3'],
    ['long', ['4294967295', '4294967296', '2147483648', 'null', '-1'], '-1', '4294967296'],
    ['long', ['2147483648', '2147483647', '4294967295', 'null'], '2147483647', '4294967295'],
    ['double', ['0', 'null', '1.5'], '-0', '1.5'],
    ['float', ['1', '"NaN"', 'null'], undefined, undefined],
    ['boolean', ['null', 'true', 'true'], 'true', 'true'],
    ['string', ['"abcž"', '"abcz"', '"abcz!"', 'null'], '"abcz"', '"abcž"'],
    ['string', ['null'], undefined, undefined],
    [
      logical('bytes', 'decimal', { precision: 9, scale: 2 }),
      ['-0.05', '-1.29', '-1.28', '1.28', '1.27', 'null'],
      '-1.29',
      '1.28',
    ],
    [logical('fixed', 'decimal', { name: 'D', size: 4, precision: 9 }), ['null', '-1', '-300'], '-300', '-1'],
  ])('of %j %j', async (type, values, min, max) => {
    const { bytes } = await toParquet(
      recordOf({ v: ['null', type] }),
      values.map((value) => `{"v":${value}}`),
    );
    expect(await columnsOf(bytes)).toMatchObject([{ min, max, nulls: 1 }]);
  });

  test('leave out what lies under a null, and count empty lists as nulls', async () => {
    const schema = recordOf({ v: ['null', arrayOf(['null', recordOf({ n: 'int' }, 'In')])] });
    const { bytes } = await toParquet(schema, ['{}', '{"v":[]}', '{"v":[null,{"n":7},{"n":9}]}']);
    expect(await columnsOf(bytes)).toMatchObject([{ min: '7', max: '9', nulls: 3 }]);
  });

  test('stay small for huge values, and still let a query find them', async () => {
    const texts = [`a${'ž'.repeat(100_000)}`, `b${'\u{10ffff}'.repeat(100_000)}`];
    const events = texts.map((text) => JSON.stringify({ text, raw: 'ÿ'.repeat(1000) }));
    const { bytes, path } = await toParquet(recordOf({ text: 'string', raw: 'bytes' }), events);
    expect(await columnsOf(bytes)).toMatchObject([{ min: `"a${'ž'.repeat(31)}"`, max: '"c"' }, { max: undefined }]);
    expect(await queryDuckDb(`SELECT count(*) AS n FROM ${parquetTable(path)} WHERE text = '${texts[1]}'`)).toEqual([
      { n: 1n },
    ]);
  });

  test("agree with parquet-wasm's own, over random schemas", async () => {
    const wasm = await loadParquetWasm();
    // Decimals are stored in another way when written again, and long values are shortened in another.
    const comparable = ({ nulls, min, max }) => (`${min}${max}`.length > 30 ? { nulls } : { nulls, min, max });
    for (const { schema, samples } of fc.sample(schemasWithEvents, { seed: 7, numRuns: 40 })) {
      const { bytes } = await encode(
        await parquetFormat(schema),
        samples.map(({ json }) => json),
      );
      const ours = await columnsOf(bytes);
      const theirs = await columnsOf(Buffer.from(wasm.writeParquet(wasm.readParquet(bytes))));
      const isKept = (_, i) => ours[i].logicalType !== 'ENUM';
      expect(ours.filter(isKept).map(comparable)).toEqual(theirs.filter(isKept).map(comparable));
    }
  });
});

describe('encoding', () => {
  test.each(['snappy', 'zstd', 'gzip', 'none'])('--compression %s', async (compression) => {
    const { path } = await toParquet(readings, eventsOf(10), { compression });
    const codecs = await queryDuckDb(`SELECT DISTINCT compression FROM parquet_metadata(${sqlText(path)})`);
    expect(codecs).toEqual([{ compression: compression === 'none' ? 'UNCOMPRESSED' : compression.toUpperCase() }]);
  });

  test('only columns that repeat get a dictionary', async () => {
    const columns = await columnsOf((await toParquet(readings, eventsOf(5000))).bytes);
    expect(columns.filter(({ encodings }) => encodings.includes('RLE_DICTIONARY')).map(({ path }) => path)).toEqual([
      'id',
      'unit',
    ]);
  });

  test('parquetjs-lite reads a flat file that has no dictionaries', async () => {
    const { path } = await toParquet(readings, eventsOf(3000), { parquetDictionary: 'false' });
    const reader = await parquetjs.ParquetReader.openFile(path);
    const cursor = reader.getCursor();
    const rows = [];
    for (let row = await cursor.next(); row; row = await cursor.next())
      rows.push({ unit: null, ...row, count: Number(row.count) });
    await reader.close();
    expect(rows).toEqual(Array.from({ length: 3000 }, (_, i) => reading(i)));
  });
});

describe('an encoder', () => {
  test('outputs nothing until it has a row', async () => {
    const { encoder, pieces } = openEncoder(await parquetFormat(readings));
    await encoder.write(batchOf(['{}']));
    await encoder.flush();
    await encoder.finish();
    expect([encoder.rows, encoder.bufferedBytes, encoder.estimatedSize, pieces]).toEqual([0, 0, 0, []]);
  });

  test('writes row groups as they fill, and knows its size', async () => {
    const { encoder, pieces } = openEncoder(await parquetFormat(recordOf({ i: 'int', data: 'string' })));
    const data = randomBytes(50_000).toString('hex');
    for (let i = 0; i < 200; i++) {
      await encoder.write(batchOf([JSON.stringify({ i, data: i + data })]));
      expect(encoder.bufferedBytes).toBeLessThan(17 * 1024 * 1024);
    }
    const estimate = encoder.estimatedSize;
    await encoder.finish();
    const bytes = Buffer.concat(pieces);
    expect(estimate / bytes.length).toBeCloseTo(1, 1);
    expect((await describeParquet(inMemory(bytes))).rowGroups).toHaveLength(4);
    expect(
      await readParquet(await save(bytes), `list(i) = range(200) AND bool_and(data = i || '${data}') AS ok`),
    ).toEqual([{ ok: true }]);
  });

  test('shares its format with thousands, whose writes and flushes interleave', async () => {
    const format = await parquetFormat(readings);
    const files = Array.from({ length: 2000 }, () => openEncoder(format));
    await Promise.all(
      files.map(({ encoder }, i) => encoder.write(batchOf([JSON.stringify(reading(i)), '{"id":1,"count":']))),
    );
    expect(Math.max(...files.map(({ encoder }) => encoder.bufferedBytes))).toBeLessThan(1024);
    const chosen = files.slice(-20);
    await Promise.all(
      chosen.map(async ({ encoder }, i) => {
        await encoder.flush();
        await encoder.write(batchOf([JSON.stringify(reading(i))]));
        await encoder.finish();
      }),
    );
    const paths = await Promise.all(chosen.map(({ pieces }) => save(Buffer.concat(pieces))));
    expect((await readParquet(paths, 'count::INT AS n')).map(({ n }) => n)).toEqual(
      chosen.flatMap((_, i) => [1980 + i, i]),
    );
  });

  test('leaves no WebAssembly memory in use', async () => {
    const memory = (await loadParquetWasm()).wasmMemory();
    const format = await parquetFormat(recordOf({ data: 'string' }));
    const events = eventsOf(1, () => ({ data: 'x'.repeat(2 ** 20) }));
    await encode(format, events);
    const size = memory.buffer.byteLength;
    // More passes through it than it could hide.
    for (let passed = 0; passed < 2 * size; passed += 2 ** 20) await encode(format, events);
    expect(memory.buffer.byteLength).toBe(size);
  });
});
