import { cpSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runToEnd, startJob, usePravega, useStreams, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { errorOf, fileJob, warningsOf } from '../support/file-job.ts';

const pravega = await usePravega();
const newStream = useStreams(pravega.controllerUri);
const newFolder = useTemporaryFolders();
const MOVE = ['state', 'move'];

describe.concurrent.each([
  ['added', undefined, 'a', 'out/_state/job'],
  ['removed', 'a', undefined, 'a/job'],
  ['changed', 'a', 'b', 'a/job'],
])('when --stateDir is %s', (_, before, after, kept) => {
  test('the job is refused until its state is moved, with a checkpoint pending', async () => {
    const job = fileJob(newFolder(), { parallelism: 2, keyFieldNames: 'site', counterFieldName: 'n' });
    job.append(5);
    await job.run({ stateDir: before });
    job.append(5);
    await job.crash('before publish', { stateDir: before });

    const refused = await job.attempt({ stateDir: after });
    expect([refused.code, errorOf(refused).code]).toEqual([1, 'state-elsewhere']);
    expect(errorOf(refused).msg).toContain(`keeps its state in ${join(job.folder, kept)}`);
    expect(await job.lines()).toEqual(job.events.slice(0, 5));

    for (const outcome of ['is now', 'was already']) {
      expect((await job.tool(MOVE, { stateDir: before, toStateDir: after })).stderr).toContain(outcome);
    }
    expect(JSON.parse((await job.tool('status', { stateDir: after, json: true })).stdout).totals.eventsIn).toBe(5);
    job.append(1, () => job.events[0]);
    job.append(1);
    const moved = await job.run({ stateDir: after });
    expect(moved.totals).toMatchObject({ eventsIn: 2, duplicates: 1 });
    expect(await job.lines()).toEqual(job.events.toSpliced(10, 1));
    expect(errorOf(await job.attempt({ stateDir: before })).code).toBe('state-elsewhere');
  });

  test('a purge lets it start over', async () => {
    const job = fileJob(newFolder());
    job.append(2);
    await job.run({ stateDir: before });
    await job.run({ stateDir: before, purgeState: true });
    await job.run({ stateDir: after });

    expect(await job.lines()).toEqual([...job.events, ...job.events]);
  });
});

test.concurrent('a state folder that was lost does not start the job over, until it is purged', async () => {
  const job = fileJob(newFolder(), { stateDir: 'a' });
  job.append(2);
  await job.run();
  rmSync(join(job.folder, 'a'), { recursive: true });

  expect(errorOf(await job.attempt())).toMatchObject({
    code: 'state-elsewhere',
    msg: expect.stringContaining('is gone'),
  });
  await job.run({ purgeState: true });
  expect((await job.run()).totals.eventsIn).toBe(2);
});

test.concurrent('a move never takes the place of other state', async () => {
  const [job, other] = [fileJob(newFolder()), fileJob(newFolder())];
  for (const each of [job, other]) each.append(1);
  const toStateDir = newFolder();
  await Promise.all([job.run(), other.run({ stateDir: toStateDir })]);

  expect(errorOf(await job.tool(MOVE, { toStateDir })).code).toBe('state-exists');
  expect((await job.run()).totals.eventsIn).toBeUndefined();
});

test.concurrent('a running copy is stopped by a move out of its streams, and goes on from the folder', async () => {
  const { stream, append, flags } = await newStream('1', '2');
  const where = { controller: flags.controller, 'output-stream': `${stream}-copy`, jobName: 'copy' };
  const [copy, stateDir] = [{ ...flags, ...where, checkpointIntervalMs: 50 }, newFolder()];
  const running = startJob('stream-to-stream', copy);
  await running.ready();
  expect(errorOf(await startJob('stream-to-stream', { ...copy, stateDir }).exited).code).toBe('state-elsewhere');

  await runToEnd(MOVE, { ...where, toStateDir: stateDir });
  expect((await running.exited).code).toBe(3);
  await append('3');
  await runToEnd('stream-to-stream', { ...copy, stateDir, 'input-endAtTail': true });
  await runToEnd(MOVE, { ...where, stateDir });
  await append('4');
  await runToEnd('stream-to-stream', { ...copy, 'input-endAtTail': true });

  expect((await pravega.java.read(`${stream}-copy`)).map(({ data }) => String(data))).toEqual(['1', '2', '3', '4']);
});

test.concurrent('state from version 1 in a --stateDir gets its signpost and its profile at the next start', async () => {
  const cwd = newFolder();
  cpSync(fileURLToPath(new URL('fixtures/state-v1-file-input', import.meta.url)), cwd, { recursive: true });
  cpSync(join(cwd, 'output/_state'), join(cwd, 'state'), { recursive: true });
  rmSync(join(cwd, 'output/_state'), { recursive: true });
  const flags = { 'input-file': '/proc/self/cwd/input', output: 'output', jobName: 'fixture' };
  const run = (more) => startJob('stream-to-file', { ...flags, ...more }, { cwd }).exited;

  expect(warningsOf(await run({ stateDir: 'state' }))).toEqual([]);
  expect(errorOf(await run({})).code).toBe('state-elsewhere');
  expect(warningsOf(await run({ stateDir: 'state', format: 'base64' }))).toEqual([expect.stringContaining('--format')]);
});

test.concurrent('verify still notices a copied file in an output that holds only a signpost', async () => {
  const job = fileJob(newFolder(), { stateDir: 'state' });
  job.append(2);
  await job.run();
  cpSync(join(job.folder, 'out/b/part-0-0'), join(job.folder, 'out/b/part-0-7'));

  expect((await job.attempt({}, ['verify', 'stream-to-file'])).stdout).toContain('part-0-7');
});

test.concurrent.each([
  [undefined, 'out/_state'],
  ['a', 'a'],
])('once a copy of the state made by hand has run, the original (%s) is refused', async (stateDir, original) => {
  const job = fileJob(newFolder());
  job.append(2);
  await job.run({ stateDir });
  cpSync(join(job.folder, original), join(job.folder, 'b'), { recursive: true });
  job.append(2);
  await job.run({ stateDir: 'b' });

  expect(errorOf(await job.attempt({ stateDir })).code).toBe('state-elsewhere');
  await job.run({ stateDir: 'b' });
  expect(await job.lines()).toEqual(job.events);
});

test.concurrent.each([
  [undefined, 'out/_state'],
  ['a', 'a'],
])('the same state (%s) may be reached under two names, in turn', async (stateDir, original) => {
  const job = fileJob(newFolder());
  symlinkSync(original, join(job.folder, 'link'));
  for (const each of [stateDir, 'link', stateDir, 'link', 'link']) {
    job.append(1);
    await job.run({ stateDir: each });
  }

  expect(await job.lines()).toEqual(job.events);
});

test.concurrent("a job has its signpost though another input's state has the same name", async () => {
  const job = fileJob(newFolder());
  job.append(1);
  writeFileSync(join(job.folder, 'empty'), '');
  await job.run({ 'input-file': 'empty' });
  await job.run({ stateDir: 'a' });

  for (const stateDir of [undefined, 'b'])
    expect(errorOf(await job.attempt({ stateDir })).code).toBe('state-elsewhere');
  await job.run({ stateDir: 'a', purgeState: true });
  expect((await job.run({ stateDir: 'b' })).totals.eventsIn).toBe(1);
});

test.concurrent('a purge of the wrong place, or a move to the wrong output, changes nothing', async () => {
  const job = fileJob(newFolder());
  job.append(1);
  await job.run({ stateDir: 'a' });
  await job.tool(MOVE, { stateDir: 'a', toStateDir: 'b' });

  for (const stateDir of ['a', 'typo', undefined]) {
    expect(warningsOf(await job.run({ stateDir, purgeState: true }))).toEqual([
      expect.stringMatching(/b\/job, which is left/),
    ]);
    expect(errorOf(await job.attempt({ stateDir })).code).toBe('state-elsewhere');
  }
  expect(errorOf(await job.tool(MOVE, { stateDir: 'b', output: 'ouy' })).msg).toContain('no signpost');
  expect((await job.run({ stateDir: 'b' })).totals.eventsIn).toBeUndefined();
});

test.concurrent('consoles with one name and their own --stateDir each print everything', async () => {
  const { flags } = await newStream('1');
  for (const stateDir of [newFolder(), newFolder()]) {
    const { stdout } = await runToEnd('stream-to-console', {
      ...flags,
      jobName: 'peek',
      stateDir,
      'input-endAtTail': true,
    });
    expect(stdout).toBe('1\n');
  }
});
