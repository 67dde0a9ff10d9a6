import { expect, test } from 'vitest';
import { Secrets, secretHider } from '../src/options/secrets.ts';

test.each([
  ['pin', 'x', '[hidden]'],
  ['db.PASSWD.main', 'x', '[hidden]'],
  ['address', 'tcp://me:p@ss@host:1', 'tcp://[hidden]@host:1'],
  ['address', 'tcp://me:p#s s?@host:1', 'tcp://[hidden]@host:1'],
  ['address', 'https://only-a-key@host', 'https://[hidden]@host'],
  ['address', 'tcp://host:1', 'tcp://host:1'],
  ['keyFieldNames', 'id', 'id'],
])('%s %s is shown as %s', (name, value, shown) => {
  expect(new Secrets([[name, value]], ['pin']).show(name, value)).toBe(shown);
});

test('a secret that holds another is hidden whole', () => {
  expect(secretHider(['pass', undefined, '', 'password'])('a password')).toBe('a [hidden]');
});

test('a short secret is hidden only where the caller asks for it', () => {
  expect([secretHider(['a/b'])('a/b'), secretHider(['a/b', 'c\n'], 1)('a%2Fb c')]).toEqual([
    'a/b',
    '[hidden] [hidden]',
  ]);
});
