import { readParquet } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { arrayOf, logical, mapOf, recordOf, useFiles } from './helpers.ts';

const { toParquet } = useFiles();
const ABSENT = undefined;

/** Writes one field `v` with each JSON text in turn, and reads `column` back with DuckDB. */
async function roundTrip(type, texts, column = 'v') {
  const events = texts.map((text) => (text === ABSENT ? '{}' : `{"v":${text}}`));
  const { path, rows, reasons } = await toParquet(recordOf({ v: type }), events);
  return { values: rows === 0 ? [] : (await readParquet(path, `${column} AS v`)).map(({ v }) => v), reasons };
}

/** Each of `good` gives its value, and each of `bad` is rejected by name. */
async function check(type, good, bad = [], column = 'v') {
  const { values, reasons } = await roundTrip(type, [...bad, ...good.map(([text]) => text), ...bad], column);
  expect(values).toEqual(good.map(([, value]) => value));
  expect(reasons).toEqual([...bad, ...bad].map(() => expect.stringMatching(/^field "v/)));
}

describe('numbers', () => {
  test('a long keeps all 64 bits', async () => {
    const exact = ['9007199254740992', '9007199254740993', '-9223372036854775808', '9223372036854775807'];
    const { values, reasons } = await roundTrip('long', [...exact, '9223372036854775808']);
    expect(values).toEqual(exact.map(BigInt));
    expect(reasons).toEqual(['field "v" must be a long (a whole number within 64 bits), not 9223372036854775808']);
  });

  test('an int is whole and within 32 bits', () =>
    check(
      'int',
      [
        ['-2147483648', -(2 ** 31)],
        ['2147483647', 2 ** 31 - 1],
        ['1.0', 1],
        ['2e3', 2000],
        ['"1"', 1],
      ],
      ['2147483648', '-2147483649', '1.5', '"one"', 'null', 'true', ABSENT],
    ));

  test('a double takes the three values that JSON cannot spell, and no overflow', () =>
    check(
      'double',
      [
        ['-0', -0],
        ['5e-324', 5e-324],
        ['"NaN"', Number.NaN],
        ['"-Infinity"', -Infinity],
        ['"1"', 1],
      ],
      ['1e309', '"1e309"', '"one"'],
    ));

  test('a float is rounded once', () =>
    check(
      'float',
      [
        ['16777217', 16777216],
        ['16777217.0000000001', 16777218],
        ['-16777218.9999999999', -16777218],
        ['0.1', Math.fround(0.1)],
      ],
      ['1e39'],
    ));

  test.each([
    logical('bytes', 'decimal', { precision: 20, scale: 2 }),
    logical('fixed', 'decimal', { precision: 20, scale: 2, name: 'Money', size: 9 }),
  ])('a decimal on $type keeps its digits', (type) =>
    check(
      type,
      [
        ['123456789012345678.91', '123456789012345678.91'],
        ['-0.05', '-0.05'],
        ['"1.280"', '1.28'],
        ['-128e-2', '-1.28'],
        ['1e17', '100000000000000000.00'],
        ['-0e99', '0.00'],
      ],
      ['0.001', '1e18', '1e-999999', '1e999999', '"abc"', '""'],
      'v::VARCHAR',
    ),
  );
});

describe('times', () => {
  test('before 1970', async () => {
    await check(logical('long', 'timestamp-millis'), [['-1', new Date('1969-12-31T23:59:59.999Z')]]);
    await check(
      logical('int', 'date'),
      [
        ['-1767', '1965-03-01'],
        ['"1965-03-01"', '1965-03-01'],
      ],
      ['"1965-02-29"', '"1965-03-01T10:00Z"'],
      'v::VARCHAR',
    );
  });

  test('text is taken unless the unit would lose digits', async () => {
    const text = '"2020-06-04T20:18:34.504123+02:00"';
    await check(
      logical('long', 'timestamp-millis'),
      [['"2020-06-04 18:18:34.504000"', 1591294714504n]],
      [text],
      'epoch_ms(v)',
    );
    await check(logical('long', 'timestamp-micros'), [[text, 1591294714504123n]], ['"yesterday"'], 'epoch_us(v)');
    await check(
      logical('long', 'local-timestamp-nanos'),
      [
        ['"1969-12-31T23:59:59.999999999"', -1n],
        ['1597883617606123457', 1597883617606123457n],
      ],
      [text, '"2263-01-01"'],
      'epoch_ns(v)',
    );
  });

  test('a time of day lies within the day', async () => {
    await check(
      logical('int', 'time-millis'),
      [
        ['86399999', '23:59:59.999'],
        ['"01:02"', '01:02:00'],
      ],
      ['86400000', '-1'],
      'v::TIME::VARCHAR',
    );
    await check(
      logical('long', 'time-micros'),
      [['"01:02:03.000004"', '01:02:03.000004']],
      ['"01:02:03Z"'],
      'v::TIME::VARCHAR',
    );
  });
});

describe('text and bytes', () => {
  test('a string is unescaped, and half a surrogate pair refused', () =>
    check(
      'string',
      [
        ['"\\ud83c\\udf21 žluť\\n\\u0000"', '🌡 žluť\n\0'],
        ['""', ''],
      ],
      ['"\\ud83c"', '5'],
    ));

  test('an enum takes only its symbols', () =>
    check({ type: 'enum', name: 'Unit', symbols: ['kPa', 'K'], default: 'K' }, [['"k\\u0050a"', 'kPa']], ['"bar"']));

  test('bytes and fixed take a character for each byte', async () => {
    await check('bytes', [['"\\u0000ÿa"', '00FF61']], ['"Ā"'], 'hex(v)');
    await check({ type: 'fixed', name: 'Pair', size: 2 }, [['"\\u0080a"', '8061']], ['"a"', '"abc"'], 'hex(v)');
  });

  test.each([logical('string', 'uuid'), logical('fixed', 'uuid', { name: 'Id', size: 16 })])(
    'a uuid on $type',
    (type) => {
      const id = 'f81d4fae-7dec-11d0-a765-00a0c91e6bf6';
      return check(type, [[`"${id}"`, id]], [`"${id}0"`, '"sixteen letters."'], 'v::VARCHAR');
    },
  );
});

describe('unions and defaults', () => {
  test('a nullable field takes plain JSON and the wrapper', () =>
    check(
      ['null', 'string'],
      [
        ['"kPa"', 'kPa'],
        ['{"string":"kPa"}', 'kPa'],
        ['null', null],
        [ABSENT, null],
      ],
      ['{"int":1}', '{"string":1}', '{"string":"a","b":1}', '{}'],
    ));

  test('a default stands only for an absent key', () =>
    check({ field: { type: ['int', 'null'], default: 5 } }, [
      ['null', null],
      [ABSENT, 5],
      ['0', 0],
    ]));

  test('a default keeps all 64 bits, and follows Avro for decimals and unions', async () => {
    const schema = `{"type":"record","name":"E","fields":[
      {"name":"n","type":{"type":"array","items":"long"},"default":[9223372036854775807]},
      {"name":"d","type":{"type":"bytes","logicalType":"decimal","precision":4,"scale":2},"default":"\\u00fb"},
      {"name":"u","type":["double","long"],"default":1}]}`;
    const { path } = await toParquet(schema, ['{}']);
    expect(await readParquet(path, 'n, d::VARCHAR AS d, u')).toEqual([
      { n: [2n ** 63n - 1n], d: '-0.05', u: { member0: 1, member1: null } },
    ]);
  });

  test('a plain value goes to the branch that keeps it', () => {
    const member = (index, value) => ({
      member0: null,
      member1: null,
      member2: null,
      member3: null,
      [`member${index}`]: value,
    });
    return check(
      ['double', 'null', 'int', 'long', 'string'],
      [
        ['1', member(1, 1)],
        ['9007199254740993', member(2, 9007199254740993n)],
        ['1.0', member(0, 1)],
        ['"NaN"', member(3, 'NaN')],
        ['{"long":1}', member(2, 1n)],
        ['null', null],
      ],
      ['true', '[]', '{"int":1.5}'],
    );
  });

  test('an object goes to the record that ignores fewest of its keys', () =>
    check(
      [recordOf({ a: ['null', 'int'] }, 'x.A'), recordOf({ b: 'int' }, 'x.B')],
      [
        ['{"b":1,"c":2}', { member0: null, member1: { b: 1 } }],
        ['{"x.A":{"b":1}}', { member0: { a: null }, member1: null }],
        ['{"B":{"b":2}}', { member0: null, member1: { b: 2 } }],
      ],
      ['{"x.B":{"b":"bad"}}'],
    ));

  test('a key that only looks like a wrapper stays data', async () => {
    await check(
      ['null', recordOf({ Tag: 'string' }, 'Tag')],
      [
        ['{"Tag":"a"}', { Tag: 'a' }],
        ['{"Tag":{"Tag":"b"}}', { Tag: 'b' }],
      ],
    );
    await check(
      ['null', mapOf('int')],
      [
        ['{"map":1}', [{ key: 'map', value: 1 }]],
        ['{"map":{"a":2}}', [{ key: 'a', value: 2 }]],
      ],
    );
  });
});

describe('nesting', () => {
  test('null, empty and nested lists stay distinct', () => {
    const texts = ['[[1,2],[],[3]]', '[]', 'null', '[[null]]'];
    return check(
      ['null', arrayOf(arrayOf(['null', 'int']))],
      texts.map((text) => [text, JSON.parse(text)]),
      ['[[1],[2,"x"]]'],
    );
  });

  test('of duplicate keys the last wins, even when the first does not fit', async () => {
    await check(
      recordOf({ a: arrayOf('int') }, 'In'),
      [['{"a":[1,"x"],"a":[2],"\\u0061":[3]}', { a: [3] }]],
      ['{"a":[1],"a":2}'],
    );
    const entries = [
      { key: 'a', value: 3 },
      { key: 'b', value: 2 },
    ];
    await check(
      mapOf('int'),
      [
        ['{"a":1,"b":2,"a":3}', entries],
        ['{"a":"x","b":2,"a":3}', entries],
      ],
      ['{"a":1,"a":"x"}'],
    );
    const many = Array.from({ length: 100 }, (_, i) => `"k${i % 99}":${i}`);
    await check(mapOf('int'), [[`{${many}}`, [99n, 99n]]], [], "[cardinality(v)::BIGINT, v['k0']]");
  });

  test('an alias fills a field unless its own name does', async () => {
    const schema = recordOf({ v: { field: { type: 'int', aliases: ['old-v'] } } });
    const { path } = await toParquet(schema, ['{"old-v":1}', '{"v":2,"old-v":"x"}', '{"old-v":"x","v":3}']);
    expect(await readParquet(path)).toEqual([{ v: 1 }, { v: 2 }, { v: 3 }]);
  });

  test('a reason names the nested field, and depth has a limit', async () => {
    const deep = `[],"other":${'['.repeat(100_000)}`;
    const { reasons } = await roundTrip(arrayOf(recordOf({ unit: 'string' }, 'In')), [
      '[{}]',
      '[{"unit":1}]',
      deep,
      '[{"unit":1}',
    ]);
    expect(reasons).toEqual([
      'field "v[].unit" is missing, and has no default',
      'field "v[].unit" must be a string of Unicode text, not 1',
      'the event is nested more than 128 levels deep',
      "the event is not valid JSON: unexpected '}' at offset 16",
    ]);
  });
});

describe('flatten', () => {
  const flatten = { flatten: 'true' };

  test('arrays of one length become rows, and others leave nothing', async () => {
    const schema = recordOf({ RemoteAddr: 'string', T: arrayOf('long'), X: arrayOf('double') });
    const events = [
      '{"RemoteAddr":"gw1","T":[5,1597883617606123457],"X":[0.0,0.1]}',
      '{"RemoteAddr":"gw2","T":[7,8],"X":[0.2]}',
      '{"RemoteAddr":"gw3","T":[],"X":[]}',
      '{"X":[0.3],"T":[9],"RemoteAddr":"gw4"}',
    ];
    const { path, reasons } = await toParquet(schema, events, flatten);
    expect((await readParquet(path)).map(Object.values)).toEqual([
      ['gw1', 5n, 0],
      ['gw1', 1597883617606123457n, 0.1],
      ['gw4', 9n, 0.3],
    ]);
    expect(reasons).toEqual([
      'field "X" has a length of 1 and field "T" of 2, but --flatten needs arrays of one length',
    ]);
  });

  test('a null array gives null to every row, and nested values repeat', async () => {
    const schema = recordOf({
      a: ['null', arrayOf('int')],
      b: ['null', arrayOf(arrayOf('int'))],
      c: recordOf({ d: arrayOf('string') }, 'C'),
    });
    const c = { d: ['x', 'y'] };
    const events = [{ a: [1, 2, 3], c }, { b: { array: [[4]] }, c }, { c }].map((event) => JSON.stringify(event));
    const { path } = await toParquet(schema, events, flatten);
    expect((await readParquet(path)).map(Object.values)).toEqual([
      [1, null, c],
      [2, null, c],
      [3, null, c],
      [null, [4], c],
      [null, null, c],
    ]);
  });

  test('an event whose rows would be huge is set aside', async () => {
    const huge = JSON.stringify({ s: 'x'.repeat(1e6), a: Array(1e5).fill(1) });
    const { path, reasons } = await toParquet(
      recordOf({ s: 'string', a: arrayOf('int') }),
      [huge, '{"s":"y","a":[2]}'],
      flatten,
    );
    expect(reasons).toEqual(["the event's rows would take more than 256 MiB"]);
    expect(await readParquet(path)).toEqual([{ s: 'y', a: 2 }]);
  });
});
