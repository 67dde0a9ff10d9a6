// A column of every type, with awkward values.

const logical = (type, logicalType, rest = {}) => ({ type, logicalType, ...rest });
const decimal = (precision, scale) => logical('bytes', 'decimal', { precision, scale });
const quoted = (...texts) => texts.map((text) => [JSON.stringify(text), text]);
const numbers = (...values) => values.map((value) => [Object.is(value, -0) ? '-0.0' : String(value), value]);
const decimals = (...texts) => texts.map((text) => [text, text]);
const bytes = (...hex) => hex.map((text) => [JSON.stringify(Buffer.from(text, 'hex').toString('latin1')), text]);
const micros = [
  '0001-01-01T00:00:00.000000',
  '1968-12-31T23:59:59.999999',
  '1969-12-31T23:00:00.000000',
  '1969-12-31T23:59:59.999999',
  '1970-01-01T00:00:00.000000',
  '2024-02-29T12:00:00.000001',
  '9999-12-31T23:59:59.999999',
];

const TIMES = 'identity bucket year month day hour';
const ORDERED = 'identity bucket truncate';

/** `values` has each value's JSON in an event and what readers give for it, in rising order. */
export const TYPED_COLUMNS = Object.entries({
  flag: ['boolean', 'identity', numbers(false, true)],
  int: ['int', ORDERED, numbers(-2147483640, -11, -1, 0, 255, 256, 2 ** 31 - 1)],
  long: ['long', ORDERED, numbers(-(2n ** 63n) + 8n, -(2n ** 32n), -1n, 0n, 2n ** 53n + 1n, 2n ** 63n - 1n)],
  float: ['float', 'identity', numbers(-Infinity, -1.5, Math.fround(0.1), 2 ** 100, Infinity)],
  double: ['double', 'identity', numbers(-1e300, -5e-324, 0.1, 2 ** 53, Infinity)],
  small: [decimal(9, 2), ORDERED, decimals('-9999999.90', '-1.29', '-0.01', '0.00', '1.28', '9999999.99')],
  medium: [decimal(18, 0), ORDERED, decimals('-999999999999999990', '-129', '0', '128', '999999999999999999')],
  large: [
    decimal(38, 10),
    ORDERED,
    decimals(
      `-${'9'.repeat(28)}.0000000000`,
      '-0.0000000001',
      '0.0000000000',
      '0.0000000128',
      `${'9'.repeat(28)}.${'9'.repeat(10)}`,
    ),
  ],
  date: [
    logical('int', 'date'),
    'identity bucket year month day',
    quoted('0001-01-01', '1968-12-31', '1969-12-31', '1970-01-01', '2024-02-29', '9999-12-31'),
  ],
  time: [
    logical('long', 'time-micros'),
    'identity bucket',
    quoted('00:00:00.000000', '00:00:00.000001', '23:59:59.999999'),
  ],
  time_ms: [
    logical('int', 'time-millis'),
    '',
    [
      ['1', '00:00:00.001000'],
      ['86399999', '23:59:59.999000'],
    ],
  ],
  time_ns: [
    logical('long', 'time-nanos'),
    '',
    [
      ['"00:00:00.000000001"', 1n],
      ['86399999999999', 86399999999999n],
    ],
  ],
  local: [logical('long', 'local-timestamp-micros'), TIMES, quoted(...micros)],
  at: [logical('long', 'timestamp-micros'), TIMES, quoted(...micros.map((text) => `${text}Z`))],
  at_ms: [
    logical('long', 'timestamp-millis'),
    'hour',
    [
      ['-1', '1969-12-31T23:59:59.999000Z'],
      ['1718000000123', '2024-06-10T06:13:20.123000Z'],
    ],
  ],
  at_ns: [
    logical('long', 'timestamp-nanos'),
    '',
    [
      ['-1', -1n],
      ['"2020-08-20T00:33:37.606123457Z"', 1597883617606123457n],
    ],
  ],
  text: [
    'string',
    ORDERED,
    quoted(
      '',
      "a/b %2F'=",
      `${'long '.repeat(20)}a`,
      `${'long '.repeat(20)}b`,
      'null',
      '\uffff'.repeat(17),
      '😀'.repeat(17),
    ),
  ],
  level: [{ type: 'enum', name: 'Level', symbols: ['HIGH', 'LOW'] }, '', quoted('HIGH', 'LOW')],
  uuid: [
    logical('string', 'uuid'),
    'identity bucket',
    quoted(
      '00000000-0000-0000-8000-000000000001',
      '7fffffff-ffff-ffff-ffff-ffffffffffff',
      '80000000-0000-0000-0000-000000000000',
      'f79c3e09-677c-4bbd-a479-3f349cb785e7',
    ),
  ],
  fixed: [{ type: 'fixed', name: 'Pair', size: 2 }, 'identity bucket', bytes('0000', '7fff', '8000', 'ffff')],
  binary: ['bytes', ORDERED, bytes('', '00', `7f${'ff'.repeat(20)}`, '80', 'ff'.repeat(70))],
}).map(([name, [type, transforms, values]]) => ({ name, type, transforms: transforms.split(' '), values }));

const ROWS = 8;
/** The last row is all null. The first two, which may share a file, are far apart. */
const valueAt = (row, values) => (row === ROWS - 1 ? undefined : values[[0, 6, 1, 2, 5, 3, 4][row] % values.length]);

function fieldsOf(isDefinedAlready) {
  return TYPED_COLUMNS.map(({ name, type }) => ({ name, type: ['null', (isDefinedAlready && type.name) || type] }));
}

/** Every column at the top, in the struct `s`, and in the structs of the list `l`. */
export const TYPED_SCHEMA = {
  type: 'record',
  name: 'Event',
  fields: [
    { name: 'n', type: 'int' },
    { name: 'pair', type: 'int' },
    ...fieldsOf(false),
    { name: 's', type: ['null', { type: 'record', name: 'All', fields: fieldsOf(true) }] },
    { name: 'l', type: { type: 'array', items: ['null', 'All'] } },
    { name: 'm', type: { type: 'map', values: { type: 'array', items: 'long' } } },
    { name: 'u', type: ['null', 'int', 'string'] },
  ],
};

export const TYPED_ROWS = Array.from({ length: ROWS }, (_, n) => {
  const pairs = TYPED_COLUMNS.map(({ name, values }) => [name, valueAt(n, values) ?? ['null', null]]);
  const members = pairs.map(([name, [json]]) => `"${name}":${json}`).join();
  const values = Object.fromEntries(pairs.map(([name, [, value]]) => [name, value]));
  const [pair, isLast] = [n >> 1, n === ROWS - 1];
  const rest = isLast
    ? '"l":[],"m":{}'
    : `"s":{${members}},"l":[null,{${members}}],"m":{"k":[${n}],"":[]},"u":${n % 2 ? n : '"x"'}`;
  const u = n % 2 ? { member0: n, member1: null } : { member0: null, member1: 'x' };
  const nested = isLast
    ? { s: null, l: [], m: {}, u: null }
    : { s: values, l: [null, values], m: { k: [BigInt(n)], '': [] }, u };
  return { event: `{"n":${n},"pair":${pair},${members},${rest}}`, row: { n, pair, ...values, ...nested } };
});
