// Unary gRPC calls, straight on HTTP/2. Loading the gRPC library took a fifth of the time until a job's first event.
import { type ClientHttp2Session, connect, constants, type IncomingHttpHeaders } from 'node:http2';
import type { Socket } from 'node:net';
import { reasonOf } from '../model/errors.ts';
import { type Address, formatAddress } from '../net/address.ts';
import { openSocket, type TlsSettings } from '../net/network.ts';
import { type CallStatus, statusOf } from './grpc-status.ts';
import { CALLS, type Method, type Request, type Response, SERVICE } from './messages.ts';
import type { Codec } from './protobuf.ts';

/** Enough for the segments of a stream with a very long history. */
const MAX_RESPONSE_BYTES = 64 * 1024 * 1024;
/** The header that states the time has room for eight digits. */
const MAX_TIMEOUT_MS = 99_999_999;
/** Before each message: whether it is compressed, and its length. */
const PREFIX_BYTES = 5;

export type CallResult<M extends Method> = { readonly response: Response<M> } | { readonly failure: CallStatus };

/** One socket. */
interface Link {
  readonly socket: Socket;
  readonly session: ClientHttp2Session;
  error?: unknown;
}

function withPrefix(message: Buffer): Buffer {
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt32BE(message.length, 1);
  return Buffer.concat([prefix, message]);
}

function withoutPrefix(body: Buffer): Buffer {
  const isOneMessage =
    body.length >= PREFIX_BYTES && body[0] === 0 && body.readUInt32BE(1) === body.length - PREFIX_BYTES;
  if (!isOneMessage) throw new RangeError('it is not one plain message');
  return body.subarray(PREFIX_BYTES);
}

function lost(cause: unknown): CallStatus {
  return { status: 'UNAVAILABLE', details: cause ? reasonOf(cause) : '', cause };
}

/** A gRPC connection to one controller. It connects when it is called, and again if the server has hung up since. */
export class GrpcChannel {
  readonly #address: Address;
  readonly #tls: TlsSettings | undefined;
  /** The last takes new calls. The server has asked the others to end, which they do with their last call. */
  #links: Link[] = [];

  constructor(address: Address, tls: TlsSettings | undefined) {
    this.#address = address;
    this.#tls = tls;
  }

  async call<M extends Method>(
    method: M,
    request: Request<M>,
    authorization: string | undefined,
    timeoutMs: number,
  ): Promise<CallResult<M>> {
    const [requests, responses]: readonly [Codec<unknown>, Codec<unknown>] = CALLS[method];
    const limitMs = Math.min(Math.max(1, Math.ceil(timeoutMs)), MAX_TIMEOUT_MS);
    const answer = await this.#exchange(method, withPrefix(requests.encode(request)), authorization, limitMs).catch(
      lost,
    );
    if ('status' in answer) return { failure: answer };
    try {
      return { response: responses.decode(withoutPrefix(answer)) as Response<M> };
    } catch (error) {
      return { failure: { status: 'INTERNAL', details: `the answer cannot be read: ${reasonOf(error)}` } };
    }
  }

  /** Ends the calls that are under way. */
  close(): void {
    for (const { session, socket } of this.#links.splice(0)) {
      session.destroy();
      // The session would wait for a socket that is still connecting, or whose server has stopped reading.
      socket.destroy();
    }
  }

  #exchange(
    method: Method,
    body: Buffer,
    authorization: string | undefined,
    timeoutMs: number,
  ): Promise<Buffer | CallStatus> {
    return new Promise((resolve) => {
      const link = this.#link();
      const stream = link.session.request({
        ':method': 'POST',
        // Node would leave out the brackets of an IPv6 address.
        ':authority': formatAddress(this.#address),
        ':path': `/${SERVICE}/${method}`,
        'content-type': 'application/grpc',
        te: 'trailers',
        'grpc-timeout': `${timeoutMs}m`,
        ...(authorization !== undefined && { authorization }),
      });
      const settle = (answer: Buffer | CallStatus): void => {
        clearTimeout(timer);
        resolve(answer);
        stream.close(constants.NGHTTP2_CANCEL);
      };
      // The timer, not the socket, keeps the process alive, so an idle channel does not.
      const timer = setTimeout(() => settle({ status: 'DEADLINE_EXCEEDED', details: '' }), timeoutMs);
      const headers: IncomingHttpHeaders = {};
      const pieces: Buffer[] = [];
      let size = 0;
      let streamError: unknown;
      stream.on('response', (first, flags) => {
        // A status in headers that a message follows says nothing about that message.
        Object.assign(headers, flags & constants.NGHTTP2_FLAG_END_STREAM ? first : { ':status': first[':status'] });
      });
      stream.on('trailers', (last) => Object.assign(headers, last));
      stream.on('data', (piece: Buffer) => {
        size += piece.length;
        if (size <= MAX_RESPONSE_BYTES) pieces.push(piece);
        else settle({ status: 'RESOURCE_EXHAUSTED', details: `the answer has more than ${MAX_RESPONSE_BYTES} bytes` });
      });
      stream.on('error', (error) => {
        streamError = error.cause ?? error;
      });
      stream.on('close', () => {
        const status = statusOf(headers) ?? lost(link.error ?? streamError);
        settle(status.status === 'OK' ? Buffer.concat(pieces) : status);
      });
      stream.end(body);
    });
  }

  #link(): Link {
    const last = this.#links.at(-1);
    if (last && !last.session.closed && !last.session.destroyed) return last;
    const tls = this.#tls;
    const origin = new URL(`${tls ? 'https' : 'http'}://${formatAddress(this.#address)}`);
    const socket = openSocket(this.#address, tls, { ALPNProtocols: ['h2'] });
    // Trying a host's next address makes a new handle.
    socket.unref().once('connect', () => socket.unref());
    const session = connect(origin, { createConnection: () => socket, settings: { enablePush: false } });
    // After its last call the session only half closes the socket, and the server may never close the rest.
    session.once('goaway', () => socket.once('finish', () => socket.destroy()));
    const link: Link = { socket, session };
    session.on('error', (error) => {
      link.error ??= error;
    });
    socket.on('close', () => {
      this.#links = this.#links.filter((each) => each !== link);
    });
    this.#links.push(link);
    return link;
  }
}
