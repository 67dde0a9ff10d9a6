import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { usePravega, waitFor } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { eventsOf, PravegaClient } from '../src/index.ts';
import { Connection } from '../src/store/connection.ts';
import { loopbackAddress, relayStore } from './store-relay.ts';
import {
  collect,
  countersByKey,
  framed,
  openProxiedStream,
  rounds,
  texts,
  textsToTail,
  writeAll,
  writeRounds,
} from './support.ts';

const pravega = await usePravega();
const untilLength = (stream, length) =>
  waitFor(`a length of ${length}`, async () => (await stream.segmentInfo(0n)).length === length);

/** Breaks a connection after more and more bytes, until `work` is done. */
async function withCuts(proxy, direction, step, work) {
  let cuts = 0;
  const arm = () => proxy.segmentStore.cutAfter(++cuts * step, direction).then(arm);
  arm();
  const result = await work();
  proxy.segmentStore.cutAfter(Number.POSITIVE_INFINITY, direction);
  expect(cuts).toBeGreaterThan(3);
  return result;
}

const [APPEND, SEGMENTS_MERGED] = [4, 59];

/** Breaks the connection in place of passing on the store's first reply of this type. */
async function loseFirstReply(context, proxy, type) {
  const lost = { count: 0 };
  await relayStore(context, proxy, {
    reply(frame, connection) {
      if (lost.count > 0 || frame.readInt32BE(0) !== type) return frame;
      lost.count++;
      connection.destroy();
    },
  });
  return lost;
}

describe.concurrent('when connections are cut', () => {
  test.for([
    ['requests', 1013],
    ['replies', 211],
  ])('in the %s, a writer and a transaction store each event once', async ([direction, step], context) => {
    const { stream, direct, proxy } = await openProxiedStream(context, pravega, { segments: 2 });
    await withCuts(proxy, direction, step, async () => {
      const writer = stream.writer({ maxPendingBytes: 300 });
      await writeRounds(writer, 0, 50);
      await writer.close();
      const transaction = await stream.beginTransaction({ maxPendingBytes: 300 });
      await writeRounds(transaction, 50, 100);
      await transaction.commit();
      await transaction.waitUntilCommitted();
    });
    expect(countersByKey(await textsToTail(direct))).toEqual(rounds(0, 100));
  });

  test('readers that share one go on where they were', async (context) => {
    const { stream, direct, proxy, retries } = await openProxiedStream(context, pravega, { segments: 3 });
    const writer = direct.writer();
    await writeRounds(writer, 0, 100);
    await writer.close();
    await direct.seal();
    const events = await withCuts(proxy, 'replies', 1013, () => texts(stream.read({ readAheadBytes: 500 })));
    expect(countersByKey(events)).toEqual(rounds(0, 100));
    expect(retries[0]).toMatchObject({ code: 'connection-lost', retryable: true });
  });

  test('events that a segment took before it was sealed do not go to its successor too', async (context) => {
    const { stream, direct, proxy } = await openProxiedStream(context, pravega);
    const writer = stream.writer();
    await writer.write('a', 'key');
    await writer.flush();
    proxy.segmentStore.stall('replies');
    await writer.write('b', 'key');
    await untilLength(direct, 18n);
    await direct.scaleTo(2);
    await writer.write('c', 'key');
    proxy.segmentStore.cut();
    proxy.resume();
    await writer.close();
    expect(await textsToTail(direct)).toEqual(['a', 'b', 'c']);
  });

  test('an event above 8 MiB is stored once, though its upload and the reply to its merge are lost', async (context) => {
    const { stream, direct, proxy, retries } = await openProxiedStream(context, pravega);
    const events = ['before', randomBytes((8 << 20) + 100), 'after'];
    // The proxy learns where the store is from the first answer that passes through it.
    await stream.readBytes(0n, 0n, 0);
    proxy.segmentStore.cutAfter(1 << 20, 'requests');
    const client = new PravegaClient({ controller: proxy.controllerUri, onRetry: ({ error }) => retries.push(error) });
    context.onTestFinished(() => client.close());
    const lostReply = await loseFirstReply(context, proxy, SEGMENTS_MERGED);
    await writeAll(client.stream(stream.name), events);
    expect(lostReply.count).toBe(1);
    const read = await collect(direct.read({ to: await direct.tailCut() }));
    expect(framed(...read).equals(framed(...events))).toBe(true);
    expect(retries).toHaveLength(2);
  });

  test.for([
    ['was stored', 'replies', 18n, ['a', 'b', 'z']],
    ['never arrived', 'requests', undefined, ['a', 'z']],
  ])('a conditional append that %s says so, though a rival has appended since', async (row, context) => {
    const [, direction, result, stored] = row;
    const { stream, direct, proxy } = await openProxiedStream(context, pravega);
    const writer = stream.conditionalWriter();
    await writer.append(Buffer.from('a'), 0n);
    proxy.segmentStore.stall(direction);
    const appending = writer.append(Buffer.from('b'), 9n);
    await untilLength(direct, result ?? 9n);
    await direct.conditionalWriter().append(Buffer.from('z'), result ?? 9n);
    proxy.segmentStore.cut();
    proxy.resume();
    expect(await appending).toBe(result);
    expect(await textsToTail(direct)).toEqual(stored);
  });

  test('a commit whose reply is lost is repeated', async (context) => {
    const { stream, direct, proxy, retries } = await openProxiedStream(context, pravega);
    const undo = proxy.intercept('commitTransaction', async (forward) => {
      undo();
      await forward();
      return 'fail';
    });
    const transaction = await stream.beginTransaction();
    await transaction.write('once');
    await transaction.commit();
    await transaction.waitUntilCommitted();
    expect(retries).toMatchObject([{ code: 'controller-unreachable' }]);
    expect(await textsToTail(direct)).toEqual(['once']);
  });
});

describe.concurrent('silence', () => {
  test('of the controller and the store is noticed, and calls go on when it ends', async (context) => {
    const { stream, direct, proxy, retries } = await openProxiedStream(context, pravega, { silenceTimeoutMs: 3000 });
    await writeAll(direct, ['a']);
    const reader = stream.read();
    await reader.next();
    proxy.stall();
    const calls = Promise.all([reader.next(), stream.exists()]);
    await writeAll(direct, ['b']);
    const untilReported = (pattern) =>
      waitFor(`${pattern}`, () => retries.some((error) => pattern.test(error.message)));
    await untilReported(/connection to the segment store .* was lost \(no answer for 3 s\)/);
    await untilReported(/Cannot reach the controller .*no answer in time/);
    proxy.resume();
    const [next, exists] = await calls;
    expect([eventsOf(next.value).map(String), exists]).toEqual([['b'], true]);
  });

  test('of an idle stream is no failure', async (context) => {
    const { stream, direct, proxy } = await openProxiedStream(context, pravega, { silenceTimeoutMs: 9000 });
    await writeAll(direct, ['a']);
    await stream.read().next();
    // A keep-alive goes out every third of the timeout, and its echo has 8 bytes.
    await proxy.segmentStore.cutAfter(4 * 8, 'replies');
    expect(proxy.segmentStore.connections).toBe(1);
  });

  /** The store goes on answering elsewhere, but reads no more from a connection once it has appended. */
  async function throttledWriter(context, silenceTimeoutMs) {
    const waits = [];
    const onWait = (message) => waits.push(message);
    const { stream, direct, proxy, retries } = await openProxiedStream(context, pravega, { silenceTimeoutMs, onWait });
    const appends = [];
    await stream.storeAddress(0n);
    await relayStore(context, proxy, {
      request(frame, connection) {
        if (frame.readInt32BE(0) === APPEND && appends.push(connection) === 1) connection.pause();
        return frame;
      },
    });
    const writer = stream.writer();
    await writer.write('a');
    await writer.flush();
    await writer.write('b');
    retries.length = 0;
    return { writer, direct, waits, retries, appends };
  }

  test('of a store that throttles a writer is waited out, and nothing is sent again', async (context) => {
    const { writer, direct, waits, retries, appends } = await throttledWriter(context, 9000);
    await waitFor('the client to notice', () => waits.length + retries.length > 0);
    appends[0].resume();
    await writer.close();
    expect({ waits, retries }).toEqual({ waits: [expect.stringContaining('overloaded')], retries: [] });
    expect([appends.length, await textsToTail(direct)]).toEqual([2, ['a', 'b']]);
  });

  test('of one connection has a limit, though its store answers on others', async (context) => {
    const { writer, direct, retries } = await throttledWriter(context, 1500);
    await writer.close();
    expect(retries.map(({ code }) => code)).toContain('connection-lost');
    expect(await textsToTail(direct)).toEqual(['a', 'b']);
  });

  test('holds a writer back at its bound', async (context) => {
    const { stream, direct, proxy } = await openProxiedStream(context, pravega);
    const writer = stream.writer({ maxPendingBytes: 1000 });
    await writer.write('');
    await writer.flush();
    proxy.segmentStore.stall('replies');
    let accepted = 0;
    const writing = (async () => {
      for (; accepted < 50; accepted++) await writer.write('x'.repeat(92));
    })();
    await untilLength(direct, 8n + 11n * 100n);
    expect(accepted).toBe(10);
    proxy.resume();
    await writing;
  });
});

test('a consumer that holds the thread for longer than the timeout does not lose its connection', async (context) => {
  const echo = createServer((socket) => socket.on('error', () => {}).pipe(socket));
  await once(echo.listen(0, '127.0.0.1'), 'listening');
  const network = { label: 'cluster', silenceTimeoutMs: 120, signal: new AbortController().signal };
  const connection = new Connection({ host: '127.0.0.1', port: echo.address().port }, network);
  context.onTestFinished(() => [connection.close(), echo.close()]);
  await once(echo, 'connection');
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500);
  await sleep(1);
  expect(connection.failed).toBe(false);
});

describe.concurrent('controllers', () => {
  async function proxyFor({ onTestFinished }) {
    const proxy = await pravega.proxy();
    onTestFinished(() => proxy.close());
    return proxy;
  }

  function clientFor({ onTestFinished }, options) {
    const client = new PravegaClient(options);
    onTestFinished(() => client.close());
    return client;
  }

  test.for(['refuse', 'stall'])(
    'that %s at the start are named, and not waited for beyond the limit',
    async (fault, context) => {
      const proxy = await proxyFor(context);
      proxy[fault]();
      const client = clientFor(context, {
        controller: proxy.controllerUri,
        label: 'input cluster',
        connectTimeoutMs: 1000,
      });
      await expect(client.listScopes()).rejects.toMatchObject({
        code: 'controller-unreachable',
        retryable: false,
        message: expect.stringContaining(`controller of the input cluster at 127.0.0.1:${proxy.controller.port}`),
      });
    },
  );

  test('in a list stand in for each other', async (context) => {
    const [first, second] = [await proxyFor(context), await proxyFor(context)];
    const client = clientFor(context, { controller: `${first.controllerUri},127.0.0.1:${second.controller.port}` });
    first.refuse();
    expect(await client.scopeExists('_system')).toBe(true);
    first.resume();
    second.refuse();
    expect(await client.scopeExists('_system')).toBe(true);
  });

  test('are learnt from a seed, which serves alone if it has no list', async (context) => {
    const [seed, other] = [await proxyFor(context), await proxyFor(context)];
    const controller = seed.controllerUri.replace('tcp', 'pravega');
    expect(await clientFor(context, { controller }).scopeExists('_system')).toBe(true);

    const address = loopbackAddress(other.controller.port);
    seed.intercept('getControllerServerList', () => Uint8Array.of(0x0a, address.length, ...address));
    const client = clientFor(context, { controller });
    await client.connect();
    seed.refuse();
    expect(await client.scopeExists('_system')).toBe(true);
  });

  test('are retried until the time limit or a signal says otherwise', async (context) => {
    const proxy = await proxyFor(context);
    const stop = new AbortController();
    const onRetry = ({ failures }) => failures === 3 && stop.abort(new Error('enough'));
    const limited = clientFor(context, { controller: proxy.controllerUri, retryForMs: 200 });
    const signalled = clientFor(context, { controller: proxy.controllerUri, signal: stop.signal, onRetry });
    await Promise.all([limited.connect(), signalled.connect()]);
    proxy.refuse();
    await expect(limited.listScopes()).rejects.toMatchObject({ code: 'controller-unreachable', retryable: true });
    await expect(signalled.listScopes()).rejects.toThrow('enough');
  });
});

test.concurrent('closing the client lets the process exit, whatever is under way', async (context) => {
  const { stream } = await openProxiedStream(context, pravega);
  const script = `
    import { PravegaClient } from ${JSON.stringify(new URL('../src/index.ts', import.meta.url))};
    const client = new PravegaClient({ controller: '${pravega.controllerUri}' });
    const stream = client.stream('${stream}');
    await stream.conditionalWriter().append(Buffer.from('a'), 0n);
    const writer = stream.writer();
    await writer.write('b');
    await writer.flush();
    const calls = [stream.read({ from: await stream.tailCut() }).next(), (await stream.beginTransaction()).waitUntilCommitted()];
    await stream.headCut();
    client.close();
    console.log((await Promise.allSettled(calls)).map((call) => call.reason.code).join());`;
  const args = ['--import', 'tsx', '--input-type=module', '--eval', script];
  const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 150_000 });
  expect(stdout).toBe('closed,closed\n');
});
