import { ByteBuffer, batchOf, ExactNumber, stringifyExact } from '@pravega-stream-tools/base';
import { describe, expect, test } from 'vitest';
import { TRIAL } from '../src/format.ts';
import { pushCanonical } from '../src/json/canonical-json.ts';
import { FieldFinder } from '../src/json/field-finder.ts';
import { parseExact } from '../src/json/parse-exact.ts';
import { jsonProblem } from '../src/json/scanner.ts';
import { RowDecoder } from '../src/rows/row-decoder.ts';
import { parseSchema } from '../src/schema/parse-schema.ts';
import { arrayOf, encode, logical, mapOf, parquetFormat, recordOf, textFormat } from './helpers.ts';

const REFUSED = 'refused';
const MILLIS = logical('long', 'timestamp-millis');
const NANOS = logical('long', 'timestamp-nanos');
const DECIMAL = logical('bytes', 'decimal', { precision: 10, scale: 2 });
const eventsOf = (values) => values.map((value) => `{"v":${value}}`);

async function write(type, values, flags = {}, batchSize = undefined) {
  const format = await textFormat({ format: 'csv', csvEscapeFormulas: 'false', ...flags }, recordOf({ v: type }));
  const result = await encode(format, eventsOf(values), batchSize);
  return { ...result, cells: result.bytes.toString().split('\r\n').slice(0, -1) };
}

async function cellOf(type, value, flags = {}) {
  return (await write(type, [value], flags)).cells[0] ?? REFUSED;
}

function branchOf(branches, value) {
  const schema = parseSchema(parseExact(Buffer.from(JSON.stringify(recordOf({ v: branches })))));
  const decoder = new RowDecoder(schema, { flatten: false, logOutputRecords: false });
  for (const _ of decoder.decode(batchOf(eventsOf([value])), TRIAL)) {
    return decoder.root.fields[0].column.members.findIndex(({ present }) => present.bytes[0] === 1);
  }
  return REFUSED;
}

describe('a number in quotes', () => {
  test.each([
    ['int', '"42"', '42'],
    ['int', '"1e3"', '1000'],
    ['int', '"2147483648"', REFUSED],
    ['long', '"-9223372036854775808"', '-9223372036854775808'],
    ['long', '"1.5"', REFUSED],
    [['null', 'long'], '{"long":"7"}', '7'],
    ['double', '"0.1"', '0.1'],
    ['double', '"1e999"', REFUSED],
    ['float', '"16777217.0000000001"', '16777218'],
    ['float', '"1e39"', REFUSED],
    [NANOS, '"1544712660300000001"', '2018-12-13T14:51:00.300000001Z'],
    [logical('int', 'time-millis'), '"1500"', '00:00:01.500'],
    [logical('int', 'date'), '"18417"', '2020-06-04'],
    [logical('int', 'date'), '"20200604"', REFUSED],
  ])('for %j, %s gives %s', async (type, value, cell) => {
    expect(await cellOf(type, value)).toBe(cell);
  });

  test.each(['int', 'long', 'float', 'double', MILLIS])('is all that the string holds, for %j', async (type) => {
    const values = ['""', '"007"', '" 1"', '"1 "', '"+1"', '"1,5"', '"0x1f"', '"1."', '"-"', '"1', '"1}'];
    expect((await write(type, values)).rejected).toEqual(eventsOf(values));
  });

  test.each([
    [['long', 'string'], '"42"', 1],
    [[MILLIS, 'string'], '"42"', 1],
    [[MILLIS, 'bytes'], '"42"', 1],
    [['double', 'long', DECIMAL], '"42"', 2],
    [['long', mapOf('string')], '{"long":"42"}', 1],
    [[recordOf({ x: 'int' }, 'A'), recordOf({ x: 'string' }, 'B')], '{"x":"42"}', 1],
    [['float', 'double'], '"NaN"', 0],
    [['double', 'long'], '"9007199254740993"', 1],
    [['long', 'float', 'double'], '"0.5"', 2],
    [['string', arrayOf(['boolean', 'int'])], '["1"]', 1],
    [['boolean', 'int'], '"one"', REFUSED],
    [['string', 'long', 'float', 'double'], 'NaN', 3],
    [['long', 'float'], '-Infinity', 1],
    [['long', 'string'], 'Infinity', REFUSED],
  ])('or not finite, in %j, %s goes to branch %s', (branches, value, branch) => {
    expect(branchOf(branches, value)).toBe(branch);
  });

  test('is no default', async () => {
    await expect(write({ field: { type: 'int', default: '1' } }, [])).rejects.toThrow('has a bad default');
  });
});

describe("Python's NaN and infinities", () => {
  const words = ['NaN', 'Infinity', '-Infinity'];

  test.each(['float', 'double', ['null', 'double']].map((type) => [type]))('fit %j', async (type) => {
    const values = [...Array(50).fill('1.5'), ...words, '2'];
    expect((await write(type, values)).cells).toEqual(values);
  });

  test.each(['int', 'long', 'string', DECIMAL, MILLIS])(
    'do not fit %j, and the reason names the field',
    async (type) => {
      const { reasons } = await write(type, words);
      expect(reasons.map((reason) => reason.replace(/must be .*, not/, 'is'))).toEqual(
        words.map((word) => `field "v" is ${word}`),
      );
    },
  );

  test('spoil no event in which they are passed over', async () => {
    const event = '{"a":NaN,"b":[Infinity,{"c":-Infinity}],"v":1}';
    expect((await encode(await parquetFormat(recordOf({ v: 'int' })), [event, event])).rows).toBe(2);
    expect(new FieldFinder(['v']).find(Buffer.from(event), 0, event.length)).toBe(true);
    expect(parseExact(Buffer.from(event)).get('a')).toEqual(new ExactNumber('NaN'));
    expect(stringifyExact(parseExact(Buffer.from(event)))).toBe(event);
  });

  test.each(['nan', 'None', '-NaN', 'Inf', '+Infinity', 'NaNa', 'Infinity1'])('have no other spelling: %s', (text) => {
    expect(jsonProblem(Buffer.from(text), 0, text.length)).toContain('is not valid JSON');
  });

  test('are keys of their own', () => {
    const keys = [...words, '0', 'null', '"NaN"', '[NaN,1]', '[-Infinity,1]', '{"a":Infinity}'].map((text) => {
      const key = new ByteBuffer();
      expect(pushCanonical(Buffer.from(text), 0, text.length, key)).toBe(text.length);
      return key.contents().toString('hex');
    });
    expect(new Set(keys).size).toBe(keys.length);
  });
});
