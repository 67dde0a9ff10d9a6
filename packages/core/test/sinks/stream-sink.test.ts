import { batchOf, silentReporter } from '@pravega-stream-tools/base';
import { eventsOf, PravegaClient } from '@pravega-stream-tools/pravega';
import { uniqueScope, usePravega, waitFor } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { StreamSink } from '../../src/sinks/stream/stream-sink.ts';

const pravega = await usePravega();
const PUBLISHED = { outcome: 'published' };
const STRICT = { skipUnknown: false };
const SHORTEST_LEASE_MS = 10_000;

/** Sinks reach the server through a proxy, and `stream` reaches it directly. */
async function setUp({ onTestFinished }) {
  const proxy = await pravega.proxy();
  const direct = new PravegaClient({ controller: pravega.controllerUri });
  const client = new PravegaClient({ controller: proxy.controllerUri });
  onTestFinished(() => {
    client.close();
    direct.close();
    return proxy.close();
  });
  const stream = direct.stream(`${uniqueScope()}/out`);
  const defaults = {
    name: 'stream',
    client,
    stream: stream.name,
    routing: '',
    leaseMs: 600_000,
    maxPendingBytes: 4096,
  };
  return {
    proxy,
    stream,
    async open(options = {}, state?) {
      const sink = new StreamSink({ ...defaults, ...options });
      if (state) sink.state.merge(state);
      await sink.open({ ...silentReporter, reject: () => {}, requestCheckpoint: () => {} });
      return sink;
    },
    async stored() {
      const texts = [];
      for await (const batch of stream.read({ to: await stream.tailCut() })) texts.push(...eventsOf(batch).map(String));
      return texts;
    },
  };
}

async function stage(sink, ...events) {
  await sink.write(batchOf(events));
  return sink.prepare();
}

describe.concurrent('a stream sink', () => {
  test('shows events only once they are published, and once however often that is', async (context) => {
    const { open, stored } = await setUp(context);
    const sink = await open();
    const staged = await stage(sink, 'a', '', 'b');
    await sink.close();
    expect(await stored()).toEqual([]);
    const successors = await Promise.all([open(), open()]);
    expect(await Promise.all(successors.map((each) => each.publish(staged, STRICT)))).toEqual([PUBLISHED, PUBLISHED]);
    expect(await successors[0].publish(staged, STRICT)).toEqual(PUBLISHED);
    expect(await stored()).toEqual(['a', '', 'b']);
  });

  test('begins no transaction while idle, and creates a stream on demand only for an event', async (context) => {
    const { open, stream, stored } = await setUp(context);
    const sink = await open({ createOnFirstEvent: true });
    expect(await sink.prepare()).toBeUndefined();
    expect(await stream.exists()).toBe(false);
    await sink.publish(await stage(sink, 'a'), STRICT);
    expect(await sink.prepare()).toBeUndefined();
    expect(await stored()).toEqual(['a']);
  });

  test('keeps order when transactions from before a scaling are committed after it', async (context) => {
    const { open, stream, stored } = await setUp(context);
    const sink = await open();
    const first = await stage(sink, '1');
    await sink.write(batchOf(['2']));
    await stream.scaleTo(3);
    await sink.publish(first, STRICT);
    const second = await stage(sink, '3');
    await sink.write(batchOf(['4']));
    await stream.scaleTo(2);
    await sink.publish(second, STRICT);
    await sink.publish(await sink.prepare(), STRICT);
    expect(await stored()).toEqual(['1', '2', '3', '4']);
  });

  test('does not call a transaction published while it is only committing', async (context) => {
    const { open, proxy } = await setUp(context);
    const sink = await open();
    const staged = await stage(sink, 'a');
    const COMMITTING = Uint8Array.of(0x08, 2);
    let asked = 0;
    proxy.intercept('checkTransactionState', () => (++asked <= 3 ? COMMITTING : 'pass'));
    expect(await sink.publish(staged, STRICT)).toEqual(PUBLISHED);
    expect(asked).toBeGreaterThan(3);
  });

  test("outlasts a cut in the middle of an append and the loss of a commit's reply", async (context) => {
    const { open, proxy, stored } = await setUp(context);
    const sink = await open();
    const events = Array.from({ length: 2000 }, (_, n) => `event ${n}`);
    const cut = proxy.segmentStore.cutAfter(20_000, 'requests');
    const staged = await stage(sink, ...events);
    await cut;
    const undo = proxy.intercept('commitTransaction', async (forward) => {
      undo();
      await forward();
      return 'fail';
    });
    expect(await sink.publish(staged, STRICT)).toEqual(PUBLISHED);
    expect(await stored()).toEqual(events);
  });

  test('holds the writer back while the store acknowledges nothing', async (context) => {
    const { open, proxy, stream } = await setUp(context);
    const sink = await open();
    await sink.write(batchOf(['a']));
    proxy.segmentStore.stall();
    let isDone = false;
    const writing = sink.write(batchOf([Buffer.alloc(8192)])).then(() => {
      isDone = true;
    });
    // Several round trips to the server, in which an unhindered write would have returned.
    for (let i = 0; i < 5; i++) await stream.tailCut();
    expect(isDone).toBe(false);
    proxy.resume();
    await writing;
  });

  test('keeps open and prepared transactions alive beyond their lease', async (context) => {
    const { open, stream, stored } = await setUp(context);
    const sink = await open({ leaseMs: SHORTEST_LEASE_MS });
    const prepared = await stage(sink, 'a');
    await sink.write(batchOf(['b']));
    const unpinged = await stream.beginTransaction({ leaseMs: SHORTEST_LEASE_MS + 1000 });
    await waitFor('a longer lease to run out', async () => (await unpinged.status()) !== 'open');
    expect(await sink.publish(prepared, STRICT)).toEqual(PUBLISHED);
    expect(await sink.publish(await sink.prepare(), STRICT)).toEqual(PUBLISHED);
    expect(await stored()).toEqual(['a', 'b']);
  });

  test('asks for a restart when its transaction expires before it is recorded', async (context) => {
    const { open, proxy, stream } = await setUp(context);
    const [idle, busy] = await Promise.all([1, 2].map(() => open({ leaseMs: SHORTEST_LEASE_MS })));
    proxy.intercept('pingTransaction', () => 'fail');
    await Promise.all([idle, busy].map((sink) => sink.write(batchOf(['a']))));
    const unpinged = await stream.beginTransaction({ leaseMs: SHORTEST_LEASE_MS + 2000 });
    await waitFor('a longer lease to run out', async () => (await unpinged.status()) === 'aborted');
    proxy.intercept('pingTransaction', () => 'pass');
    const restart = { code: 'transaction-ended', retryable: true };
    await expect(idle.prepare()).rejects.toMatchObject(restart);
    await expect(busy.write(batchOf([Buffer.alloc(8192)]))).rejects.toMatchObject(restart);
  });

  test('names the flag when the controller refuses the lease', async (context) => {
    const sink = await (await setUp(context)).open({ leaseMs: 2000 });
    await expect(sink.write(batchOf(['a']))).rejects.toThrow('Change --transactionLeaseMs');
  });

  test('tells an aborted transaction from a forgotten one', async (context) => {
    const { open, stored } = await setUp(context);
    const sink = await open();
    const staged = await stage(sink, 'a');
    await sink.discard(staged);
    expect(await sink.publish(staged, { skipUnknown: true })).toMatchObject({ outcome: 'lost' });
    const forgotten = { ...staged, transaction: '00000000-0000-0000-7fff-ffffffffffff' };
    expect(await sink.publish(forgotten, STRICT)).toMatchObject({ outcome: 'unknown' });
    expect(await sink.publish(forgotten, { skipUnknown: true })).toEqual(PUBLISHED);
    expect(await stored()).toEqual([]);
  });

  test('stops for good at a sealed stream, whenever it meets it', async (context) => {
    const { open, stream } = await setUp(context);
    const [idle, writing, prepared] = [await open(), await open(), await open()];
    await writing.write(batchOf(['a']));
    const staged = await stage(prepared, 'b');
    await stream.seal();
    const sealed = { code: 'output-sealed', retryable: false };
    await expect(idle.write(batchOf(['c']))).rejects.toMatchObject(sealed);
    await expect(writing.prepare()).rejects.toMatchObject(sealed);
    expect(await prepared.publish(staged, STRICT)).toMatchObject({ outcome: 'lost' });
    await expect(open()).rejects.toMatchObject(sealed);
  });

  test('does not make a stream again that was deleted after it wrote to it', async (context) => {
    const { open, stream, stored } = await setUp(context);
    const sink = await open();
    await sink.publish(await stage(sink, 'a'), STRICT);
    const state = sink.state.takeChanges();
    await stream.seal();
    await stream.delete();
    await expect(sink.write(batchOf(['b']))).rejects.toMatchObject({ code: 'output-deleted' });
    await expect(open({}, state)).rejects.toMatchObject({ code: 'output-deleted' });
    await stream.create();
    const next = await open({}, state);
    await next.publish(await stage(next, 'b'), STRICT);
    expect(await stored()).toEqual(['b']);
  });
});
