import { once } from 'node:events';
import * as http from 'node:http';
import * as http2 from 'node:http2';
import * as net from 'node:net';
import { expect, test } from 'vitest';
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
  http2.createServer().on('stream', (stream) => answer(stream.on('error', () => {}).resume()));

function reply(stream, body, trailers = { 'grpc-status': 0 }, headers = {}) {
  stream.respond({ ...GRPC, ...headers }, { waitForTrailers: true });
  stream.once('wantTrailers', () => stream.sendTrailers(trailers)).end(body);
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
  ['a status that is no number', (stream) => reply(stream, YES, { 'grpc-status': '0x5' }), 'UNKNOWN', ''],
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
  ['a message over the limit', (stream) => reply(stream, Buffer.alloc(2 ** 26 + 1)), 'RESOURCE_EXHAUSTED', 'bytes'],
  ['a reset', (stream) => stream.close(http2.constants.NGHTTP2_REFUSED_STREAM), 'UNAVAILABLE', 'REFUSED'],
  ['a hang-up', (stream) => stream.session.destroy(), 'UNAVAILABLE', ''],
])('%s fails the call, and the next one works', async ([, misbehave, status, details], context) => {
  const answers = [misbehave, (stream) => reply(stream, YES)];
  const server = controller((stream) => answers.shift()(stream));
  const { call } = await channelTo(context, server);
  expect(await call()).toMatchObject({ failure: { status, details: expect.stringContaining(details) } });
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
