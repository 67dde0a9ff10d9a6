import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FieldFinder } from '../../src/json/field-finder.ts';
import { jsonProblem, MAX_JSON_DEPTH } from '../../src/json/scanner.ts';
import { mutatedJson } from './mutations.ts';

function found(finder, event) {
  const bytes = Buffer.from(event);
  if (!finder.find(bytes, 0, bytes.length)) return finder.problem;
  return [...finder.starts].map((start, i) =>
    start < 0 ? undefined : JSON.parse(bytes.toString('utf8', start, finder.ends[i])),
  );
}

test.each([
  ['{"a":{"b":{"c":1}}}', 1],
  ['{"a.b.c":2,"a":{"b":{"c":1}}}', 2],
  ['{"a":{"b":{"c":1}},"a.b.c":null}', null],
  ['{"a":{"b.c":3}}', 3],
  ['{"a.b":{"c":4},"a":{"b.c":3}}', 4],
  ['{"a.b":{"x":4},"a":{"b.c":3}}', 3],
  ['{"a":{"b":{"c":1}},"a":{}}', undefined],
  ['{"a":[{"b":{"c":1}}]}', undefined],
])('a.b.c in %s is %s', (event, value) => {
  expect(found(new FieldFinder(['a.b.c']), event)).toEqual([value]);
});

test('a key is not a path', () => {
  expect(found(new FieldFinder([{ key: 'a.b' }, 'a.b']), '{"a":{"b":1}}')).toEqual([undefined, 1]);
});

test('a path of many dots is cheap, and keeps the limit on depth', () => {
  const nested = (depth) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`;
  const finderTo = (depth) => new FieldFinder([Array(depth).fill('a').join('.')]);
  expect(found(finderTo(MAX_JSON_DEPTH), nested(MAX_JSON_DEPTH))).toEqual([1]);
  expect(found(finderTo(MAX_JSON_DEPTH + 1), nested(MAX_JSON_DEPTH + 1))).toMatch(/128 levels/);
});

test('paths agree with a lookup in what JSON.parse gives', () => {
  const isObject = (value) => value !== null && typeof value === 'object' && !Array.isArray(value);
  const lookUp = (value, parts) => {
    if (parts.length === 0) return value;
    for (let count = parts.length; count > 0 && isObject(value); count--) {
      const inner = lookUp(value[parts.slice(0, count).join('.')], parts.slice(count));
      if (inner !== undefined) return inner;
    }
  };
  const objectOf = (value) =>
    fc
      .array(fc.tuple(fc.constantFrom('a', 'a', 'b', 'a.b', 'b.a', 'a.b.a'), value), { maxLength: 4 })
      .map((members) => `{${members.map(([key, json]) => `"${key}":${json}`)}}`);
  const leaf = fc.oneof(fc.nat(99).map(String), fc.constantFrom('null', '[{"a":1}]'));
  const events = objectOf(fc.oneof(leaf, objectOf(fc.oneof(leaf, objectOf(leaf)))));
  const paths = ['a.b', 'a', 'a.b.a', 'b.a', 'a.a.b', 'a.b'];
  const finder = new FieldFinder(paths);
  const property = fc.property(fc.oneof(events, mutatedJson(events)), (event) => {
    const bytes = Buffer.from(event);
    const problem = jsonProblem(bytes, 0, bytes.length);
    const parsed = problem ?? JSON.parse(bytes.toString());
    const values = isObject(parsed) ? paths.map((path) => lookUp(parsed, path.split('.'))) : undefined;
    expect(found(finder, bytes)).toEqual(problem ?? values ?? 'the event is not a JSON object');
  });
  fc.assert(property, { seed: 16, numRuns: 3000 });
});
