import { uniqueScope, usePravega } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { segmentIdOf } from '../src/index.ts';
import { openStream, texts, writeAll } from './support.ts';

const { controllerUri } = await usePravega();

test.concurrent('a scope and a stream are created, listed and deleted', async (context) => {
  const { client } = await openStream(context, controllerUri);
  const scope = uniqueScope();
  const stream = client.stream(`${scope}/a`);
  expect([await client.scopeExists(scope), await stream.exists()]).toEqual([false, false]);
  await expect(stream.create()).rejects.toMatchObject({ code: 'scope-missing' });
  await expect(client.listStreams(scope)).rejects.toMatchObject({ code: 'scope-missing' });
  await expect(stream.headCut()).rejects.toMatchObject({ code: 'stream-missing', context: { stream: `${scope}/a` } });

  expect([await stream.ensure(), await stream.ensure(), await stream.create()]).toEqual([true, false, false]);
  expect(await client.listScopes()).toContain(scope);
  expect(await client.listStreams(scope)).toContain('a');
  await expect(client.deleteScope(scope)).rejects.toThrow('Delete its streams first');
  await expect(stream.delete()).rejects.toThrow('Seal it first');

  await stream.seal();
  expect([await stream.delete(), await stream.delete()]).toEqual([true, false]);
  expect([await client.deleteScope(scope), await client.deleteScope(scope)]).toEqual([true, false]);
});

test.concurrent('many callers can ensure the same stream at once, and use it', async (context) => {
  const { client } = await openStream(context, controllerUri);
  const stream = client.stream(`${uniqueScope()}/a`);
  const ensureAndWrite = (_, i) => stream.ensure().then(() => writeAll(stream, [`${i}`]));
  await Promise.all(Array.from({ length: 6 }, ensureAndWrite));
  expect((await stream.segmentInfo(0n)).length).toBe(6n * 9n);
});

test.concurrent('an update changes only the policy that it names', async (context) => {
  const { stream } = await openStream(context, controllerUri);
  const scaling = { type: 'event-rate', minNumSegments: 1, targetRate: 500, scaleFactor: 3 };
  const retention = { type: 'size', min: 2n ** 60n + 1n };
  await stream.update({ retention });
  await stream.update({ scaling });
  expect(await stream.configuration()).toEqual({ scaling, retention });
  await stream.update({ retention: { type: 'none' } });
  expect(await stream.configuration()).toEqual({ scaling, retention: { type: 'none' } });
  await expect(stream.update({ scaling: { ...scaling, targetRate: 0 } })).rejects.toThrow('targetRate must be');
});

test.concurrent('scaling gives successors with their predecessors, and a sealed stream keeps its tail', async (context) => {
  const { stream } = await openStream(context, controllerUri, { segments: 2 });
  const merged = segmentIdOf(2, 1);
  await expect(stream.scale([0n], [{ minKey: 0, maxKey: 1 }])).rejects.toMatchObject({ code: 'request-refused' });
  await stream.scaleTo(1);
  const [successor, ...others] = await stream.successors(1n);
  expect([successor, others]).toMatchObject([{ id: merged, minKey: 0, maxKey: 1 }, []]);
  expect(successor.predecessors.toSorted()).toEqual([0n, 1n]);
  expect(await stream.segmentInfo(0n)).toEqual({ startOffset: 0n, length: 0n, sealed: true });

  await writeAll(stream, ['last']);
  await stream.seal();
  expect(await stream.isSealed()).toBe(true);
  const tail = await stream.tailCut();
  expect(tail.offsets).toEqual(new Map([[merged, 12n]]));
  expect(await texts(stream.read({ to: tail }))).toEqual(['last']);
  await expect(stream.scaleTo(2)).rejects.toMatchObject({ code: 'stream-sealed' });
});

test.concurrent('a head cut lists its segments in order', async (context) => {
  const { stream } = await openStream(context, controllerUri, { segments: 12 });
  expect([...(await stream.headCut()).offsets.keys()]).toEqual(Array.from({ length: 12 }, (_, id) => BigInt(id)));
});

test.concurrent('cuts that do not fit the stream are refused, not retried for ever', async (context) => {
  const { stream, retries } = await openStream(context, controllerUri);
  const head = await stream.headCut();
  await stream.scaleTo(2);
  const cutOf = (id) => ({ stream: stream.name, offsets: new Map([[id, 0n]]) });
  for (const [from, to] of [[await stream.tailCut(), head], [cutOf(77n)], [cutOf(segmentIdOf(0, 77))]]) {
    await expect(texts(stream.read({ from, to }))).rejects.toThrow('Check that the cuts come from this stream');
  }
  const foreign = { ...head, stream: { scope: 'other', stream: 'stream' } };
  await expect(stream.truncate(foreign)).rejects.toThrow('belongs to other/stream');
  expect(retries).toEqual([]);
});
