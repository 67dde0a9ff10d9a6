import { expect, test } from 'vitest';
import { asStoredCut } from '../../src/sources/stream/segment-position.ts';

test('a start that was stored with the offset -1 is read from the beginning of that segment', () => {
  const kept = { offset: '12', fingerprint: [12, 'hash'] };
  expect(asStoredCut({ '0.0': kept, '1.0': { offset: '-1' } })).toEqual({ '0.0': kept, '1.0': { offset: '0' } });
});
