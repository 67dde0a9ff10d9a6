import { cp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { formatStreamCut } from '@pravega-stream-tools/pravega';
import {
  linesIn,
  partFilesBySubtask,
  runToEnd,
  startJob,
  uniqueScope,
  usePravega,
  useStreams,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';

const pravega = await usePravega();
const newStream = useStreams(pravega.controllerUri);
const newFolder = useTemporaryFolders();

async function setUp(...events) {
  const input = await newStream(...events);
  const output = newFolder();
  const flags = { ...input.flags, output };
  const bounded = (more) => ({ ...flags, 'input-endAtTail': true, ...more });
  return {
    ...input,
    flags,
    lines: () => linesIn(output),
    copy: (more = {}) => runToEnd('stream-to-file', bounded(more)),
    tryCopy: (more = {}) => startJob('stream-to-file', bounded(more)).exited,
  };
}

describe.concurrent('bounded runs', () => {
  test('each run to the tail copies what has arrived since', async () => {
    const job = await setUp('a', 'b');
    expect((await job.copy()).totals).toMatchObject({ eventsIn: 2, eventsOut: 2, filesOut: 1 });
    expect((await job.copy()).totals).toEqual({});
    await job.append('c');
    await job.copy();

    expect(await job.lines()).toEqual(['a', 'b', 'c']);
  });

  test('a run id keeps its end, and another takes a new one', async () => {
    const job = await setUp('a');
    await job.copy({ runId: 'monday' });
    await job.append('b');
    await job.copy({ runId: 'monday' });
    expect(await job.lines()).toEqual(['a']);

    await job.copy({ runId: 'tuesday' });
    expect(await job.lines()).toEqual(['a', 'b']);
  });

  test('--input-startAtTail applies to the first start only', async () => {
    const job = await setUp('old');
    await job.copy({ 'input-startAtTail': true });
    await job.append('new');
    await job.copy({ 'input-startAtTail': true });

    expect(await job.lines()).toEqual(['new']);
  });

  test('cuts bound a run across a scaling', async () => {
    const job = await setUp('before');
    const start = formatStreamCut(await job.stream.tailCut());
    await job.append('one');
    await job.stream.scaleTo(2);
    await job.append('two');
    const end = formatStreamCut(await job.stream.tailCut());
    await job.append('after');
    await runToEnd('stream-to-file', { ...job.flags, 'input-startStreamCut': start, 'input-endStreamCut': end });
    expect(await job.lines()).toEqual(['one', 'two']);

    const backwards = { ...job.flags, output: newFolder(), 'input-startStreamCut': end, 'input-endStreamCut': start };
    expect(await startJob('stream-to-file', backwards).exited).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('does not follow'),
    });
  });

  test('a job ends when its stream is sealed', async () => {
    const { flags, stream, lines } = await setUp('a');
    const job = startJob('stream-to-file', flags);
    await job.ready();
    await stream.seal();

    expect((await job.exited).code).toBe(0);
    expect(await lines()).toEqual(['a']);
  });
});

describe.concurrent('signals', () => {
  test.each(['SIGTERM', 'SIGINT'])('%s takes a last checkpoint, and a bounded run goes on from it', async (signal) => {
    const { flags, append, copy, lines } = await setUp('a', 'b');
    const job = startJob('stream-to-file', { ...flags, metricsPort: 0 });
    const { metricsPort } = await job.waitForLog(/Serving/);
    const metrics = async () => (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text();
    await job.waitFor('two events', async () => /events_in_total\S+ 2$/m.test(await metrics()));
    expect(await lines()).toEqual([]);
    job.signal(signal);

    expect((await job.exited).code).toBe(0);
    expect(job.logs.at(-1).msg).toMatch(/^Stopped after .* read 2 events/);
    await append('c');
    await copy();
    expect(await lines()).toEqual(['a', 'b', 'c']);
  });

  test('--failIfStopped tells a scheduler that the input has not ended', async () => {
    const job = startJob('stream-to-file', { ...(await setUp()).flags, failIfStopped: true });
    await job.ready();

    expect((await job.stop()).code).toBe(1);
  });
});

describe.concurrent('the input', () => {
  test('is created at the first start, and never once there is state', async () => {
    const { flags, stream, copy, tryCopy } = await setUp('a');
    const missing = { ...flags, output: newFolder(), 'input-stream': `${uniqueScope()}/new`, 'input-endAtTail': true };
    expect((await runToEnd('stream-to-file', missing)).stderr).toContain('was created');

    await copy();
    await stream.seal();
    await stream.delete();
    expect(await tryCopy()).toMatchObject({ code: 1, stderr: expect.stringContaining('does not exist') });
    expect(await stream.exists()).toBe(false);
  });

  test('is refused when it was deleted and made again', async () => {
    const job = await setUp('first');
    await job.copy();
    await job.stream.seal();
    await job.stream.delete();
    await job.stream.ensure();
    await job.append('other', 'events');

    expect(await job.tryCopy()).toMatchObject({ code: 1, stderr: expect.stringContaining('deleted and made again') });
    const skipping = await job.tryCopy({ 'input-endAtTail': false, onTruncation: 'skip' });
    expect(skipping).toMatchObject({ code: 1, stderr: expect.stringContaining('deleted and made again') });
    expect(await job.lines()).toEqual(['first']);
  });

  test('is refused when the state belongs to another', async () => {
    const job = await setUp('a');
    await job.copy();
    const { code, stderr } = await job.tryCopy((await newStream('b')).flags);

    expect(code).toBe(1);
    expect(stderr).toContain(`belongs to a job that reads stream ${job.stream}`);
  });

  test('stops the job when truncated past its position, unless told to skip', async () => {
    const job = await setUp('a');
    await job.copy();
    await job.append('gone');
    await job.stream.truncate(await job.stream.tailCut());
    await job.append('b');

    expect(await job.tryCopy()).toMatchObject({ code: 1, stderr: expect.stringContaining('from offset 9 to 21') });
    expect((await job.copy({ onTruncation: 'skip' })).logs).toContainEqual(
      expect.objectContaining({ level: 'warn', msg: expect.stringContaining('from offset 9 to 21') }),
    );
    expect(await job.lines()).toEqual(['a', 'b']);
  });

  test('stops the job when a whole segment was truncated away', async () => {
    const job = await setUp('a');
    await job.copy();
    await job.append('gone');
    await job.stream.scaleTo(2);
    await job.stream.truncate(await job.stream.tailCut());
    await job.append('b');

    expect(await job.tryCopy()).toMatchObject({ code: 1, stderr: expect.stringContaining('from offset 9 to its end') });
    await job.copy({ onTruncation: 'skip' });
    expect(await job.lines()).toEqual(['a', 'b']);
  });

  test('stops the job at an event above --maxEventSize, after publishing those before it', async () => {
    const job = await setUp('a', 'x'.repeat(2000), 'b');
    const { code, stderr } = await job.tryCopy({ maxEventSize: '1KiB' });
    expect(code).toBe(1);
    expect(stderr).toMatch(/offset 9 of segment .* has 2000 bytes/);
    expect(await job.lines()).toEqual(['a']);

    await job.copy();
    expect(await job.lines()).toEqual(['a', 'x'.repeat(2000), 'b']);
  });

  test('is named, with no stack trace, when its controller is unreachable', async () => {
    const server = createServer((socket) => socket.destroy());
    await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
    const address = `127.0.0.1:${server.address().port}`;
    const flags = { controller: `tcp://${address}`, 'input-stream': 'a/b', output: newFolder() };
    const { code, stderr } = await startJob('stream-to-file', flags).exited;
    server.close();

    expect(code).toBe(1);
    expect(stderr).toContain(address);
    expect(stderr).not.toMatch(/\bat .*\.js:\d+/);
  });
});

test.concurrent('damaged state stops the job, and never starts it over', async () => {
  const job = await setUp('a');
  await job.copy();
  await job.append('b');
  const flipAByte = async (path) => {
    const bytes = await readFile(path);
    bytes[bytes.length - 20] ^= 1;
    await writeFile(path, bytes);
  };
  const damages = {
    'a flipped byte': (state, entries) => flipAByte(join(state, 'g1-s0', entries.at(-1))),
    'a flipped byte further back': (state, entries) => flipAByte(join(state, 'g1-s0', entries[1])),
    'an emptied entry': (state, entries) => writeFile(join(state, 'g1-s0', entries.at(-1)), ''),
    'a missing entry': (state, entries) => rm(join(state, 'g1-s0', entries[1])),
    "a missing subtask's log": (state) => rm(join(state, 'g1-s0'), { recursive: true }),
    "a missing job's record": (state) => rm(join(state, 'job'), { recursive: true }),
  };
  for (const [name, damage] of Object.entries(damages)) {
    const output = newFolder();
    await cp(job.flags.output, output, { recursive: true });
    const state = join(output, '_state/stream-to-file');
    await damage(state, (await readdir(join(state, 'g1-s0'))).sort());

    expect(await job.tryCopy({ output }), name).toMatchObject({ code: 1, stderr: expect.stringContaining('damaged') });
    expect((await partFilesBySubtask(output)).flat(), name).toHaveLength(1);
  }
});
