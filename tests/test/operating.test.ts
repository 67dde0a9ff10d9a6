import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { parseStreamCut } from '@pravega-stream-tools/pravega';
import {
  linesIn,
  newTestFolder,
  runToEnd,
  startJob,
  usePravega,
  useStreams,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { probesOf } from '../support/probes.ts';

const pravega = await usePravega();
const newStream = useStreams(pravega.controllerUri);
const newFolder = useTemporaryFolders();

test.concurrent('metrics count what happened, and an idle job is healthy and writes nothing', async () => {
  const { flags } = await newStream('{"k":1,"n":1}', '{"k":1,"n":1}', 'bad');
  const output = newFolder();
  const timing = { checkpointIntervalMs: 50, metricsPort: 0 };
  const job = startJob('stream-to-file', { ...flags, ...timing, output, keyFieldNames: 'k', counterFieldName: 'n' });
  const { status, metric } = await probesOf(job);
  await job.waitFor('a checkpoint', async () => (await metric('checkpoints_total')) > 0);

  const expected = {
    events_in_total: 3,
    bytes_in_total: 29,
    events_out_total: 1,
    bytes_out_total: 14,
    duplicates_total: 1,
    dead_letters_total: 1,
    lag_bytes: 0,
  };
  for (const [name, value] of Object.entries(expected)) expect(await metric(name), name).toBe(value);
  expect(await metric('checkpoint_duration_seconds')).toBeGreaterThan(0);

  const files = await readdir(output, { recursive: true });
  // The age falls each time that a checkpoint finds nothing to do.
  for (let falls = 0, last = 0; falls < 5; ) {
    const age = await metric('checkpoint_age_seconds');
    if (age < last) falls++;
    last = age;
  }
  expect([await status('/healthz'), await status('/readyz'), await status('/other')]).toEqual([200, 200, 404]);
  expect(await readdir(output, { recursive: true })).toEqual(files);
  expect((await job.stop()).code).toBe(0);
});

test.concurrent('an overdue checkpoint fails the health check until the storage is back', async () => {
  const [{ flags, append }, folder] = await Promise.all([newStream(), newTestFolder('s3')]);
  const route = await folder.proxied();
  const timing = { checkpointIntervalMs: 100, checkpointTimeoutMs: 1000, metricsPort: 0 };
  const job = startJob('stream-to-file', { ...flags, ...route.flags, ...timing, output: route.address });
  try {
    const { status, metric } = await probesOf(job);
    await job.ready();
    route.proxy.refuse();
    await append('a');
    await job.waitForLog(/checkpoint is overdue/);
    await job.waitFor(
      'bad health',
      async () => (await status('/healthz')) === 503 && (await metric('retries_total')) > 0,
    );

    route.proxy.resume();
    await job.waitFor(
      'good health',
      async () => (await metric('checkpoints_total')) > 0 && (await status('/healthz')) === 200,
    );
    expect(await linesIn(await folder.download())).toEqual(['a']);
  } finally {
    await job.kill();
    await folder.close();
  }
});

test.concurrent('status gives the lag, and a cut that is safe to truncate at', async () => {
  const { flags, stream, append } = await newStream('a');
  await stream.scaleTo(2);
  await append('b');
  const job = { ...flags, output: newFolder(), jobName: 'job', parallelism: 2, 'input-endAtTail': true };
  await runToEnd('stream-to-file', job);
  const published = await stream.tailCut();
  await append('ccc');

  const where = { controller: flags.controller, output: job.output, jobName: 'job' };
  const report = JSON.parse((await runToEnd('status', { ...where, json: true })).stdout);
  expect(report).toMatchObject({
    parallelism: 2,
    lagBytes: 11,
    totals: { eventsIn: 2 },
    subtasks: [{ pending: false }, { pending: false }],
  });
  expect(parseStreamCut(report.publishedStreamCut)).toEqual(published);
  expect((await runToEnd('status', where)).stdout).toMatch(/Lag +11 B/);

  await stream.truncate(parseStreamCut(report.publishedStreamCut));
  await runToEnd('stream-to-file', job);
  expect((await linesIn(job.output)).sort()).toEqual(['a', 'b', 'ccc']);
  expect(await startJob('status', { ...where, jobName: 'other' }).exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no state of other'),
  });
});

test.concurrent('a purge stops the running job, keeps its output, and lets the name start over', async () => {
  const { flags } = await newStream('a');
  const where = { output: newFolder(), jobName: 'job' };
  const job = startJob('stream-to-file', { ...flags, ...where, checkpointIntervalMs: 100 });
  await job.waitFor('a file', async () => (await linesIn(where.output)).length > 0);
  await runToEnd(['state', 'purge'], where);

  expect((await job.exited).code).toBe(3);
  expect(await linesIn(where.output)).toEqual(['a']);
  expect(await readdir(join(where.output, '_state/job/g1-s0'))).toHaveLength(1);
  expect((await startJob('status', where).exited).code).toBe(1);
  await runToEnd('stream-to-file', { ...flags, ...where, 'input-endAtTail': true });
  expect(await linesIn(where.output)).toEqual(['a', 'a']);
});

test.concurrent('a subtask says which other one it is waiting for', async () => {
  const { flags, stream, append } = await newStream('a');
  await stream.scaleTo(1);
  await append('b');
  const job = { ...flags, output: newFolder(), parallelism: 2, 'input-endAtTail': true };
  const second = startJob('stream-to-file', { ...job, subtasks: 1 });
  await second.waitForLog(/Subtask 1 is waiting for subtask 0 to finish segment 0\.0/);
  expect(await linesIn(job.output)).toEqual([]);

  await runToEnd('stream-to-file', { ...job, subtasks: 0 });
  expect((await second.exited).code).toBe(0);
  expect((await linesIn(job.output)).sort()).toEqual(['a', 'b']);
});
