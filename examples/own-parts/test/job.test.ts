import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { runJob } from 'pravega-stream-tools';
import { expect, test } from 'vitest';
import { job } from '../job.ts';

const newFolder = useTemporaryFolders();
const contentsOf = (folder) => readdirSync(folder).map((name) => readFileSync(join(folder, name)));

function* unframed(file) {
  for (let at = 0; at < file.length; at += 4 + file.readUInt32BE(at)) {
    yield Number(file.toString('utf8', at + 4, at + 4 + file.readUInt32BE(at)));
  }
}

test('writes each number once, across runs and a change of parallelism, with receipts that add up', async () => {
  const flags = { output: newFolder(), bucketFormat: "'all'" };
  await runJob(job, { ...flags, end: 2501 });
  await runJob(job, { ...flags, end: 4000, parallelism: 2 });

  const numbers = contentsOf(join(flags.output, 'all')).flatMap((file) => [...unframed(file)]);
  expect(numbers.sort((a, b) => a - b)).toEqual(Array.from({ length: 4000 }, (_, n) => n));
  expect(contentsOf(join(flags.output, '_receipts')).reduce((sum, file) => sum + Number(file), 0)).toBe(4000);
});
