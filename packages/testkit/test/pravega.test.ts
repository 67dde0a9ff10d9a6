import { expect, test } from 'vitest';
import { javaClient } from '../src/pravega/java-client.ts';
import { uniqueScope, usePravega } from '../src/pravega/server.ts';

const pravega = await usePravega();

test('the Java client reads back what it wrote through proxies that break a connection', async ({ onTestFinished }) => {
  const proxy = await pravega.proxy();
  onTestFinished(() => proxy.close());
  const stream = `${uniqueScope()}/events`;
  const events = Array.from({ length: 500 }, (_, n) => ({ key: `key ${n % 10}`, data: `event ${n}` }));

  const cut = proxy.segmentStore.cutAfter(2000, 'requests');
  await javaClient(proxy.controllerUri).write(stream, events, { segments: 3 });
  await cut;

  const stored = await pravega.java.read(stream);
  expect(stored.map(({ data }) => String(data)).sort()).toEqual(events.map(({ data }) => data).sort());
  expect(new Set(stored.map(({ segmentId }) => segmentId))).toEqual(new Set([0n, 1n, 2n]));
});
