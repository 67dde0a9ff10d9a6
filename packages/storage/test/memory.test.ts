import { expect, test } from 'vitest';
import { MemoryStorage } from '../src/memory/memory-storage.ts';
import { owner, stage } from './helpers.ts';

test('a staged file can be lost with proof or without, and the answer holds until it is released', async () => {
  const storage = new MemoryStorage({ canRetarget: false });
  const files = [await stage(storage, 'a', 'x'), await stage(storage, 'b', 'x'), await stage(storage, 'c', 'x')];
  expect([storage.lose(files[0].handle, 'lost'), storage.lose(files[1].handle, 'missing')]).toEqual([true, true]);
  for (const _ of [1, 2]) expect(await storage.publish(files)).toEqual(['lost', 'missing', 'published']);
  expect(await storage.stage('a', owner())).toBeUndefined();
  await storage.release(files);
  expect(await storage.publish(files)).toEqual(['missing', 'missing', 'published']);
  expect([[...storage.files.keys()], storage.staging.size]).toEqual([['c'], 0]);
});

test('a file that was published cannot be lost, even once it is moved', async () => {
  const storage = new MemoryStorage();
  const file = await stage(storage, 'a', 'x');
  await storage.publish([file]);
  storage.files.delete('a');
  expect(storage.lose(file.handle, 'lost')).toBe(false);
  expect(await storage.publish([file])).toEqual(['missing']);
});
