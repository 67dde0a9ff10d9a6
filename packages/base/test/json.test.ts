import { expect, test } from 'vitest';
import { parseWithBigInts, stringifyExact } from '../src/index.ts';

test.each([
  '9007199254740993',
  '[-9007199254740993,"9007199254740993",null,{"a":[1234567890123456]}]',
  '{"__proto__":{"__proto__":9007199254740993},"\\"9007199254740993":1}',
])('%s keeps every digit and key', (text) => {
  expect(stringifyExact(parseWithBigInts(text))).toBe(text);
});
