import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { PravegaClient } from '@pravega-stream-tools/pravega';
import { runToEnd, startJob, uniqueScope, usePravega, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { afterAll, expect, test } from 'vitest';
import { partFiles, partLines } from './output.ts';

const pravega = await usePravega();
const client = new PravegaClient({ controller: pravega.controllerUri });
afterAll(() => client.close());
const newFolder = useTemporaryFolders();
const dedup = { keyFieldNames: 'k', counterFieldName: 'n' };
const toTail = { 'input-endAtTail': true };

async function setUp() {
  const name = { scope: uniqueScope(), stream: 'events' };
  const stream = client.stream(name);
  await stream.ensure();
  const flags = { controller: pravega.controllerUri, 'input-stream': `${name.scope}/events`, output: newFolder() };
  async function write(events: readonly { k?: number; n: number; padding?: string }[]) {
    const writer = stream.writer();
    for (const event of events) await writer.write(Buffer.from(JSON.stringify(event)), String(event.k));
    await writer.close();
  }
  return { stream, flags, write };
}

const verify = (flags: Parameters<typeof startJob>[1]) => startJob(['verify', 'stream-to-file'], flags).exited;
const counted = (from: number, to: number, keys = 1) =>
  Array.from({ length: (to - from) * keys }, (_, i) => ({ k: i % keys, n: from + Math.floor(i / keys) }));

test.concurrent('three events and then silence give one file, and no empty one after it', async () => {
  const { flags, write } = await setUp();
  await write(counted(0, 3));
  const job = startJob('stream-to-file', { ...flags, checkpointIntervalMs: 1000 });
  await job.waitFor('the three events', () => partLines(flags.output).length === 3);
  expect((await verify(flags)).stdout).toMatch(/^Verified/);
  expect((await job.stop()).code).toBe(0);
  await runToEnd('stream-to-file', { ...flags, ...toTail });
  expect(partFiles(flags.output)).toEqual([expect.stringMatching(/^\d{4}-\d\d-\d\d--\d\d\/part-0-0$/)]);
});

test.concurrent('a counter that was seen but not recorded before a crash is not taken for a duplicate', async () => {
  const { flags, write } = await setUp();
  await write(counted(1, 3));
  await runToEnd('stream-to-file', { ...flags, ...dedup, ...toTail });
  // It is large enough to be staged at once, which shows that it has passed the stage.
  await write([{ k: 0, n: 3, padding: 'x'.repeat(300_000) }]);
  const job = startJob('stream-to-file', { ...flags, ...dedup, checkpointIntervalMs: 3_600_000 });
  await job.ready();
  await job.waitFor('counter 3 to be staged', () => readdirSync(join(flags.output, '_staging')).length > 0);
  await job.kill();
  await write([...counted(2, 3), ...counted(4, 5)]);
  await runToEnd('stream-to-file', { ...flags, ...dedup, ...toTail });
  expect(partLines(flags.output).map((line) => JSON.parse(line).n)).toEqual([1, 2, 3, 4]);
  expect(readdirSync(join(flags.output, '_staging'))).toEqual([]);
});

test.concurrent('verify follows a stream through scaling, up to the published position', async () => {
  const { stream, flags, write } = await setUp();
  const jobFlags = { ...flags, ...dedup, parallelism: 2 };
  await write(counted(0, 10, 20));
  await stream.scaleTo(3);
  await write(counted(5, 20, 20));
  await runToEnd('stream-to-file', { ...jobFlags, ...toTail });
  await write(counted(20, 30, 20));
  expect(await verify(jobFlags)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Verified: 400 rows from 500 events/),
  });
});

test.concurrent('verify says what it cannot check of a truncated stream, and checks the rest', async () => {
  const { stream, flags, write } = await setUp();
  await write(counted(0, 7));
  await runToEnd('stream-to-file', { ...flags, ...toTail });
  const cut = await stream.tailCut();
  await write(counted(7, 10));
  await runToEnd('stream-to-file', { ...flags, ...toTail });
  await stream.truncate(cut);

  const { code, stdout } = await verify(flags);
  expect(stdout).toMatch(/Cannot check .* truncated from offset 0 .*\nNot checked: 7 rows .*\nPartly verified: 3 rows/);
  expect(code).toBe(0);
  rmSync(join(flags.output, partFiles(flags.output)[1]!));
  expect(await verify(flags)).toMatchObject({ code: 1, stdout: expect.stringContaining('3 rows missing') });
});
