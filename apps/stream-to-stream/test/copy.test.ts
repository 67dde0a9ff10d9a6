import { PravegaClient } from '@pravega-stream-tools/pravega';
import { runToEnd, startJob, uniqueScope, usePravega } from '@pravega-stream-tools/testkit';
import { afterAll, describe, expect, test } from 'vitest';

const pravega = await usePravega();
const client = new PravegaClient({ controller: pravega.controllerUri });
afterAll(() => client.close());

function newCopy() {
  const scope = uniqueScope();
  const [input, output] = ['in', 'out'].map((name) => client.stream(`${scope}/${name}`));
  const flags = { controller: pravega.controllerUri, scope, 'input-stream': 'in', 'output-stream': 'out' };
  async function append(...events) {
    await input.ensure();
    const writer = input.writer();
    for (const event of events) await writer.write(event, '');
    await writer.close();
  }
  return { scope, input, output, flags, bounded: { ...flags, 'input-endAtTail': true }, append };
}

async function textsOf(stream) {
  const texts = [];
  for await (const { bytes, starts, ends, count } of stream.read({ to: await stream.tailCut() })) {
    for (let i = 0; i < count; i++) texts.push(bytes.toString('utf8', starts[i], ends[i]));
  }
  return texts;
}

describe.concurrent('stream-to-stream', () => {
  test('copies any bytes in order, events above 8 MiB included, and then only what is new', async () => {
    const { scope, output, bounded, append } = newCopy();
    const everyByte = Buffer.from(Array.from({ length: 257 }, (_, n) => n));
    const events = [Buffer.alloc(0), everyByte, Buffer.alloc(9 * 1024 * 1024, everyByte), Buffer.from('\n')];
    await append(...events.slice(0, 3));
    const flags = { ...bounded, 'output-minNumSegments': 3, maxMemory: '16MiB' };
    await runToEnd('stream-to-stream', flags);
    await append(events[3]);
    expect((await runToEnd('stream-to-stream', flags)).totals.eventsOut).toBe(1);

    const copied = await pravega.java.read(String(output));
    expect(copied.map(({ data }, n) => data.equals(events[n]))).toEqual([true, true, true, true]);
    expect(await output.currentSegments()).toHaveLength(3);
    expect(await client.listStreams(scope)).not.toContain('out-dead-letters');
  });

  test('puts each key on the segment where the Java client puts it', async () => {
    const { input, output, bounded } = newCopy();
    const keys = [
      0,
      7,
      42,
      -1,
      1.5,
      'a',
      '',
      'žluť 温度 🌡',
      'line\nbreak',
      ...Array.from({ length: 40 }, (_, n) => `s${n}`),
    ];
    const events = keys.map((id) => ({ key: String(id), data: JSON.stringify({ id }) }));
    await pravega.java.write(String(input), events, { segments: 7 });
    await runToEnd('stream-to-stream', { ...bounded, routingKeyFieldNames: 'id', minNumSegments: 7, parallelism: 2 });

    const segments = async (stream) =>
      (await pravega.java.read(String(stream))).map(({ data, segmentId }) => `${data} on ${segmentId}`).sort();
    const [copied, original] = await Promise.all([segments(output), segments(input)]);
    expect(original).toHaveLength(keys.length);
    expect(copied).toEqual(original);
  });

  test('drops duplicates across a restart, and sets bad events aside once', async () => {
    const { scope, output, bounded, append } = newCopy();
    const flags = { ...bounded, keyFieldNames: 'k', counterFieldName: 'n', routingKeyFieldNames: 'site' };
    const good = (n) => `{"k":1,"n":${n},"site":"a"}`;
    await append(good(1), good(1), '{"k":', good(2));
    await runToEnd('stream-to-stream', flags);
    await append(good(2), '{"k":2,"n":1}', good(3));
    await runToEnd('stream-to-stream', flags);

    expect(await textsOf(output)).toEqual([1, 2, 3].map(good));
    const letters = (await textsOf(client.stream(`${scope}/out-dead-letters`))).map((text) => JSON.parse(text));
    expect(letters.map(({ eventBase64 }) => atob(eventBase64))).toEqual(['{"k":', '{"k":2,"n":1}']);
    expect(letters[1].reason).toBe('the routing key field "site" is missing');
  });

  test('stops with a clear message when the output is sealed', async () => {
    const { output, flags, append } = newCopy();
    await append('a');
    const job = startJob('stream-to-stream', { ...flags, checkpointIntervalMs: 100 });
    await job.ready();
    await job.waitFor('the first event', async () => (await textsOf(output)).length > 0);
    await output.seal();
    await append('b');
    const { code, stderr } = await job.exited;
    expect([code, stderr]).toEqual([1, expect.stringContaining(`The stream ${output} is sealed`)]);
    expect(await textsOf(output)).toEqual(['a']);
  });

  test('exits with 3 when another instance takes over, and nothing is repeated', async () => {
    const { output, flags, bounded, append } = newCopy();
    await append('a');
    const first = startJob('stream-to-stream', { ...flags, checkpointIntervalMs: 100 });
    await first.ready();
    await append('b');
    await runToEnd('stream-to-stream', bounded);
    expect((await first.exited).code).toBe(3);
    expect(await textsOf(output)).toEqual(['a', 'b']);
  });

  test.each([
    [{ 'output-stream': 'in' }, 'onto itself'],
    [{ 'output-stream': 'in', 'output-controller': pravega.controllerUri.replace('tcp://', '') }, 'onto itself'],
    [{ deadLetterStream: 'in' }, 'Give another --deadLetterStream'],
    [{ deadLetterStream: 'out' }, 'names the output stream'],
    [{ 'output-stream': undefined }, 'Say which stream to write to'],
    [{ transactionLeaseMs: 10_000, checkpointIntervalMs: 6_000_000 }, 'must be at most 5000000'],
  ])('refuses %j, and creates nothing', async (wrong, message) => {
    const { scope, flags } = newCopy();
    const { code, stderr } = await startJob('stream-to-stream', { ...flags, ...wrong }).exited;
    expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
    expect(await client.scopeExists(scope)).toBe(false);
  });
});
