import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import {
  assertOnceInOrder,
  FEED_SCHEMA,
  partFilesBySubtask,
  readParquet,
  readTextEvents,
  runToEnd,
  startFeed,
  startJob,
  usePravega,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';

const pravega = await usePravega();
const newFolder = useTemporaryFolders();
const program = fileURLToPath(new URL('../support/crashing-job.mjs', import.meta.url));

const CRASHES = [
  ['before the first checkpoint', 'after write', 1],
  ['between the first Stage and Record', 'after prepare', 1],
  ['between Record and Publish', 'before publish', 1],
  ['between Publish and Confirm', 'after publish', 1],
  ['just after Confirm', 'before release', 1],
  ['between a later Stage and Record', 'after prepare', 2],
  ['while finishing a publish that was cut short', 'before publish', 2],
  ['and again while finishing it', 'after publish', 1],
];

test.concurrent.each([
  ['stream-to-file', {}, readTextEvents],
  ['stream-to-parquet', { avroSchema: FEED_SCHEMA }, readParquet],
])('%s survives a crash at every boundary of the four steps', async (kind, formatFlags, read) => {
  const feed = await startFeed(pravega.controllerUri, { segments: 2 });
  const flags = { ...feed.flags, ...formatFlags, output: newFolder(), jobName: 'job', checkpointIntervalMs: 150 };
  try {
    for (const [when, CRASH_AT, time] of CRASHES) {
      const { signal, stderr } = await startJob([], flags, { program, env: { CRASH_AT, CRASH_TIME: `${time}` } })
        .exited;
      expect(signal, `${when}: ${stderr}`).toBe('SIGKILL');
    }
  } finally {
    await feed.stop();
  }
  await runToEnd(kind, { ...flags, 'input-endAtTail': true });

  const [files] = await partFilesBySubtask(flags.output);
  assertOnceInOrder(await feed.stop(), await read(files));
  const staging = await readdir(join(flags.output, '_staging'), { recursive: true, withFileTypes: true }).catch(
    () => [],
  );
  expect(staging.filter((entry) => entry.isFile())).toEqual([]);
});

test.concurrent('a job whose connections keep being cut says so, and copies every event once', async () => {
  const [feed, proxy] = await Promise.all([startFeed(pravega.controllerUri), pravega.proxy()]);
  const flags = { ...feed.flags, controller: proxy.controllerUri, output: newFolder(), checkpointIntervalMs: 100 };
  const job = startJob('stream-to-file', flags);
  const fileCount = async () => (await partFilesBySubtask(flags.output)).flat().length;
  try {
    for (let cut = 0; cut < 8; cut++) {
      const before = await fileCount();
      await job.waitFor('more files', async () => (await fileCount()) > before + 1);
      if (cut === 4) await feed.scaleTo(3);
      if (cut % 2 === 0) proxy.cut();
      else proxy.segmentStore.cutAfter(100 + cut * 37, 'replies');
    }
    const written = await feed.stop();
    const read = async () => readTextEvents((await partFilesBySubtask(flags.output))[0]);
    await job.waitFor('the last event', async () => (await read()).length >= written.keys * written.eventsPerKey);

    expect((await job.stop()).code).toBe(0);
    expect(job.stderr).toContain('Retrying');
    assertOnceInOrder(written, await read());
  } finally {
    await Promise.all([job.kill(), feed.stop(), proxy.close()]);
  }
});
