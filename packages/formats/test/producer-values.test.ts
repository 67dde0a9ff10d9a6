import { ByteBuffer, batchOf, ExactNumber, stringifyExact } from '@pravega-stream-tools/base';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { TRIAL } from '../src/format.ts';
import { pushCanonical } from '../src/json/canonical-json.ts';
import { FieldFinder } from '../src/json/field-finder.ts';
import { Int64, scaledInteger } from '../src/json/numbers.ts';
import { parseExact } from '../src/json/parse-exact.ts';
import { jsonProblem } from '../src/json/scanner.ts';
import { RowDecoder } from '../src/rows/row-decoder.ts';
import { parseSchema } from '../src/schema/parse-schema.ts';
import { arrayOf, encode, logical, mapOf, parquetFormat, recordOf, textFormat } from './helpers.ts';

const REFUSED = 'refused';
const MILLIS = logical('long', 'timestamp-millis');
const MICROS = logical('long', 'timestamp-micros');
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

  test('is no misfit inside a union', async () => {
    const type = ['string', recordOf({ n: ['null', 'int'] }, 'In')];
    expect(await cellOf(type, '{"n":"42"}', { unknownFields: 'keep' })).toBe('"{""n"":42}",');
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

describe('--bytesEncoding base64', () => {
  const flags = { bytesEncoding: 'base64' };
  const FIXED = { type: 'fixed', name: 'F', size: 4 };

  test.each([
    ['bytes', '"AAEC/w=="', 'AAEC/w=='],
    ['bytes', '"AAEC\\/w=\\u003d"', 'AAEC/w=='],
    ['bytes', '"AAEC_w"', 'AAEC/w=='],
    ['bytes', '"AAEC\\r\\n/w==\\n"', 'AAEC/w=='],
    ['bytes', '""', '""'],
    [FIXED, '"AAEC/w=="', 'AAEC/w=='],
    [FIXED, '"AAEC"', REFUSED],
    [DECIMAL, '"BNI="', '12.34'],
    [DECIMAL, '"+y4="', '-12.34'],
    [DECIMAL, '"1234"', '-26588.24'],
    [DECIMAL, '12.34', '12.34'],
    [DECIMAL, '"12.34"', REFUSED],
    [DECIMAL, '""', REFUSED],
    [DECIMAL, '"AlQL5AA="', REFUSED],
    [logical('fixed', 'decimal', { name: 'D', size: 8, precision: 10, scale: 2 }), '"BNI="', '12.34'],
    [
      logical('fixed', 'uuid', { name: 'U', size: 16 }),
      '"+B1Prn3sEdCnZQCgyR5r9g=="',
      'f81d4fae-7dec-11d0-a765-00a0c91e6bf6',
    ],
  ])('for %j, %s gives %s', async (type, value, cell) => {
    expect(await cellOf(type, value, flags)).toBe(cell);
  });

  test('gives back any bytes', async () => {
    const texts = fc
      .sample(fc.uint8Array({ minLength: 1, maxLength: 300, size: 'max' }), { seed: 1, numRuns: 300 })
      .map((bytes) => Buffer.from(bytes).toString('base64'));
    expect(
      (
        await write(
          'bytes',
          texts.map((text) => `"${text}"`),
          flags,
        )
      ).cells,
    ).toEqual(texts);
  });

  test.each(['"A"', '"AB=="', '"AA="', '"AAAA="', '"AA==AA=="', '"a b c d"', '"é"', '1'])(
    'refuses %s',
    async (value) => {
      expect((await write('bytes', [value], flags)).reasons).toEqual([
        `field "v" must be bytes in base64, not ${value}`,
      ]);
    },
  );

  test("leaves defaults in Avro's spelling", async () => {
    const schema = recordOf({
      a: { field: { type: 'bytes', default: 'AAAA' } },
      b: { field: { type: DECIMAL, default: '\u0004\u00d2' } },
    });
    const { bytes } = await encode(await textFormat({ format: 'csv', ...flags }, schema), ['{}']);
    expect(bytes.toString()).toBe('QUFBQQ==,12.34\r\n');
  });

  test('is a trait only when it is used', async () => {
    const traitsWith = async (given) => (await parquetFormat(recordOf({ v: 'bytes' }), given)).traits;
    expect(await traitsWith({ bytesEncoding: 'avro' })).toEqual(await traitsWith({}));
    expect(await traitsWith(flags)).toEqual({ ...(await traitsWith({})), '--bytesEncoding': 'base64' });
  });

  test.each([
    ['bytes', '"AAEC/w=="', 'v', 'is stored undecoded'],
    [mapOf(['null', arrayOf('bytes')]), '{"k":["AAECAwQF"]}', 'v{}[]', 'is stored undecoded'],
    [FIXED, '"AAEC/w=="', 'v', 'does not fit'],
    [DECIMAL, '"BNI="', 'v', 'does not fit'],
  ])('is suggested once for %j', async (type, value, path, outcome) => {
    expect((await write(type, [value, value, value], {}, 1)).logs).toEqual([
      expect.stringContaining(
        `"${path}" has text that looks like base64, which ${outcome}. To decode it, use --bytesEncoding base64`,
      ),
    ]);
    expect((await write(type, [value], { bytesEncoding: 'avro' })).logs).toEqual([]);
  });

  test('is not suggested for other text', async () => {
    const values = ['""', '"test"', '"Password"', '"deadbeef01234567"', '"a=b="', '"\\u0000\\u0001\\u0002\\u00ff"'];
    expect((await write('bytes', values, {}, 1)).logs).toEqual([]);
  });
});

describe('inputUnit', () => {
  test.each([
    [MICROS, 's', '1718000000.123456', '2024-06-10T06:13:20.123456Z'],
    [MICROS, 's', '"1718000000.5"', '2024-06-10T06:13:20.500000Z'],
    [MICROS, 's', '1.718e9', '2024-06-10T06:13:20.000000Z'],
    [MICROS, 's', '-0.000001', '1969-12-31T23:59:59.999999Z'],
    [MICROS, 's', '"2024-06-10T06:13:20Z"', '2024-06-10T06:13:20.000000Z'],
    [MICROS, 's', '1718000000.1234567', REFUSED],
    [MILLIS, 'ns', '1718000000123000000', '2024-06-10T06:13:20.123Z'],
    [MILLIS, 'us', '1718000000123001', REFUSED],
    [NANOS, 's', '9223372036.854775807', '2262-04-11T23:47:16.854775807Z'],
    [NANOS, 's', '9223372036.854775808', REFUSED],
  ])('%j from %s: %s gives %s', async (type, inputUnit, value, cell) => {
    expect(await cellOf({ ...type, inputUnit }, value)).toBe(cell);
    expect(await cellOf({ field: { type: ['null', type], inputUnit } }, value)).toBe(cell);
  });

  test('moves the point as exact arithmetic does', () => {
    const integer = new Int64();
    const numbers = fc.stringMatching(/^-?(0|[1-9]\d{0,12}0{0,9})(\.\d{1,5}0{0,9})?(e-?\d)?$/);
    fc.assert(
      fc.property(numbers, fc.constantFrom(-6, -3, 3, 6, 9), (text, scale) => {
        const exact = scaledInteger(text, scale);
        const after = integer.readScaled(Buffer.from(`${text}1`), 0, text.length, scale);
        const fits = exact !== undefined && BigInt.asIntN(64, exact) === exact;
        expect(after < 0 ? REFUSED : integer.toBigInt()).toBe(fits ? exact : REFUSED);
      }),
      { seed: 2, numRuns: 3000 },
    );
  });

  test('converts a long run of plain events, and no default', async () => {
    const schema = recordOf({ v: { field: { type: MILLIS, inputUnit: 's', default: 1718000000000 } } });
    const { bytes } = await encode(await textFormat({ format: 'csv' }, schema), [
      ...Array(500).fill('{"v":1718000000}'),
      '{}',
    ]);
    expect(bytes.toString()).toBe('2024-06-10T06:13:20.000Z\r\n'.repeat(501));
  });

  test('is a trait, and must be one unit', async () => {
    const format = (type) => parquetFormat(recordOf({ v: type }));
    expect((await format({ ...MILLIS, inputUnit: 's' })).traits['the field v']).toBe('timestamp-millis from s');
    await expect(format({ ...MILLIS, inputUnit: 'seconds' })).rejects.toThrow('needs one of s, ms, us, ns');
    await expect(format({ field: { type: { ...MILLIS, inputUnit: 's' }, inputUnit: 'us' } })).rejects.toThrow(
      'both s and us',
    );
  });

  test.each([
    [MILLIS, '1718000000', 'milliseconds, which gives 1970-01-20T21:13:20.000Z, but its numbers look like seconds'],
    [['null', MILLIS], '1718000000000000000', '"inputUnit": "ns"'],
    [NANOS, '"1718000000000"', '"inputUnit": "ms"'],
    [{ ...MILLIS, inputUnit: 's' }, '1718000000000', '"inputUnit": "ms"'],
  ])('is suggested once for %j and %s', async (type, value, words) => {
    const { logs } = await write(type, Array(600).fill(value), {}, 200);
    expect(logs).toEqual([expect.stringContaining(words)]);
    expect(logs[0]).toContain('"v"');
  });

  test('is not suggested for likely times, nulls or small numbers', async () => {
    const values = ['1718000000000', 'null', '0', '5', '-1718000000', '253402300799999', '"1985-01-01"'];
    expect((await write(['null', MILLIS], values, {}, 1)).logs).toEqual([]);
  });
});
