import { execFile } from 'node:child_process';
import { once } from 'node:events';
import * as http from 'node:http';
import * as http2 from 'node:http2';
import * as net from 'node:net';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { expect, test, vi } from 'vitest';
import { GrpcChannel } from '../src/controller/grpc-channel.ts';

const GRPC = { 'content-type': 'application/grpc' };
const YES = Buffer.from('00000000020801', 'hex');

async function channelTo({ onTestFinished }, server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const channel = new GrpcChannel({ host: '127.0.0.1', port: server.address().port }, undefined);
  onTestFinished(() => {
    channel.close();
    server.close();
  });
  return {
    channel,
    call: (timeoutMs = 60_000) => channel.call('checkScopeExists', { scope: 's' }, undefined, timeoutMs),
  };
}

const controller = (answer) =>
  http2.createServer({ maxSessionMemory: 256 }).on('stream', (stream) => answer(stream.on('error', () => {}).resume()));

function reply(stream, body, trailers = { 'grpc-status': 0 }, headers = {}) {
  stream.respond({ ...GRPC, ...headers }, { waitForTrailers: true });
  stream.once('wantTrailers', () => stream.sendTrailers(trailers)).end(body);
}

function framed(message) {
  const bytes = Buffer.concat([Buffer.alloc(5), message]);
  bytes.writeUInt32BE(message.length, 1);
  return bytes;
}

const headersOnly = (headers) => (stream) => stream.respond(headers, { endStream: true });

test.for([
  [
    'an error in the headers',
    headersOnly({ ...GRPC, 'grpc-status': 5, 'grpc-message': 'n%C3%A9e' }),
    'NOT_FOUND',
    'née',
  ],
  ['a badly escaped error', headersOnly({ ...GRPC, 'grpc-status': 13, 'grpc-message': '100%' }), 'INTERNAL', '100%'],
  ['an error after the message', (stream) => reply(stream, YES, { 'grpc-status': 14 }), 'UNAVAILABLE', ''],
  ['a status of a later gRPC', headersOnly({ ...GRPC, 'grpc-status': 99 }), 'UNKNOWN', ''],
  ['a status that is no number', (stream) => reply(stream, YES, { 'grpc-status': 'five' }), 'UNKNOWN', ''],
  [
    'a status before the message',
    (stream) => reply(stream, YES, { other: 'trailer' }, { 'grpc-status': 0 }),
    'UNAVAILABLE',
    '',
  ],
  ["a web server's page", headersOnly({ ':status': 404 }), 'UNIMPLEMENTED', '404'],
  ["a proxy's refusal", headersOnly({ ':status': 503 }), 'UNAVAILABLE', '503'],
  ['a message with no status', (stream) => reply(stream, YES, { other: 'trailer' }), 'UNAVAILABLE', ''],
  ['a status with no message', headersOnly({ ...GRPC, 'grpc-status': 0 }), 'INTERNAL', 'cannot be read'],
  ['a message cut short', (stream) => reply(stream, YES.subarray(0, 5)), 'INTERNAL', 'cannot be read'],
  ['two messages', (stream) => reply(stream, Buffer.concat([YES, YES])), 'INTERNAL', 'cannot be read'],
  [
    'a message over the limit',
    (stream) => reply(stream, framed(Buffer.alloc(2 ** 26 + 1))),
    'RESOURCE_EXHAUSTED',
    `${2 ** 26}`,
  ],
  [
    'a message that is no protobuf',
    (stream) => reply(stream, framed(Buffer.of(8, 0x80))),
    'INTERNAL',
    'cannot be read',
  ],
  ['a reset', (stream) => stream.close(http2.constants.NGHTTP2_PROTOCOL_ERROR), 'UNAVAILABLE', 'RST_STREAM'],
  ['a hang-up', (stream) => stream.session.destroy(), 'UNAVAILABLE', ''],
])('%s fails the call, and the next one works', async ([, misbehave, status, details], context) => {
  const answers = [misbehave, (stream) => reply(stream, YES)];
  const server = controller((stream) => answers.shift()(stream));
  const { call } = await channelTo(context, server);
  expect(await call()).toMatchObject({ failure: { status, details: expect.stringContaining(details) } });
  expect(await call()).toEqual({ response: { yes: true } });
});

test('a call that the server refused to begin is made once more, and no more', async (context) => {
  const refuse = (stream) => stream.close(http2.constants.NGHTTP2_REFUSED_STREAM);
  const answers = [refuse, refuse, refuse, (stream) => reply(stream, YES)];
  const server = controller((stream) => answers.shift()(stream));
  const { call } = await channelTo(context, server);
  expect(await call()).toMatchObject({ failure: { status: 'UNAVAILABLE', details: expect.stringMatching(/refused/) } });
  expect(await call()).toEqual({ response: { yes: true } });
});

test('numbers keep all 64 bits, and an inner message must be there', async (context) => {
  const id = `08${'ff'.repeat(8)}7f1081${'80'.repeat(8)}01`;
  const answers = [`0a15${id}`, ''];
  const server = controller((stream) => reply(stream, framed(Buffer.from(answers.shift(), 'hex'))));
  const { channel } = await channelTo(context, server);
  const begin = () =>
    channel.call('createTransaction', { stream: { scope: 's', stream: 't' }, leaseMs: 1n }, undefined, 60_000);
  expect(await begin()).toEqual({ response: { id: { high: 2n ** 63n - 1n, low: 1n - 2n ** 63n }, ranges: [] } });
  expect(await begin()).toMatchObject({ failure: { status: 'INTERNAL', details: expect.stringContaining("'id'") } });
});

test.for(['grpc_proxy', 'https_proxy', 'http_proxy'])('%s does not apply', async (variable, context) => {
  const proxy = net.createServer((socket) => socket.destroy());
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  vi.stubEnv(variable, `http://127.0.0.1:${proxy.address().port}`);
  context.onTestFinished(() => void [vi.unstubAllEnvs(), proxy.close()]);
  const server = controller((stream) => reply(stream, YES));
  const { call } = await channelTo(context, server);
  expect(await call()).toEqual({ response: { yes: true } });
});

test('a server that says goodbye finishes its call, and the next goes over a new connection', async (context) => {
  const sessions = new Set();
  const server = controller((stream) => {
    sessions.add(stream.session);
    stream.session.goaway();
    reply(stream, YES);
  });
  const { call } = await channelTo(context, server);
  expect([await call(), await call()]).toEqual(Array(2).fill({ response: { yes: true } }));
  expect(sessions.size).toBe(2);
});

test('a hundred goodbyes fail no call, and cause no warning of a leak', async (context) => {
  const warn = vi.spyOn(process, 'emitWarning');
  context.onTestFinished(() => warn.mockRestore());
  const server = controller((stream) => {
    stream.session.goaway();
    reply(stream, YES);
  });
  const { call } = await channelTo(context, server);
  for (let i = 0; i < 100; i++) expect(await call()).toEqual({ response: { yes: true } });
  expect(warn).not.toHaveBeenCalled();
});

test('a socket is closed after a goodbye, though the server leaves it open', async (context) => {
  const server = controller((stream) => {
    stream.session.goaway();
    reply(stream, YES);
  });
  await channelTo(context, server);
  const relay = net.createServer({ allowHalfOpen: true }, (client) => {
    const upstream = net.connect(server.address().port, '127.0.0.1').on('error', () => {});
    context.onTestFinished(() => void upstream.destroy());
    client.pipe(upstream, { end: false }).pipe(client, { end: false });
    // Only a socket that is closed in full refuses more bytes.
    client.on('end', () => {
      const writing = setInterval(() => client.write('x'), 10);
      client.on('close', () => clearInterval(writing));
    });
    client.on('error', (error) => relay.emit('refused', error));
  });
  const { call } = await channelTo(context, relay);
  const refused = once(relay, 'refused');
  expect(await call()).toEqual({ response: { yes: true } });
  expect((await refused)[0].code).toMatch(/EPIPE|ECONNRESET/);
});

test('a silent server is given up at the deadline, or when the channel is closed', async (context) => {
  const server = net.createServer((socket) => socket.on('error', () => {}).resume());
  const { channel, call } = await channelTo(context, server);
  expect(await call(50)).toMatchObject({ failure: { status: 'DEADLINE_EXCEEDED' } });
  const waiting = call();
  channel.close();
  expect(await waiting).toMatchObject({ failure: { status: 'UNAVAILABLE' } });
});

test('a server that speaks HTTP/1 is unavailable', async (context) => {
  const { call } = await channelTo(context, http.createServer());
  expect(await call()).toMatchObject({ failure: { status: 'UNAVAILABLE' } });
});

test.for(['tcp', 'tls'])(
  'a closed client lets the process exit, though %s:// is still connecting',
  async (scheme, context) => {
    // A listener that never accepts: the system completes the first connections, and then drops all packets.
    const frozen = `const server = require('node:net').createServer().listen({ port: 0, host: '127.0.0.1', backlog: 1 }, () => {
    require('node:worker_threads').parentPort.postMessage(server.address().port);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  });`;
    const worker = new Worker(frozen, { eval: true });
    context.onTestFinished(() => void worker.terminate());
    const [port] = await once(worker, 'message');
    const script = `
    import { PravegaClient } from ${JSON.stringify(new URL('../src/index.ts', import.meta.url))};
    for (let i = 0; i < 4; i++) {
      const client = new PravegaClient({ controller: '${scheme}://127.0.0.1:${port}', connectTimeoutMs: 300 });
      console.log(await client.connect().catch((error) => error.code));
      client.close();
    }`;
    const args = ['--import', 'tsx', '--input-type=module', '--eval', script];
    // Shorter than the two minutes after which the system gives up a connection by itself.
    const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 100_000 });
    expect(stdout).toBe('controller-unreachable\n'.repeat(4));
  },
);
