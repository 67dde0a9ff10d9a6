import { UsageError } from '@pravega-stream-tools/base';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SchemaGuesser } from '../src/inference/schema-guesser.ts';
import { arrayOf, encode, logical, mapOf, parquetFormat, recordOf, textFormat, useFiles } from './helpers.ts';

const { save } = useFiles();

describe('a schema is read', () => {
  const text = JSON.stringify(recordOf({ v: { field: { type: 'string', default: 'žluť' } } }), undefined, 2).replaceAll(
    '\n',
    '\r\n',
  );
  const utf16 = (from) => Buffer.from(from, 'utf16le');
  const rowWith = async (flags) =>
    (await encode(await textFormat({ format: 'csv', ...flags }), ['{}'])).bytes.toString();

  test.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16LE with a mark', utf16(`\ufeff${text}`)],
    ['UTF-16BE with a mark', utf16(`\ufeff${text}`).swap16()],
    ['bare UTF-16LE', utf16(text)],
    ['bare UTF-16BE', utf16(text).swap16()],
  ])('from %s, in a file or as base64', async (_, bytes) => {
    expect(await rowWith({ avroSchemaFile: await save(bytes) })).toBe('žluť\r\n');
    expect(await rowWith({ avroSchema: bytes.toString('base64').replace(/.{76}/g, '$&\n') })).toBe('žluť\r\n');
  });

  test('with a clear refusal when it is missing or is not JSON', async () => {
    const refusal = (flags) => expect(parquetFormat(undefined, flags)).rejects;
    await refusal({}).toThrow('stream-tools schema infer');
    await refusal({ avroSchema: 'reading.avsc' }).toThrow('use --avroSchemaFile');
    await refusal({ avroSchema: text, avroSchemaFile: 'a' }).toThrow('not both');
    await refusal({ avroSchemaFile: 'no-such.avsc' }).toThrow('no-such.avsc cannot be read: there is no such file');
    await refusal({ avroSchemaFile: await save('{\n# note\n}') }).toThrow(
      "is not valid JSON: unexpected '#' on line 2",
    );
    await refusal({ avroSchemaFile: await save(Buffer.from('{"doc":"é"}', 'latin1')) }).toThrow('is not valid UTF-8');
    await refusal({ avroSchema: '["null","int"]' }).toThrow('must be an Avro record');
  });
});

function doubled(levels) {
  if (levels === 0) return recordOf({ v: 'int' }, 'L0');
  return recordOf({ a: doubled(levels - 1), b: `L${levels - 1}` }, `L${levels}`);
}

test.each([
  [recordOf({ next: ['null', 'Event'] }, 'In'), 'field "v.next" holds Event inside itself'],
  [recordOf({}, 'In'), 'field "v" is a record with no fields'],
  [arrayOf('null'), 'field "v[]" can only be null'],
  [['null'], 'field "v" is a union with no type but null'],
  [[null, 'int'], 'field "v" needs quotes around "null"'],
  [['int', logical('int', 'date')], 'field "v" has int twice'],
  [mapOf('integer'), 'field "v{}" has the unknown type "integer"'],
  [logical('bytes', 'decimal', { precision: 2, scale: 3 }), 'field "v" is a decimal that needs a scale'],
  [logical('fixed', 'decimal', { name: 'D', size: 1, precision: 3 }), 'precision from 1 to 2'],
  [{ type: 'fixed', name: 'F', size: 0 }, 'field "v" is a fixed that needs a size'],
  [{ type: 'enum', name: 'E', symbols: ['a b'] }, 'not valid Avro: invalid "E" symbol'],
  [{ field: { type: 'int', default: 2 ** 31 } }, 'field "v" has a bad default'],
  [
    { field: { type: logical('bytes', 'decimal', { precision: 20, scale: 2 }), default: '0.00' } },
    'field "v" has a bad default',
  ],
  [recordOf({ 'a;process.exit(9)': 'int' }, 'In'), 'needs a name of letters'],
  [recordOf({ a: 'int' }, 'In(){process.exit(9)}'), 'not valid Avro'],
  [recordOf({ a: 'int' }, 'Größe 2'), 'field "v" has a type named "Größe 2"'],
  [Array(30).fill().reduce(arrayOf, 'int'), 'is nested more than 24 levels deep'],
  [doubled(20), 'past the limit of 10000 columns'],
])('a schema that cannot be used is refused at the start: %#', async (type, reason) => {
  const error = await parquetFormat(recordOf({ v: type })).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toContain(reason);
});

test('names that mean something to JavaScript are only names', async () => {
  const names = ['__proto__', 'constructor', 'default', 'toString'];
  const schema = {
    type: 'record',
    name: 'Object',
    fields: names.map((name) => ({ name, type: recordOf({ length: 'int' }, name) })),
  };
  const event = `{${names.map((name) => `"${name}":{"length":1}`)}}`;
  expect((await encode(await parquetFormat(schema, { logOutputRecords: 'true' }), [event])).logs).toEqual([
    `Output record: ${event}`,
  ]);
});

describe('an inferred schema', () => {
  function infer(events) {
    const guesser = new SchemaGuesser();
    for (const event of events) guesser.add(Buffer.from(event));
    return JSON.parse(JSON.stringify(guesser.schema('Event', false)));
  }

  test('has the narrowest types that lose nothing', () => {
    const schema = infer([
      '{"a":1,"b":9007199254740993,"c-d":[1,null],"e":{}}',
      '{"a":1.5,"b":0.5,"c-d":[],"e":{},"f":true}',
      'not JSON',
    ]);
    expect(schema.fields).toEqual([
      { name: 'a', type: 'double' },
      { name: 'b', type: ['long', 'double'] },
      { name: 'c_d', aliases: ['c-d'], type: arrayOf(['null', 'long']) },
      { name: 'e', type: mapOf('string') },
      { name: 'f', type: ['null', 'boolean'], default: null },
    ]);
  });

  test('takes every event that it was made from', () => {
    const keys = fc.constantFrom('a', 'a-b', 'a_b', 'string', 'long', 'A', 'Event', '', '温');
    const { object } = fc.letrec((tie) => ({
      object: fc.dictionary(keys, tie('any'), { maxKeys: 3 }),
      any: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(null, true, 1, 0.5, 'x', 1e20),
        fc.array(tie('any'), { maxLength: 2 }),
        tie('object'),
      ),
    }));
    return fc.assert(
      fc.asyncProperty(fc.array(object, { minLength: 1 }), async (values) => {
        const events = [{ a: 1 }, ...values].map((value) => JSON.stringify(value));
        expect((await encode(await textFormat({ format: 'csv' }, infer(events)), events)).reasons).toEqual([]);
      }),
      { seed: 3, numRuns: 120 },
    );
  });
});
