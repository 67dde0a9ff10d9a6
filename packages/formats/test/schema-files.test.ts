import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { UsageError } from '@pravega-stream-tools/base';
import { useTemporaryFolders } from '@pravega-stream-tools/testkit';
import avsc from 'avsc';
import { describe, expect, test } from 'vitest';
import { describeParquet } from '../src/parquet/reader/parquet-reader.ts';
import { arrayOf, encode, inMemory, logical, parquetFormat, recordOf } from './helpers.ts';

const newFolder = useTemporaryFolders();

async function saved(content, name = 'schema.avsc') {
  const path = join(newFolder(), name);
  await writeFile(path, typeof content === 'string' ? content : JSON.stringify(content));
  return path;
}

/** Writes one event, which must come back as it is, and gives the schema in the footer. */
async function footerOf(schema, event, flags = {}) {
  const { logs, bytes } = await encode(await parquetFormat(schema, { logOutputRecords: 'true', ...flags }), [event]);
  expect(logs).toEqual([`Output record: ${event}`]);
  const { metadata } = await describeParquet(inMemory(bytes));
  return JSON.parse(metadata['parquet.avro.schema']);
}

async function refusalOf(schema, flags = {}) {
  const error = await parquetFormat(schema, flags).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  return error.message;
}

describe('the text of a schema', () => {
  const text =
    '/* Licence "x" */\n// A\r{"type":"record", // B\r\n"name":"E","doc":"http://a/*b*/ NaN","fields":[/**/{"name":"v","type":"int"}]}//';

  test('may have comments, in a file, a flag or base64', async () => {
    const expected = { ...recordOf({ v: 'int' }, 'E'), doc: 'http://a/*b*/ NaN' };
    expect(await footerOf(undefined, '{"v":1}', { avroSchemaFile: await saved(text) })).toEqual(expected);
    expect(await footerOf(text, '{"v":1}')).toEqual(expected);
    expect(await footerOf(btoa(text), '{"v":1}')).toEqual(expected);
  });

  test.each([
    ['{/*\n*/"a":\r\nNaN}', 'NaN with no quotes on line 3'],
    ['{\r"a":[1,\r]}', "']' after a comma on line 3"],
    ['{"a":\u00a01}', 'no-break space on line 1'],
    ['{\n“a”:1}', 'curly quote on line 2'],
    ['{}\n/*/', 'comment with no end on line 2'],
  ])('is otherwise strict: %j', async (schema, reason) => {
    expect(await refusalOf(schema)).toContain(`--avroSchema is not valid JSON: unexpected ${reason}.`);
  });
});

describe('named types', () => {
  const unit = { type: 'enum', name: 'Unit', namespace: 'base', symbols: ['C', 'F'] };
  const place = recordOf({ site: 'string' }, 'Place');
  const reading = {
    ...recordOf({ unit: 'base.Unit', at: 'Place', to: ['null', 'Place'] }, 'Reading'),
    namespace: 'app',
  };
  const root = recordOf({ first: 'Reading', rest: arrayOf('app.Reading') }, 'app.Event');
  const event = '{"first":{"unit":"C","at":{"site":"a"},"to":{"site":"b"}},"rest":[]}';

  test('make the same self-contained schema from a list or from files, in any order', async () => {
    const types = [unit, place, reading, root];
    const footer = await footerOf(types, event);
    expect(avsc.Type.forSchema(footer).name).toBe('app.Event');
    expect(JSON.stringify(footer)).not.toMatch(/"namespace":""|"\./);
    expect(await footerOf(types.toReversed(), event)).toEqual(footer);
    const paths = await Promise.all([root, [place, unit], reading].map((each) => saved(each)));
    expect(await footerOf(undefined, event, { avroSchemaFile: paths.join(', ') })).toEqual(footer);
    expect(await footerOf(undefined, event, { avroSchemaFile: JSON.stringify(paths.toReversed()) })).toEqual(footer);
  });

  test('one with no namespace may be used both outside one and inside', async () => {
    const types = [place, recordOf({ at: 'Place' }, 'app.In'), recordOf({ at: 'Place', in: 'app.In' })];
    const type = avsc.Type.forSchema(await footerOf(types, '{"at":{"site":"a"},"in":{"at":{"site":"b"}}}'));
    expect([type, type.field('in').type].map((each) => each.field('at').type.name)).toEqual(['Place', 'app.Place']);
  });

  test("a comma may be part of a file's name", async () => {
    expect(await footerOf(undefined, '{"site":"a"}', { avroSchemaFile: await saved(place, 'a,b.avsc') })).toEqual(
      place,
    );
  });

  test('may be repeated, but not changed', async () => {
    const whole = await saved(recordOf({ at: place }));
    await footerOf(undefined, '{"at":{"site":"a"}}', { avroSchemaFile: `${whole},${await saved(place)}` });
    const other = await saved(recordOf({ site: 'int' }, 'Place'));
    expect(await refusalOf(undefined, { avroSchemaFile: `${whole},${other}` })).toContain(
      `Place is defined in two different ways, in ${whole} and in ${other}`,
    );
  });

  test('need --avroSchemaRoot when several could be the root', async () => {
    const types = [unit, place, reading, root, recordOf({ v: 'int' }, 'Other')];
    expect(await refusalOf(types)).toContain("app.Event, Other. Name the events' own with --avroSchemaRoot");
    expect((await footerOf(types, event, { avroSchemaRoot: 'Event' })).name).toBe('app.Event');
    expect(await footerOf(types, '{"site":"a"}', { avroSchemaRoot: 'Place' })).toEqual(place);
    expect(await refusalOf(types, { avroSchemaRoot: 'Evnet' })).toContain('Did you mean Event?');
  });

  test.each([
    [[root], 'field "first" has the unknown type "Reading"'],
    [[recordOf({ b: 'B' }, 'A'), recordOf({ a: 'A' }, 'B')], 'holds A inside itself'],
    [[unit], 'must be an Avro record'],
    [Array.from({ length: 20_000 }, (_, n) => recordOf({ v: `T${n + 1}` }, `T${n}`)), 'nested more than 128 levels'],
  ])('are refused when they make no schema: %#', async (types, reason) => {
    expect(await refusalOf(types)).toContain(reason);
  });
});

describe('names', () => {
  test('a namespace may have a hyphen, which the footer respells', async () => {
    const inner = recordOf({ n: 'int' }, 'In');
    const fields = { a: inner, b: ['null', 'com.my-company.In'], c: recordOf({ m: 'int' }, 'com.my_company.In') };
    const schema = { ...recordOf(fields), namespace: 'com.my-company' };
    const type = avsc.Type.forSchema(await footerOf(schema, '{"a":{"n":1},"b":{"n":2},"c":{"m":3}}'));
    expect([type.name, type.field('c').type.name]).toEqual(['com.my_company.Event', 'com.my_company.In_2']);
    const wrapped = '{"a":{"n":1},"b":{"com.my-company.In":{"n":2}},"c":{"m":3}}';
    expect((await encode(await parquetFormat(schema), [wrapped])).rows).toBe(1);
  });

  test('may be in any script, and the footer keeps those that Java and Python take', async () => {
    const schema = recordOf({ 温度: recordOf({ größe٣: 'int' }, '温度'), नाम: '温度' });
    expect((await footerOf(schema, '{"温度":{"größe٣":1},"नाम":{"größe٣":2}}')).fields).toEqual([
      { name: '温度', type: { ...recordOf({ größe٣: 'int' }, '_u6e29_u5ea6'), namespace: '' } },
      { name: 'न_u93eम', aliases: ['नाम'], type: '_u6e29_u5ea6' },
    ]);
  });
});

describe('an attribute that has no effect', () => {
  test('gets its warning in a schema that grows', async () => {
    const format = await parquetFormat(recordOf({ v: logical('int', 'data') }), { unknownFields: 'add' });
    expect((await encode(format, ['{"v":1}'])).logs).toEqual([expect.stringContaining('Did you mean "date"?')]);
  });

  const warningsOf = async (type) =>
    (await encode(await parquetFormat(recordOf({ v: type })), ['{"v":null}', '{"v":null}'], 1)).logs;

  test.each([
    [logical('long', 'timestamp_milis'), 'Did you mean "timestamp-millis"?'],
    [logical('string', 'postcode'), '"postcode", which is unknown and so ignored.'],
    [['null', logical('int', 'timestamp-millis')], 'on the wrong type, where it is ignored. It needs long.'],
    [{ ...arrayOf('int'), logicalType: 'date' }, 'on the wrong type, where it is ignored. It needs int.'],
    [{ field: logical(['null', 'int'], 'date') }, 'Write "type": {"type": "int", "logicalType": "date"}.'],
    [{ type: 'int', logical_type: 'date' }, 'Did you mean "logicalType"?'],
    [{ ...logical('long', 'timestamp-millis'), inputUnits: 's' }, 'Did you mean "inputUnit"?'],
    [{ field: { type: 'long', inputUnit: 's' } }, 'its type is not a timestamp.'],
  ])('gets one warning: %j', async (type, words) => {
    const logs = await warningsOf(type);
    expect(logs).toEqual([expect.stringContaining(words)]);
    expect(logs[0]).toContain('field "v"');
  });

  test.each([
    [logical('long', 'local-timestamp-nanos')],
    [{ field: logical(['null', logical('int', 'date')], 'date') }],
    [{ field: { type: 'double', inputUnit: 'kPa' } }],
  ])('is not seen in %j', async (type) => {
    expect(await warningsOf(type)).toEqual([]);
  });
});
