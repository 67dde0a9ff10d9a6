import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { newTestFolder, runToEnd, startJob, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';

const newFolder = useTemporaryFolders();

test("a job's table on HDFS is compacted, and still verifies", async ({ onTestFinished }) => {
  const folder = await newTestFolder('hdfs');
  onTestFinished(() => folder.close());
  const input = newFolder();
  const table = { iceberg: 'true', output: folder.address, ...folder.flags };
  const job = { ...table, 'input-file': input, inferSchema: 'true' };
  const events = Array.from({ length: 30_000 }, (_, n) => `${JSON.stringify({ n, at: { tags: [`t${n}`] } })}\n`);
  await writeFile(join(input, 'events.jsonl'), events.join(''));
  await runToEnd('stream-to-parquet', { ...job, maxPartSize: '64KiB' });

  const { stdout } = await runToEnd(['table', 'maintain'], table);

  expect(stdout).toMatch(/^Compacted \d+ files \(.*\) into 1\.\n$/);
  expect(await folder.leftovers()).toEqual([]);
  await runToEnd(['verify', 'stream-to-parquet'], job);
});

test('a folder with no table is an error', async () => {
  const { code, stderr } = await startJob(['table', 'maintain'], { output: newFolder() }).exited;
  expect(code).toBe(1);
  expect(stderr).toContain('There is no table');
});
