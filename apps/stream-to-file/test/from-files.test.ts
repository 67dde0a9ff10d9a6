import { appendFileSync, linkSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runToEnd, startJob, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { deadLetters, partFiles, partLines } from './output.ts';

const MIB = 1024 * 1024;
const newFolder = useTemporaryFolders();
const dedup = { keyFieldNames: 'k', counterFieldName: 'n' };

function withInput(contents: string | Buffer) {
  const input = join(newFolder(), 'events.jsonl');
  writeFileSync(input, contents);
  return { 'input-file': input, output: newFolder() };
}

test.concurrent('bad events become dead letters once, across a restart', async () => {
  const flags = { ...withInput(Buffer.from('{"k":1,"n":1}\n{"k":\n\xff\xfe\n', 'latin1')), ...dedup };
  expect((await runToEnd('stream-to-file', flags)).totals).toMatchObject({ eventsOut: 1, deadLetters: 2 });
  appendFileSync(flags['input-file'], '{"k":1}\n{"k":1,"n":2}\n');
  await runToEnd('stream-to-file', flags);

  expect(partLines(flags.output)).toEqual(['{"k":1,"n":1}', '{"k":1,"n":2}']);
  const letter = (line: number, reason: string, event: string) => ({
    reason: expect.stringContaining(reason),
    position: `${flags['input-file']} line ${line}`,
    eventBase64: Buffer.from(event, 'latin1').toString('base64'),
  });
  expect(deadLetters(flags.output)).toEqual([
    letter(2, 'not valid JSON', '{"k":'),
    letter(3, 'not valid UTF-8', '\xff\xfe'),
    letter(4, '"n" is missing', '{"k":1}'),
  ]);
});

test.concurrent('counters above 2^53 are told apart, and keep their digits in CSV', async () => {
  const counters = ['9007199254740992', '9007199254740993'];
  const fields = ['k', 'n'].map((name) => ({ name, type: 'long' }));
  const flags = {
    ...withInput([...counters, ...counters].map((n) => `{"k":1,"n":${n}}\n`).join('')),
    ...dedup,
    format: 'csv',
    avroSchema: JSON.stringify({ type: 'record', name: 'Event', fields }),
  };
  expect((await runToEnd('stream-to-file', flags)).totals.duplicates).toBe(2);
  expect(partLines(flags.output).map((line) => line.trimEnd())).toEqual(counters.map((n) => `1,${n}`));
});

test.concurrent.each(['UTC', 'Asia/Kolkata'])('folders do not depend on TZ=%s', async (TZ) => {
  const flags = { ...withInput('{"t":1591294714504}\n{"t":"2020-06-04T23:59:00"}\n'), bucketTimeField: 't' };
  await runToEnd('stream-to-file', flags, { env: { TZ } });
  expect(partFiles(flags.output)).toEqual(['2020-06-04--18/part-0-0', '2020-06-04--23/part-0-1']);
});

test.concurrent('a new job numbers its files after those that are there', async () => {
  const flags = { ...withInput('new\n'), bucketFormat: "'today'" };
  mkdirSync(join(flags.output, '2020-05-10--18'));
  writeFileSync(join(flags.output, '2020-05-10--18/part-0-59'), 'old\n');
  await runToEnd('stream-to-file', flags);
  expect(partFiles(flags.output)).toEqual(['2020-05-10--18/part-0-59', 'today/part-0-60']);
  expect(partLines(flags.output)).toEqual(['old', 'new']);
});

test.concurrent('two jobs in one folder keep all their events, in order', async () => {
  const output = newFolder();
  const jobs = ['a', 'b'].map((jobName) => ({ ...withInput(''), output, jobName, bucketFormat: '', maxPartSize: 20 }));
  const eventsOf = (name: string, from: number, to: number) =>
    Array.from({ length: to - from }, (_, n) => `${name}${from + n}`);
  // In the second round each job goes on from its own counter, and so at least one meets the other's files.
  for (const from of [0, 50]) {
    for (const job of jobs) appendFileSync(job['input-file'], `${eventsOf(job.jobName, from, from + 50).join('\n')}\n`);
    await Promise.all(jobs.map((job) => runToEnd('stream-to-file', job)));
  }
  for (const job of jobs) {
    expect(partLines(output).filter((line) => line.startsWith(job.jobName))).toEqual(eventsOf(job.jobName, 0, 100));
    expect((await runToEnd(['verify', 'stream-to-file'], job)).stdout).toContain('Verified: 100 rows');
  }
});

test.concurrent('files are shared among subtasks, and read on at another parallelism', async () => {
  const flags = { 'input-file': newFolder(), output: newFolder(), bucketFormat: '' };
  const append = (round: number) =>
    ['a', 'b'].map((name) => appendFileSync(join(flags['input-file'], name), `${name}${round}\n`));
  append(1);
  await runToEnd('stream-to-file', { ...flags, parallelism: 2 });
  append(2);
  await runToEnd('stream-to-file', flags);
  expect(partFiles(flags.output)).toEqual(['part-0-0', 'part-0-1', 'part-1-0']);
  expect(partLines(flags.output)).toEqual(['a1', 'a2', 'b2', 'b1']);
});

test.concurrent('threads that wait for a job that cannot be joined do not hide why, or keep it running', async () => {
  const flags = withInput('a\n');
  await runToEnd('stream-to-file', flags);
  const refused = await startJob('stream-to-file', { ...withInput('b\n'), output: flags.output, parallelism: 3 })
    .exited;
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('belongs to a job that reads') });
  expect(partLines(flags.output)).toEqual(['a']);
});

test.concurrent('a changed input, and an output inside the input, are refused', async () => {
  const flags = withInput('a\nb\n');
  await runToEnd('stream-to-file', flags);
  writeFileSync(flags['input-file'], 'A\nb\nc\n');
  expect(await startJob('stream-to-file', flags).exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('has changed within the 2 events'),
  });
  expect(partLines(flags.output)).toEqual(['a', 'b']);
  expect(
    await startJob('stream-to-file', { 'input-file': flags.output, output: `${flags.output}/copy` }).exited,
  ).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('would read its own files'),
  });
});

test.concurrent('a 1 GiB backlog over 2,000 buckets finishes within the memory bound, in one file a bucket', async () => {
  const [buckets, rounds, maxMemory] = [2000, 16, 64 * MIB];
  const [input, output, scratch] = [newFolder(), newFolder(), newFolder()];
  const data = 'x'.repeat(Math.ceil((1024 * MIB) / buckets / rounds));
  const round = Array.from({ length: buckets }, (_, k) => `${JSON.stringify({ k, data })}\n`).join('');
  writeFileSync(join(input, '0'), round);
  for (let i = 1; i < rounds; i++) linkSync(join(input, '0'), join(input, `${i}`));
  const [reporter, peak] = [join(scratch, 'report-peak.cjs'), join(scratch, 'peak')];
  writeFileSync(
    reporter,
    `process.on('exit', () => require('fs').writeFileSync(${JSON.stringify(peak)}, String(process.resourceUsage().maxRSS)));`,
  );

  const flags = { bucketFieldNames: 'k', bucketFormat: '', maxMemory, checkpointIntervalMs: 3_600_000 };
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(reporter)}` };
  const { totals } = await runToEnd('stream-to-file', { 'input-file': input, output, ...flags }, { env });

  expect(totals).toMatchObject({ eventsOut: buckets * rounds, filesOut: buckets });
  const bytes = partFiles(output).reduce((sum, path) => sum + statSync(join(output, path)).size, 0);
  expect(bytes).toBe(round.length * rounds);
  // Beside the buffers there are the runtime and its garbage. With no bound the files would hold 500 MiB.
  expect(Number(readFileSync(peak, 'utf8')) * 1024).toBeLessThan(maxMemory + 256 * MIB);
});
