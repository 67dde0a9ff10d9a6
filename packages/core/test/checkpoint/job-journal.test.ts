import { expect, test } from 'vitest';
import { JobJournal } from '../../src/checkpoint/job-journal.ts';
import { MemoryLogStore } from '../../src/checkpoint/stores/memory-log-store.ts';

test("a job's log stays short over many starts, and a purge leaves one record", async () => {
  const store = new MemoryLogStore();
  async function start(generation, phase) {
    const journal = new JobJournal(store);
    expect((await journal.read())?.generation ?? 0).toBe(generation - 1);
    await journal.propose({ jobId: 'a', input: 'b', start: null, parallelism: 1, generation, phase });
    return (await store.log('job').read()).length;
  }

  const lengths = [];
  for (let generation = 1; generation <= 11; generation++) lengths.push(await start(generation, 'active'));

  expect(lengths).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 1, 2, 3]);
  expect(await start(12, 'purged')).toBe(1);
});
