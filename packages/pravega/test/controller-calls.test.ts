import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import * as http2 from 'node:http2';
import { makeCertificates, usePravega, useTemporaryFolders, waitFor } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { PravegaClient, tokenCredentials } from '../src/index.ts';
import { loopbackAddress } from './store-relay.ts';
import { openProxiedStream } from './support.ts';

const pravega = await usePravega();
const newFolder = useTemporaryFolders();
const UNIMPLEMENTED = 12;
const never = () => new Promise(() => {});

async function proxyFor({ onTestFinished }) {
  const proxy = await pravega.proxy();
  onTestFinished(() => proxy.close());
  return proxy;
}

function clientFor({ onTestFinished }, options) {
  const [retries, waits] = [[], []];
  const onRetry = ({ error }) => retries.push(error);
  const client = new PravegaClient({ onRetry, onWait: (message) => waits.push(message), ...options });
  onTestFinished(() => client.close());
  return { client, retries, waits };
}

/** Holds the calls of a method until `release`, and counts them. */
function hold(proxy, method) {
  const held = { count: 0 };
  const released = new Promise((resolve) => {
    held.release = () => resolve('pass');
  });
  proxy.intercept(method, () => {
    held.count++;
    return released;
  });
  return held;
}

describe.concurrent('calls', () => {
  test.for([
    ['fails', () => 'fail'],
    ['gets no answer', never],
  ])('go on when another %s', async ([, fate], context) => {
    const { stream, proxy, retries } = await openProxiedStream(context, pravega, { silenceTimeoutMs: 6000 });
    const held = hold(proxy, 'sealStream');
    const sealing = stream.seal();
    await waitFor('the first call', () => held.count > 0);
    retries.length = 0;
    const undo = proxy.intercept('checkStreamExists', fate);
    const looking = stream.exists();
    await waitFor('the other to fail', () => retries.length > 0);
    undo();
    await looking;
    held.release();
    await sealing;
    expect(held.count).toBe(1);
  });

  test('wait their turn beyond sixteen, and one that is aborted meanwhile is never sent', async (context) => {
    const { client, stream, proxy } = await openProxiedStream(context, pravega);
    const [held, stop] = [hold(proxy, 'checkStreamExists'), new AbortController()];
    const calls = Array.from({ length: 16 }, () => stream.exists());
    const aborted = stream.seal({ signal: stop.signal }).catch((error) => error.message);
    calls.push(...Array.from({ length: 84 }, () => stream.exists()));
    await waitFor('the first calls', () => held.count >= 16);
    // Another client's call goes the same way, so whatever had been sent would be there by its end.
    await clientFor(context, { controller: proxy.controllerUri }).client.listScopes();
    expect(held.count).toBe(16);
    stop.abort(new Error('enough'));
    held.release();
    expect([await Promise.all(calls), await aborted]).toEqual([Array(100).fill(true), 'enough']);
    expect(await client.stream(stream.name).isSealed()).toBe(false);
  });

  test('about many segments share one request for a token', async (context) => {
    const { stream, proxy } = await openProxiedStream(context, pravega, { segments: 20 });
    const held = hold(proxy, 'getDelegationToken');
    held.release();
    expect((await stream.tailCut()).offsets.size).toBe(20);
    expect(held.count).toBe(1);
  });

  test('ask anew where all segments of a lost store are', async (context) => {
    const { stream, proxy, retries } = await openProxiedStream(context, pravega, { segments: 2 });
    await stream.tailCut();
    proxy.segmentStore.refuse();
    const first = stream.segmentInfo(0n);
    await waitFor('the loss', () => retries.length > 0);
    proxy.resume();
    await first;
    const lookups = hold(proxy, 'getURI');
    lookups.release();
    await stream.segmentInfo(1n);
    expect(lookups.count).toBe(1);
  });

  test('that may take long still leave a controller that has gone silent', async (context) => {
    const [first, second] = [await proxyFor(context), await proxyFor(context)];
    const controller = `${first.controllerUri},127.0.0.1:${second.controller.port}`;
    const { direct } = await openProxiedStream(context, pravega);
    // Ten times this is longer than the test may take.
    const { client } = clientFor(context, { controller, silenceTimeoutMs: 19_000 });
    second.refuse();
    await client.connect();
    second.resume();
    first.stall();
    await client.stream(direct.name).seal();
    expect(await direct.isSealed()).toBe(true);
  });

  test('outlast an ingress that has no route, but not a controller that lacks the method', async (context) => {
    const { stream, proxy, retries } = await openProxiedStream(context, pravega);
    proxy.intercept('checkStreamExists', () => (retries.length < 2 ? { status: UNIMPLEMENTED, message: '' } : 'pass'));
    expect(await stream.exists()).toBe(true);
    expect(retries[0].message).toContain('no route');
    const message = 'Method not found: ControllerService/getStreamConfiguration';
    proxy.intercept('getStreamConfiguration', () => ({ status: UNIMPLEMENTED, message }));
    await expect(stream.configuration()).rejects.toMatchObject({ code: 'request-refused' });
  });
});

describe.concurrent('a creation that a store let down', () => {
  test('is asked for again', async (context) => {
    const { client, stream, proxy } = await openProxiedStream(context, pravega);
    const undo = proxy.intercept('createStream', () => {
      undo();
      return Uint8Array.of(0x08, 1);
    });
    expect(await client.stream({ ...stream.name, stream: 'another' }).create()).toBe(true);
  });

  test('is finished by the next who ensures the stream', async (context) => {
    const { stream, proxy } = await openProxiedStream(context, pravega);
    const creations = hold(proxy, 'createStream');
    creations.release();
    expect([await stream.ensure(), creations.count]).toEqual([false, 0]);
    proxy.intercept('getCurrentSegments', () => ({ status: 13, message: 'Stream: events State: CREATING' }));
    expect([await stream.ensure(), creations.count]).toEqual([false, 1]);
  });
});

describe.concurrent('the first contact', () => {
  test('is tried for the whole of its time, with one notice', async (context) => {
    const proxy = await proxyFor(context);
    let probes = 0;
    // The tries are 250 ms apart, so these take more than a fifth of the time.
    proxy.intercept('checkScopeExists', () => (++probes <= 26 ? 'fail' : 'pass'));
    const { client, waits } = clientFor(context, { controller: proxy.controllerUri, connectTimeoutMs: 30_000 });
    await client.connect();
    expect(waits).toEqual([expect.stringMatching(/^Cannot reach the controller .* Trying for up to 30 s\.$/)]);
  });

  test('is made with a controller that comes up while another is silent', async (context) => {
    const [silent, late] = [await proxyFor(context), await proxyFor(context)];
    silent.stall();
    let probes = 0;
    late.intercept('checkScopeExists', () => (++probes <= 3 ? 'fail' : 'pass'));
    const controller = `${silent.controllerUri},127.0.0.1:${late.controller.port}`;
    await clientFor(context, { controller }).client.connect();
    expect(probes).toBe(4);
  });

  test('ends at a refusal of the user, though another controller is down', async (context) => {
    const [down, strict] = [await proxyFor(context), await proxyFor(context)];
    down.refuse();
    strict.intercept('checkScopeExists', () => ({ status: 16, message: '' }));
    const controller = `${down.controllerUri},127.0.0.1:${strict.controller.port}`;
    const { client } = clientFor(context, { controller, connectTimeoutMs: 600_000 });
    await expect(client.connect()).rejects.toMatchObject({ code: 'bad-credentials' });
  });
});

describe.concurrent('a token', () => {
  const withToken = (context, controller, bytes) => {
    const credentials = tokenCredentials('Bearer', randomBytes(bytes / 2).toString('hex'));
    return clientFor(context, { controller, credentials });
  };

  test.for([8_000, 30_000])('of %i bytes is refused for its size', async (bytes, context) => {
    await expect(withToken(context, pravega.controllerUri, bytes).client.connect()).rejects.toMatchObject({
      code: 'bad-credentials',
      message: expect.stringContaining(`for its size: it has ${bytes + 7} bytes`),
    });
  });

  test('that is large but fits is not blamed for an outage', async (context) => {
    const proxy = await proxyFor(context);
    const { client, retries } = withToken(context, proxy.controllerUri, 7_300);
    await client.connect();
    proxy.intercept('listScopes', () => (retries.length === 0 ? 'fail' : 'pass'));
    expect(await client.listScopes()).toContain('_system');
  });
});

describe.concurrent('a controller that a seed lists by its IP address', () => {
  /** It says yes to everything but the list of controllers. */
  async function secureController({ onTestFinished }, { certificate, key }, list = []) {
    const controller = { isDown: false };
    const identity = { cert: readFileSync(certificate), key: readFileSync(key) };
    const server = http2.createSecureServer(identity).on('stream', (stream, headers) => {
      const message = headers[':path'].endsWith('ServerList') ? list : [0x08, 1];
      stream.on('error', () => {}).resume();
      stream.respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true });
      stream.once('wantTrailers', () => stream.sendTrailers({ 'grpc-status': controller.isDown ? 14 : 0 }));
      stream.end(Uint8Array.of(0, 0, 0, 0, message.length, ...message));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    return Object.assign(controller, { port: server.address().port });
  }

  async function discover(context, certificates, listedCertificates) {
    const address = loopbackAddress((await secureController(context, listedCertificates)).port);
    const seed = await secureController(context, certificates, [0x0a, address.length, ...address]);
    const tls = { ca: readFileSync(certificates.authority) };
    const opened = clientFor(context, { controller: `pravegas://localhost:${seed.port}`, tls });
    await opened.client.connect();
    seed.isDown = true;
    return { ...opened, seed };
  }

  test('is checked against the name that the user gave', async (context) => {
    const certificates = await makeCertificates(newFolder());
    const { client } = await discover(context, certificates, certificates);
    expect(await client.scopeExists('any')).toBe(true);
  });

  test('is passed over if its certificate is bad', async (context) => {
    const [trusted, foreign] = await Promise.all([makeCertificates(newFolder()), makeCertificates(newFolder())]);
    const { client, retries, seed } = await discover(context, trusted, foreign);
    const call = client.scopeExists('any');
    await Promise.race([
      call,
      waitFor('the refusal', () => retries.some(({ message }) => /certificate/.test(message))),
    ]);
    seed.isDown = false;
    expect(await call).toBe(true);
    expect(retries.map(({ message }) => message).join()).toContain('unknown authority');
  });
});
