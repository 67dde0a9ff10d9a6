import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { FieldFinder } from '../../src/json/field-finder.ts';
import { IsoTime } from '../../src/json/iso-time.ts';
import { Int64 } from '../../src/json/numbers.ts';
import { jsonProblem, MAX_JSON_DEPTH } from '../../src/json/scanner.ts';
import { unescapeString } from '../../src/json/strings.ts';
import { mutatedJson, parseStrictly } from './mutations.ts';

const seeded = (numRuns) => ({ seed: 20200604, numRuns });

/** Neighbouring bytes that would complete many a cut-off event if the scanner looked past its end. */
const surrounded = (event) => [Buffer.concat([Buffer.from('{"'), event, Buffer.from('1"}]}')]), 2, 2 + event.length];

function found(finder, text) {
  const [bytes, start, end] = surrounded(Buffer.from(text));
  if (!finder.find(bytes, start, end)) return finder.problem;
  return [...finder.starts].map((at, i) => (at < 0 ? undefined : bytes.toString('utf8', at, finder.ends[i])));
}

describe('the scanner', () => {
  test('accepts just what JSON.parse accepts', () => {
    const finder = new FieldFinder(['a', 'b']);
    const events = fc.oneof(fc.jsonValue(), fc.record({ a: fc.jsonValue(), other: fc.string(), b: fc.double() }));
    fc.assert(
      fc.property(mutatedJson(events.map((value) => JSON.stringify(value))), (event) => {
        const parsed = parseStrictly(event);
        expect(jsonProblem(...surrounded(event)) === undefined).toBe(parsed !== undefined);
        const fields = found(finder, event);
        if (typeof parsed !== 'object' || parsed === null || Array.isArray(parsed)) expect(fields).toBeTypeOf('string');
        else expect(fields.map((text) => text && JSON.parse(text))).toEqual([parsed.a, parsed.b]);
      }),
      seeded(5000),
    );
  });

  test.each([
    ['', 'the event is not valid JSON: it is empty'],
    ['{"k":', 'the event is not valid JSON: it ends too soon'],
    ['{"k":01}', "the event is not valid JSON: unexpected '1' at offset 6"],
    [[0xff, 0xfe], 'the event is not valid UTF-8: unexpected byte 0xff at offset 0'],
    [[0x22, 0xed, 0xa0, 0x80, 0x22], 'the event is not valid UTF-8: unexpected byte 0xed at offset 1'],
    ['[1]', 'the event is not a JSON object'],
  ])('explains %j', (event, reason) => {
    expect(found(new FieldFinder(['k']), event)).toBe(reason);
  });

  test('stops at the depth limit', () => {
    const nested = (depth) => `{"a":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`;
    expect(found(new FieldFinder([]), nested(MAX_JSON_DEPTH))).toEqual([]);
    for (const depth of [MAX_JSON_DEPTH + 1, 1e6])
      expect(found(new FieldFinder([]), nested(depth))).toMatch(/128 levels/);
  });
});

test('the finder matches escaped keys, takes the last duplicate and ignores nested ones', () => {
  const finder = new FieldFinder(['k', 'žluť', 'none', 'k']);
  const event = ' {"k":1, "\\u017elu\\u0165" : [ 2 ] ,"\\u006b":"x","in":{"none":3}} ';
  expect(found(finder, event)).toEqual(['"x"', '[ 2 ]', undefined, '"x"']);
  expect(found(finder, '{"k":  7}')).toEqual(['7', undefined, undefined, '7']);
});

test('unescaping agrees with JSON.parse, and refuses half a surrogate pair', () => {
  const unescaped = (text) => {
    const target = Buffer.alloc(Buffer.byteLength(text));
    const length = unescapeString(Buffer.from(text), 0, target.length, target, 0);
    return length < 0 ? undefined : target.toString('utf8', 0, length);
  };
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), (text) => {
      const units = text.split('').map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
      expect([unescaped(units.join('')), unescaped(JSON.stringify(text).slice(1, -1))]).toEqual([text, text]);
    }),
    seeded(500),
  );
  for (const half of ['\\ud83c', '\\udf21\\ud83c', '\\ud83c\\u0041']) expect(unescaped(half)).toBeUndefined();
});

describe('Int64', () => {
  const parse = (text) => {
    const value = new Int64();
    return value.parse(Buffer.from(text), 0, text.length) ? value.toBigInt() : undefined;
  };

  test('keeps all 64 bits and refuses more', () => {
    const nearPowers = fc.tuple(fc.bigInt(0n, 64n), fc.bigInt(-3n, 3n), fc.constantFrom(1n, -1n));
    const values = fc.oneof(
      fc.bigInt(-(10n ** 19n), 10n ** 19n),
      nearPowers.map(([n, d, sign]) => sign * 2n ** n + d),
    );
    fc.assert(
      fc.property(values, (value) => {
        expect(parse(String(value))).toBe(BigInt.asIntN(64, value) === value ? value : undefined);
      }),
      seeded(10_000),
    );
  });

  test('takes any spelling of a whole number, and nothing else', () => {
    expect(['-0', '1.0', '12e2', '1200E-2', '0e999999999', '9.223372036854775807e18'].map(parse)).toEqual([
      0n,
      1n,
      1200n,
      12n,
      0n,
      2n ** 63n - 1n,
    ]);
    for (const text of ['1.5', '1e19', '1e999999999', '"1"', 'null', '[1]']) expect(parse(text)).toBeUndefined();
  });
});

describe('IsoTime', () => {
  const millis = (text) => {
    const time = new IsoTime();
    return time.parseTimestamp(Buffer.from(text), 0, text.length) ? time.epochMillis : undefined;
  };

  test('agrees with Date', () => {
    const dates = fc.date({ min: new Date('0000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
    fc.assert(
      fc.property(dates, fc.constantFrom('Z', '+05:30', '-08:00'), (date, offset) => {
        const text = date.toISOString().replace('Z', offset);
        expect(millis(text)).toBe(Date.parse(text));
      }),
      seeded(2000),
    );
  });

  test('takes the usual shorter forms and refuses impossible ones', () => {
    for (const text of ['2020-02-29', '2020-02-29 00:00', '2020-02-29t01:00:00,0+01', '2020-02-28T22:30:00-0130']) {
      expect(millis(text)).toBe(Date.UTC(2020, 1, 29));
    }
    for (const text of [
      '2021-02-29',
      '1900-02-29',
      '2020-04-31',
      '2020-01-01T24:00',
      '2020-01-01T10:00:00.',
      '2020-01-01T10:00+1',
      '',
    ]) {
      expect(millis(text)).toBeUndefined();
    }
  });
});
