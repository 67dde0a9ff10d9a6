import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { eventsOf, formatStreamCut, PravegaClient, parseStreamCut } from '@pravega-stream-tools/pravega';
import { runToEnd, STREAM_TOOLS, startJob, uniqueScope, usePravega, waitFor } from '@pravega-stream-tools/testkit';
import { afterAll, describe, expect, test } from 'vitest';

const { controllerUri: controller } = await usePravega();
const client = new PravegaClient({ controller });
afterAll(() => client.close());

const newStream = () => client.stream(`${uniqueScope()}/events`);
const attempt = (command, operand, flags = {}, stdin?) =>
  startJob(['stream', command, String(operand)], { controller, ...flags }, { stdin }).exited;
const run = async (command, operand, flags = {}, stdin?) =>
  JSON.parse(
    (await runToEnd(['stream', command, String(operand)], { controller, json: true, ...flags }, { stdin })).stdout,
  );
const refusal = (code, message) => ({ code, stdout: '', stderr: expect.stringContaining(message) });

async function textsOf(stream) {
  const texts = [];
  for await (const batch of stream.read({ to: await stream.tailCut() })) {
    texts.push(...eventsOf(batch).map((event) => event.toString('latin1')));
  }
  return texts;
}

describe.concurrent('stream-tools stream', () => {
  test('create, update and list', async () => {
    const stream = newStream();
    expect(await run('create', stream, { scaling: 'fixed', minNumSegments: 2, retention: '7d' })).toEqual({
      stream: String(stream),
      created: true,
      scaling: { type: 'fixed', minNumSegments: 2 },
      retention: { type: 'time', min: 604_800_000, max: null },
    });
    expect(await run('create', stream)).toMatchObject({ created: false, scaling: { type: 'fixed' } });
    expect(await attempt('scale', stream, { segments: 1 })).toMatchObject(refusal(2, 'keeps at least 2 segments'));
    await run('update', stream, { scaling: 'event-rate', targetRate: 500 });
    await run('update', stream, { maxRetention: '30d', yes: true });
    expect(await stream.configuration()).toEqual({
      scaling: { type: 'event-rate', minNumSegments: 2, targetRate: 500, scaleFactor: 2 },
      retention: { type: 'time', min: 604_800_000n, max: 2_592_000_000n },
    });
    expect((await run('update', stream, { retention: 'none' })).retention).toEqual({ type: 'none' });
    expect((await attempt('list', stream.name.scope)).stdout).toBe(`${stream}\n`);
    expect((await runToEnd(['stream', 'list'], { controller })).stdout.split('\n')).toContain(String(stream));
  });

  test('write, cut, scale, info and truncate', async () => {
    const stream = newStream();
    const input = Buffer.from('\xef\xbb\xbfone\r\n\n\xff\xfe\ntwo', 'latin1');
    expect(await run('write', stream, {}, input)).toEqual({ stream: String(stream), events: 3 });
    const { cut } = await run('cut', stream);
    expect(parseStreamCut(cut).offsets).toEqual(new Map([[0n, 32n]]));
    expect((await run('scale', stream, { segments: 3 })).segments).toHaveLength(3);
    await run('write', stream, {}, 'three\n');
    expect(await textsOf(stream)).toEqual(['one', '\xff\xfe', 'two', 'three']);
    expect(await run('info', stream)).toMatchObject({ sealed: false, bytes: 45 });

    expect(await run('truncate', stream, { cut, yes: true })).toMatchObject({ deletedBytes: 32 });
    expect(await textsOf(stream)).toEqual(['three']);
    expect((await attempt('cut', stream, { at: 'head' })).stdout).toBe(`${cut}\n`);
    expect((await attempt('info', stream)).stdout).toMatch(/^Size: +13 B$.*^3 +1 +0.6667 to 1.0000/ms);
  });

  test('write stops at a bad line, and says how much it wrote', async () => {
    const stream = newStream();
    const keyless = await attempt('write', stream, { routingKeyFieldNames: 'k' }, '{"k":1}\n\n{}\n{"k":2}\n');
    expect(keyless).toMatchObject(refusal(1, 'line 3 of the input cannot be routed'));
    const long = await attempt('write', stream, { maxEventSize: 10 }, `a\nb\n${'x'.repeat(200_000)}\nc\n`);
    expect(long).toMatchObject(refusal(1, 'Written before it: 2 events'));
    expect(await textsOf(stream)).toEqual(['{"k":1}', 'a', 'b']);
  });

  test('write passes each line on while its input is still open', async () => {
    const stream = newStream();
    await stream.ensure();
    const child = spawn(process.execPath, [
      STREAM_TOOLS,
      'stream',
      'write',
      String(stream),
      '--controller',
      controller,
    ]);
    child.stdin.write('a\nha');
    await waitFor('the first line', async () => (await textsOf(stream)).length > 0);
    child.stdin.end('lf');
    expect(await once(child, 'exit')).toEqual([0, null]);
    expect(await textsOf(stream)).toEqual(['a', 'half']);
  });

  test('truncate refuses a cut that is not a place in the stream', async () => {
    const stream = newStream();
    await run('write', stream, {}, 'one\ntwo\n');
    const truncate = (name, id, offset) =>
      attempt('truncate', stream, {
        yes: true,
        cut: formatStreamCut({ stream: name, offsets: new Map([[id, offset]]) }),
      });
    for (const [id, offset] of [
      [0n, 5n],
      [0n, 999n],
      [7n, 0n],
    ]) {
      expect(await truncate(stream.name, id, offset)).toMatchObject(refusal(1, 'is not a place'));
    }
    expect(await truncate(newStream().name, 0n, 11n)).toMatchObject(refusal(2, 'The cut belongs to'));
    expect(await textsOf(stream)).toEqual(['one', 'two']);
  });

  test('seal and delete, like all that destroys, need --yes when there is no terminal', async () => {
    const stream = newStream();
    await run('write', stream, {}, 'one\n');
    const destructive = { seal: {}, delete: {}, truncate: { cut: 'tail' }, update: { retention: '1h' } };
    for (const [command, flags] of Object.entries(destructive)) {
      expect(await attempt(command, stream, flags, 'y\n')).toMatchObject(refusal(2, 'give --yes'));
    }
    expect([await stream.isSealed(), await textsOf(stream)]).toEqual([false, ['one']]);
    await run('seal', stream, { yes: true });
    expect(await run('info', stream)).toMatchObject({ sealed: true, bytes: 11, retention: { type: 'none' } });
    expect(await run('delete', stream, { yes: true })).toMatchObject({ deleted: true });
    expect(await attempt('info', stream)).toMatchObject(refusal(1, 'does not exist'));
  });

  test.each([
    [{ retention: '30m' }, '--retention must be none, a time'],
    [{ retention: '1d', maxRetention: '1GiB' }, 'of the same kind'],
    [{ scaling: 'fixed', targetRate: 5 }, 'need --scaling data-rate'],
    [{ scaling: 'event-rate' }, 'needs a --targetRate'],
  ])('create refuses %j', async (flags, message) => {
    expect(await attempt('create', newStream(), flags)).toMatchObject(refusal(2, message));
  });
});
