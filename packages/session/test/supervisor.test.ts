import { mkdir, readdir, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { JobHistory } from '../src/supervisor/job-history.ts';
import { JobLog, MAX_LINE_LENGTH, MAX_LOG_LINES } from '../src/supervisor/job-log.ts';
import { eventually, temporaryFolder, testSession } from './test-session.ts';

const runIds = (log) => [...log.matchAll(/"runId":"(.+?)"/g)].map((match) => match[1]);

describe.concurrent('a supervised job', () => {
  test('stops after a last checkpoint, starts again, and is removed', async (context) => {
    const session = await testSession(context);
    await session.submit('a');
    const running = await session.until('a', 'running', (job) => job.samples.length > 0);
    expect(running).toMatchObject({ lagBytes: 2048, checkpoints: [{ durationMs: 7, events: 11 }] });
    expect(running.eventsPerSec).toBeGreaterThan(0);

    expect(await session.client.stop('a')).toMatchObject({ state: 'stopped', lastExit: { code: 0 } });
    expect(await session.log('a')).toContain('Last checkpoint');
    expect(() => process.kill(running.pid, 0)).toThrow();

    await session.client.start('a');
    await session.until('a', 'running');
    await session.client.remove('a');
    expect(await session.client.list()).toEqual([]);
    expect(await readdir(join(session.folder, 'jobs'))).toEqual([]);
  });

  test.for(['SIGKILL', 'SIGTERM'])('is restarted after %s from elsewhere, in the same run', async (signal, context) => {
    const session = await testSession(context);
    await session.submit('a');
    const first = await session.until('a', 'running');
    process.kill(first.pid, signal);
    const second = await session.until('a', 'running', (job) => job.pid !== first.pid);
    expect(second).toMatchObject({ restarts: 1, totals: { deadLetters: 6 } });
    const [before, after] = await eventually(async () => {
      const ids = runIds(await session.log('a'));
      expect(ids).toHaveLength(2);
      return ids;
    });
    expect(after).toBe(before);
  });

  test('waits twice as long after each failure', async (context) => {
    const session = await testSession(context);
    await session.submit('a', { exitCode: '1' });
    const job = await session.until('a', 'restarting', ({ restarts }) => restarts >= 3);
    expect(job.lastExit.message).toBe('Exited with code 1. The disk is on fire.');
    const delays = [...(await session.log('a')).matchAll(/Restarting in (\S+) s/g)].map((match) => match[1]);
    expect(delays.slice(0, 3)).toEqual(['0.02', '0.04', '0.08']);
  });

  test('can be stopped while it waits for a restart', async (context) => {
    const session = await testSession(context, { restartDelayMs: 3_600_000 });
    await session.submit('a', { exitCode: '1' });
    await session.until('a', 'restarting');
    expect((await session.client.stop('a')).state).toBe('stopped');
  });

  test.for([
    ['0', 'finished'],
    ['2', 'failed'],
    ['3', 'superseded'],
  ])('rests after exit code %s as %s', async ([exitCode, state], context) => {
    const session = await testSession(context);
    await session.submit('a', { exitCode });
    expect((await session.until('a', state)).restarts).toBe(0);
  });

  test('begins a new run when started after it finished', async (context) => {
    const session = await testSession(context);
    await session.submit('a', { exitCode: '0' });
    await session.until('a', 'finished');
    await session.client.start('a');
    await session.until('a', 'finished');
    expect(new Set(runIds(await session.log('a'))).size).toBe(2);
  });

  test('is killed if it does not stop in time', async (context) => {
    const session = await testSession(context, { stopTimeoutMs: 50 });
    await session.submit('a', { ignoreStop: 'yes', overdue: 'yes' });
    expect((await session.until('a', 'running')).warning).toBe('A checkpoint is overdue.');
    expect(await session.client.stop('a')).toMatchObject({ state: 'stopped', lastExit: { signal: 'SIGKILL' } });
  });

  test('is replaced by a good submission and left alone by a bad one', async (context) => {
    const session = await testSession(context);
    await session.submit('a', { version2: 'no' });
    const { pid } = await session.until('a', 'running');
    await expect(session.submit('a', { refuse: 'this' })).rejects.toThrow('Bad setting this');
    for (const workingDirectory of [join(session.folder, 'gone'), session.server.tokenFile]) {
      await expect(session.submit('a', {}, { workingDirectory })).rejects.toThrow(`process in ${workingDirectory}`);
    }
    expect(await session.client.inspect('a')).toMatchObject({ state: 'running', pid });

    const racing = await Promise.all(['x', 'y'].map((each) => session.submit('a', { version2: each })));
    expect(racing).toHaveLength(2);
    const { pid: last } = await session.until('a', 'running');
    const started = [...(await session.log('a')).matchAll(/Started process (\d+)/g)].map((match) => Number(match[1]));
    for (const earlier of started.filter((each) => each !== last)) expect(() => process.kill(earlier, 0)).toThrow();
    expect(started).toContain(pid);
  });

  test('that floods its output keeps running, and the log says what it left out', async (context) => {
    const session = await testSession(context);
    await session.submit('a', { print: 'an event', times: '200000' });
    await eventually(async () => expect(await session.log('a')).toMatch(/\d+ lines left out/));
    await session.until('a', 'running');
  });
});

describe.concurrent('the next server', () => {
  test('has the same token and jobs, and runs those that were running', async (context) => {
    const first = await testSession(context);
    await Promise.all([first.submit('on'), first.submit('off'), first.submit('done', { exitCode: '0' })]);
    await Promise.all([first.until('on', 'running'), first.until('off', 'running'), first.until('done', 'finished')]);
    await first.client.stop('off');
    await first.server.close();

    const second = await testSession(context, { folder: first.folder });
    expect(second.token).toBe(first.token);
    expect((await second.until('on', 'running')).totals.deadLetters).toBe(6);
    expect((await second.client.list()).map(({ name, state }) => `${name} ${state}`)).toEqual([
      'done finished',
      'off stopped',
      'on running',
    ]);
    expect(await second.log('on')).toMatch(/Last checkpoint.*Stopped cleanly.*Started process/s);
  });

  test('tries again when a process of the previous server fences its own', async (context) => {
    const first = await testSession(context);
    const onlyIfExists = join(first.folder, 'fenced');
    await first.submit('a', { exitCode: '3', onlyIfExists });
    await first.until('a', 'running');
    await first.server.close();
    await writeFile(onlyIfExists, '');
    const second = await testSession(context, { folder: first.folder });
    await second.until('a', 'running', (job) => job.lastExit.code === 3);
  });

  test('names a damaged record without quoting it, and runs the other jobs', async (context) => {
    const first = await testSession(context);
    await first.submit('good');
    await first.server.close();
    await mkdir(join(first.folder, 'jobs/bad'));
    await writeFile(join(first.folder, 'jobs/bad/job.json'), '{"password":"hunter2');
    const second = await testSession(context, { folder: first.folder });
    await second.until('good', 'running');
    expect(second.problems).toEqual([expect.stringMatching(/bad\/job.json is damaged/)]);
    expect(second.problems[0]).not.toContain('hunter2');
  });

  test('is refused while the previous one uses the folder', async (context) => {
    const { folder, server } = await testSession(context);
    await expect(testSession(context, { folder })).rejects.toThrow(`${server.url.origin} is using`);
  });
});

test('a log is bounded in memory and on disk, and numbers on after a line cut short', async (context) => {
  const folder = await temporaryFolder(context);
  const log = new JobLog(folder, expect.unreachable);
  for (let line = 1; line <= 4000; line++) {
    log.add('info', 'x'.repeat(5000));
    if (line % 100 === 0) await log.flush();
  }
  expect(log.read(9999)).toHaveLength(MAX_LOG_LINES);
  expect(log.read(1)[0].text).toHaveLength(MAX_LINE_LENGTH + 1);
  expect(log.read(2, 3990).map(({ seq }) => seq)).toEqual([3991, 3992]);
  expect((await readdir(folder)).sort()).toEqual(['log.jsonl', 'log.jsonl.1']);
  expect((await stat(join(folder, 'log.jsonl.1'))).size).toBeLessThan(5 * 1024 * 1024);

  await writeFile(join(folder, 'log.jsonl'), '{"seq":40', { flag: 'a' });
  for (const seq of [4001, 4002]) {
    const reopened = new JobLog(folder, expect.unreachable);
    await reopened.load();
    reopened.add('info', 'next');
    await reopened.flush();
    expect(reopened.read(1)[0].seq).toBe(seq);
  }
});

test('rates come from one process, and totals from all', () => {
  const history = new JobHistory({ totals: { eventsIn: 5 }, checkpoints: [] });
  const report = (at, eventsIn) => history.add({ totals: { eventsIn }, checkpoints: [] }, at);
  for (const [at, events] of [
    [1000, 0],
    [2000, 100],
    [3000, 300],
  ])
    report(at, events);
  history.beginProcess();
  for (const [at, events] of [
    [9000, 10],
    [11_000, 15],
  ])
    report(at, events);
  expect(history.samples.map(({ at, eventsInPerSec }) => [at, eventsInPerSec])).toEqual([
    [3000, 150],
    [11_000, 2.5],
  ]);
  expect(history.totals).toEqual({ eventsIn: 320 });
});
