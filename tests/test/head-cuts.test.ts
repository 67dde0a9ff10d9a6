import { eventsOf, PravegaClient } from '@pravega-stream-tools/pravega';
import { linesIn, runToEnd, uniqueScope, usePravega, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { afterAll, describe, expect, test } from 'vitest';

const pravega = await usePravega();
const newFolder = useTemporaryFolders();
const proxy = await pravega.proxy();
const client = new PravegaClient({ controller: proxy.controllerUri });
afterAll(() => Promise.all([client.close(), proxy.close()]));

const varint = (value) => (value < 0x80n ? [Number(value)] : [Number(value & 0x7fn) | 0x80, ...varint(value >> 7n)]);
const field = (number, bytes) => [number * 8 + 2, bytes.length, ...bytes];
const headPosition = (id, offset) =>
  field(1, [...field(1, [...field(1, []), 0x10, ...varint(id)]), 0x10, ...varint(BigInt.asUintN(64, offset))]);

// A reader group that has finished one half of a merge, but not the other, gives the merged segment the offset -1.
describe('from a head that holds a merged segment beside its predecessor, events come in order', async () => {
  const stream = client.stream(`${uniqueScope()}/events`);
  await stream.ensure();
  await stream.scaleTo(2);
  const [{ id: predecessor }] = await stream.currentSegments();
  // More than one read takes, so that a reader of both segments at once would mix them.
  const events = Array.from({ length: 6 }, (_, i) => `${i}`.repeat(1 << 20));
  await stream.conditionalWriter(predecessor).append(
    events.map((event) => Buffer.from(event)),
    0n,
  );
  await stream.scaleTo(1);
  const [{ id: merged }] = await stream.currentSegments();
  await stream.conditionalWriter(merged).append(Buffer.from('last'), 0n);
  proxy.intercept('getSegments', () => Uint8Array.of(...headPosition(predecessor, 0n), ...headPosition(merged, -1n)));
  const beginnings = (texts) => texts.map((text) => text[0]).join('');

  test('to the client', async () => {
    const read = [];
    for await (const batch of stream.read({ to: await stream.tailCut() })) read.push(...eventsOf(batch).map(String));
    expect(beginnings(read)).toBe('012345l');
  });

  test('to a job', async () => {
    const output = newFolder();
    await runToEnd('stream-to-file', {
      controller: proxy.controllerUri,
      'input-stream': `${stream}`,
      'input-endAtTail': true,
      output,
    });
    expect(beginnings(await linesIn(output))).toBe('012345l');
  });
});
