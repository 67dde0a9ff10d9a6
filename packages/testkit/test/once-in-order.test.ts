import { expect, test } from 'vitest';
import { feedEvent } from '../src/crash/feed.ts';
import { assertOnceInOrder } from '../src/crash/once-in-order.ts';

const written = { keys: 2, eventsPerKey: 2 };
const [a0, a1, b0, b1] = [feedEvent(0, 0), feedEvent(0, 1), feedEvent(1, 0), feedEvent(1, 1)];

test('keys may interleave, and may move from one run to another', () => {
  expect(() => assertOnceInOrder(written, [a0, b0, b1, a1])).not.toThrow();
  expect(() => assertOnceInOrder(written, [a1, b0], [a0, b1])).not.toThrow();
});

test.each([
  ['is missing', [[a0, a1, b0]]],
  ['is repeated', [[a0, a1, b0, b1], [b1]]],
  ['comes after', [[a1, a0, b0, b1]]],
  ['is altered', [[a0, a1, b0, { ...b1, data: '' }]]],
  ['was never written', [[a0, a1, b0, b1, feedEvent(0, 2)]]],
])('it notices an event that %s', (complaint, runs) => {
  expect(() => assertOnceInOrder(written, ...runs)).toThrow(complaint);
});
