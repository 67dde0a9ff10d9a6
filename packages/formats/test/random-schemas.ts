import fc from 'fast-check';
import { arrayOf, logical, mapOf } from './helpers.ts';

/*
 * A shape is `{ type, values }`: an Avro type, and arbitrary samples of it. A sample has `json` to put in an event,
 * `duck` as DuckDB should read it, and `printed` as our tools should print it.
 */

const sample = (json, duck, printed = json) => ({ json, duck, printed });
const NULL = sample('null', null);
const texts = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 12 }),
  fc.constantFrom('', 'kPa', 'a,"b"\n\\', 'ž'.repeat(200)),
);
const bytesSample = (bytes) =>
  sample(
    JSON.stringify(Buffer.from(bytes).toString('latin1')),
    [...bytes],
    `"${Buffer.from(bytes).toString('base64')}"`,
  );
const dates = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });

function decimalSample(unscaled, scale) {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  const text = `${unscaled < 0n ? '-' : ''}${scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`}`;
  return sample(unscaled % 2n === 0n ? text : `${unscaled}e-${scale}`, unscaled, text);
}

const scalars = fc.oneof(
  fc.constantFrom(
    { type: 'boolean', values: fc.boolean().map((value) => sample(String(value), value)) },
    { type: 'int', values: fc.integer().map((value) => sample(String(value), value)) },
    { type: 'long', values: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map((value) => sample(String(value), value)) },
    {
      type: 'float',
      values: fc.integer({ min: -9999, max: 9999 }).map((n) => sample(String(n / 100), Math.fround(n / 100))),
    },
    {
      type: 'double',
      values: fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => sample(String(value), value + 0)),
    },
    { type: 'string', values: texts.map((value) => sample(JSON.stringify(value), value)) },
    { type: 'bytes', values: fc.uint8Array().map(bytesSample) },
    { type: { type: 'fixed', size: 3 }, values: fc.uint8Array({ minLength: 3, maxLength: 3 }).map(bytesSample) },
    {
      type: { type: 'enum', symbols: ['A', 'Bb'] },
      values: fc.constantFrom('A', 'Bb').map((value) => sample(`"${value}"`, value)),
    },
    {
      type: logical('long', 'timestamp-millis'),
      values: dates.map((date) =>
        sample(
          date.getTime() % 2 ? String(date.getTime()) : JSON.stringify(date),
          BigInt(date.getTime()) * 1000n,
          JSON.stringify(date),
        ),
      ),
    },
    {
      type: logical('int', 'date'),
      values: dates.map((date) =>
        sample(`"${date.toISOString().slice(0, 10)}"`, Math.floor(date.getTime() / 86_400_000)),
      ),
    },
  ),
  fc.constantFrom(
    ...[
      [1, 0],
      [9, 9],
      [18, 2],
      [38, 10],
    ].flatMap(([precision, scale]) =>
      [{ type: 'bytes' }, { type: 'fixed', size: 16 }].map((base) => ({
        type: { ...base, logicalType: 'decimal', precision, scale },
        values: fc
          .bigInt(1n - 10n ** BigInt(precision), 10n ** BigInt(precision) - 1n)
          .map((value) => decimalSample(value, scale)),
      })),
    ),
    { type: 'string', values: texts.map((value) => sample(JSON.stringify(value), value)) },
  ),
);

const joined = (open, close, parts, duck) =>
  sample(
    open + parts.map(({ json }) => json).join(' , ') + close,
    duck,
    open + parts.map(({ printed }) => printed).join(',') + close,
  );
const member = (key, { json, printed }) => ({
  json: `${JSON.stringify(key)}: ${json}`,
  printed: `${JSON.stringify(key)}:${printed}`,
});

const listShape = ({ type, values }) => ({
  type: arrayOf(type),
  values: fc.array(values, { maxLength: 3 }).map((items) =>
    joined(
      '[',
      ']',
      items,
      items.map(({ duck }) => duck),
    ),
  ),
});

const mapShape = ({ type, values }) => ({
  type: mapOf(type),
  values: fc.uniqueArray(fc.tuple(texts, values), { maxLength: 3, selector: ([key]) => key }).map((entries) =>
    joined(
      '{',
      '}',
      entries.map(([key, value]) => member(key, value)),
      entries.map(([key, { duck }]) => ({ key, value: duck })),
    ),
  ),
});

/** Its objects have their keys in any order, a key that is not in the schema, and no key for some nulls. */
const recordShape = (shapes) => ({
  type: { type: 'record', fields: shapes.map(({ type }, i) => ({ name: `f${i}`, type })) },
  values: fc.tuple(fc.tuple(...shapes.map(({ values }) => values)), fc.nat(20)).map(([fields, turn]) => {
    const members = fields.map((field, i) => member(`f${i}`, field));
    const given = [
      ...members.filter((_, i) => fields[i] !== NULL || turn % 2 === 0),
      member('other', sample('[{"f0":1e999}]')),
    ];
    given.push(...given.splice(0, turn % given.length));
    const whole = joined('{', '}', members, Object.fromEntries(fields.map(({ duck }, i) => [`f${i}`, duck])));
    return { ...whole, json: joined('{', '}', given).json };
  }),
});

const nullable = (shape) =>
  Array.isArray(shape.type)
    ? shape
    : { type: ['null', shape.type], values: fc.option(shape.values, { nil: NULL, freq: 3 }) };

/** A boolean or another type, plain or wrapped, or null. */
const unionShape = (other) => {
  if (Array.isArray(other.type) || other.type === 'boolean') return other;
  const booleans = fc
    .boolean()
    .map((value) => sample(value ? '{"boolean":true}' : 'false', { member0: value, member1: null }, String(value)));
  const others = other.values.map((value) => ({ ...value, duck: { member0: null, member1: value.duck } }));
  return { type: ['boolean', 'null', other.type], values: fc.oneof(booleans, others, fc.constant(NULL)) };
};

const { record } = fc.letrec((tie) => ({
  record: fc.array(tie('any'), { minLength: 1, maxLength: 5 }).map(recordShape),
  any: fc.oneof(
    { maxDepth: 4, depthSize: 'large' },
    { arbitrary: scalars, weight: 3 },
    tie('any').map(nullable),
    tie('any').map(listShape),
    tie('any').map(mapShape),
    tie('any').map(unionShape),
    tie('record'),
  ),
}));

function withNames(type) {
  let count = 0;
  return JSON.stringify(type, (_, value) =>
    ['record', 'enum', 'fixed'].includes(value?.type) ? { ...value, name: `T${count++}` } : value,
  );
}

/** A schema's text, and samples of its records. */
export const schemasWithEvents = fc.noBias(record).chain(({ type, values }) =>
  fc.record({
    schema: fc.constant(withNames(type)),
    samples: fc.array(values, { minLength: 1, maxLength: 20, size: 'max' }),
  }),
);

/** One of DuckDB's own values in the form of a sample's `duck`. */
export function plainValue(value) {
  if (value === null || typeof value !== 'object') return value;
  if (value.items) return value.items.map(plainValue);
  if (Array.isArray(value.entries))
    return value.entries.map((entry) => ({ key: entry.key, value: plainValue(entry.value) }));
  if (value.entries)
    return Object.fromEntries(Object.entries(value.entries).map(([key, each]) => [key, plainValue(each)]));
  return value.bytes ? [...value.bytes] : (value.micros ?? value.days ?? value.value);
}
