import { once } from 'node:events';
import * as http2 from 'node:http2';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { startTcpProxy, type TcpProxy } from '../tcp-proxy.ts';

/** Decides a controller call's fate. It may wait first, and may `forward` the call and then lose the reply. */
export type CallHandler = (forward: () => Promise<void>) => CallFate | Promise<CallFate>;

/** `pass` gives the server's reply, `fail` is gRPC's UNAVAILABLE, and bytes are a protobuf message to reply with. */
export type CallFate = 'pass' | 'fail' | Uint8Array | GrpcError;

interface GrpcError {
  readonly status: number;
  readonly message: string;
}

export interface PravegaProxy {
  /** Give this to the client under test, in place of the server's own. */
  readonly controllerUri: string;
  readonly controller: TcpProxy;
  readonly segmentStore: TcpProxy;
  /** Hands the controller calls of this name, such as `commitTransaction`, to `handler`. Returns the undo. */
  intercept(method: string, handler: CallHandler): () => void;
  /** Each of these acts on both proxies. */
  cut(): void;
  refuse(): void;
  stall(): void;
  resume(): void;
  close(): Promise<void>;
}

interface Reply {
  readonly headers: http2.IncomingHttpHeaders;
  readonly body: Buffer;
  readonly trailers: http2.IncomingHttpHeaders | undefined;
}

const GRPC_HEADER_BYTES = 5;
const GRPC_UNAVAILABLE = 14;
const GRPC_HEADERS = { 'content-type': 'application/grpc' };

/**
 * Puts a running server, without TLS, behind proxies. The controller's answers to `getURI` are rewritten to name the
 * segment store's proxy, so only clients that use `controllerUri` are disturbed and the server can be shared.
 */
export async function startPravegaProxy(serverUri: string): Promise<PravegaProxy> {
  const upstream = http2.connect(`http://127.0.0.1:${new URL(serverUri).port}`).on('error', () => {});
  const storeAddress = { port: 0 };
  const segmentStore = await startTcpProxy(storeAddress);
  const handlers = new Map<string, CallHandler>();

  async function answer(headers: http2.IncomingHttpHeaders, body: Buffer): Promise<Reply> {
    const method = headers[':path']!.split('/').at(-1)!;
    let forwarded: Promise<Reply> | undefined;
    const forward = (): Promise<Reply> => (forwarded ??= call(upstream, headers, body));
    const fate = (await handlers.get(method)?.(async () => void (await forward()))) ?? 'pass';
    if (fate === 'fail') throw new Error('The test failed this call.');
    if (fate !== 'pass') return fate instanceof Uint8Array ? replyOf(fate) : failureOf(fate);
    const reply = await forward();
    if (method !== 'getURI' || reply.body.length === 0) return reply;
    storeAddress.port = portOfNodeUri(reply.body.subarray(GRPC_HEADER_BYTES));
    return replyOf(nodeUri('127.0.0.1', segmentStore.port));
  }

  const rewriter = http2.createServer().on('stream', async (stream: http2.ServerHttp2Stream, headers) => {
    stream.on('error', () => {});
    const reply = await bodyOf(stream)
      .then((body) => answer(headers, body))
      .catch(() => failureOf({ status: GRPC_UNAVAILABLE, message: '' }));
    if (stream.destroyed || stream.closed) return;
    const { trailers } = reply;
    stream.respond(reply.headers, trailers ? { waitForTrailers: true } : { endStream: true });
    if (trailers) stream.once('wantTrailers', () => stream.sendTrailers(trailers)).end(reply.body);
  });
  await once(rewriter.listen(0, '127.0.0.1'), 'listening');
  const controller = await startTcpProxy({ port: (rewriter.address() as AddressInfo).port });

  const both = (action: 'cut' | 'refuse' | 'stall' | 'resume') => (): void => {
    controller[action]();
    segmentStore[action]();
  };
  return {
    controllerUri: `tcp://127.0.0.1:${controller.port}`,
    controller,
    segmentStore,
    intercept(method, handler) {
      handlers.set(method, handler);
      return () => void handlers.delete(method);
    },
    cut: both('cut'),
    refuse: both('refuse'),
    stall: both('stall'),
    resume: both('resume'),
    async close() {
      await Promise.all([controller.close(), segmentStore.close()]);
      upstream.destroy();
      rewriter.close();
    },
  };
}

/** Reads a request without destroying the stream, which still has to carry the reply. */
function bodyOf(stream: http2.Http2Stream): Promise<Buffer> {
  return buffer(stream.iterator({ destroyOnReturn: false }));
}

async function call(
  session: http2.ClientHttp2Session,
  request: http2.IncomingHttpHeaders,
  body: Buffer,
): Promise<Reply> {
  const stream = session.request(request).end(body);
  let headers: http2.IncomingHttpHeaders | undefined;
  let trailers: http2.IncomingHttpHeaders | undefined;
  stream.once('response', (received) => {
    headers = received;
  });
  stream.once('trailers', (received) => {
    trailers = received;
  });
  const reply = await buffer(stream);
  if (!headers) throw new Error('The controller did not answer.');
  return { headers, body: reply, trailers };
}

function replyOf(message: Uint8Array): Reply {
  const body = Buffer.concat([Buffer.alloc(GRPC_HEADER_BYTES), message]);
  body.writeUInt32BE(message.length, 1);
  return { headers: GRPC_HEADERS, body, trailers: { 'grpc-status': '0' } };
}

function failureOf({ status, message }: GrpcError): Reply {
  const headers = { ...GRPC_HEADERS, 'grpc-status': `${status}`, 'grpc-message': encodeURI(message) };
  return { headers, body: Buffer.alloc(0), trailers: undefined };
}

// NodeUri is {1: a short string, 2: a varint}, and a port takes at most three groups of seven bits.
function nodeUri(host: string, port: number): Buffer {
  const varint = [(port & 0x7f) | 0x80, ((port >> 7) & 0x7f) | 0x80, port >> 14];
  return Buffer.from([0x0a, host.length, ...Buffer.from(host), 0x10, ...varint]);
}

function portOfNodeUri(message: Buffer): number {
  return message.subarray(3 + message[1]!).reduceRight((port, byte) => port * 128 + (byte & 0x7f), 0);
}
