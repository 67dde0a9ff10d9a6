import { expect, test } from 'vitest';
import { BufferPool } from '../src/memory/buffer-pool.ts';

const KIB = 1024;

test('memory is lent again only once it is given back, and only for a length near its own', () => {
  const pool = new BufferPool(1024 * KIB);
  const first = pool.take(100 * KIB);
  expect(first).toHaveLength(100 * KIB);
  expect(pool.take(100 * KIB).buffer).not.toBe(first.buffer);

  pool.giveBack(first.subarray(5, 10));

  expect(pool.take(50 * KIB).buffer).not.toBe(first.buffer);
  expect(pool.take(113 * KIB).buffer).not.toBe(first.buffer);
  expect(pool.take(99 * KIB).buffer).toBe(first.buffer);
});

test('memory that is given back twice, or was never taken, is not lent twice', () => {
  const pool = new BufferPool(1024 * KIB);
  const [own, foreign] = [pool.take(64 * KIB), Buffer.alloc(64 * KIB)];
  for (const bytes of [own, own, foreign]) pool.giveBack(bytes);
  expect(pool.take(64 * KIB).buffer).toBe(own.buffer);
  expect([own.buffer, foreign.buffer].includes(pool.take(64 * KIB).buffer)).toBe(false);
});

test("a recycler that is called again does not give back the next holder's memory", () => {
  const pool = new BufferPool(1024 * KIB);
  const recycle = pool.recyclerOf(pool.take(64 * KIB));
  recycle();
  const next = pool.take(64 * KIB);
  recycle();
  expect(pool.hasLent(next)).toBe(true);
});

test('the oldest spare memory is dropped at the limit', () => {
  const pool = new BufferPool(128 * KIB);
  const taken = [0, 1, 2].map(() => pool.take(64 * KIB));
  for (const bytes of taken) pool.giveBack(bytes);
  const again = taken.map(() => pool.take(64 * KIB).buffer);
  expect(again.map((memory) => taken.findIndex(({ buffer }) => buffer === memory))).toEqual([2, 1, -1]);
});
