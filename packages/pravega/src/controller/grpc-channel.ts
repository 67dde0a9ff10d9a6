// The way into gRPC and protobuf. Others import only its types, so that a process with no client loads neither.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Client, logVerbosity, Metadata, type ServiceError, setLogVerbosity, status } from '@grpc/grpc-js';
import protobuf from 'protobufjs';
import { reasonOf } from '../model/errors.ts';
import type { Address } from '../net/address.ts';
import type { TlsSettings } from '../net/network.ts';
import { ChannelSockets } from './grpc-sockets.ts';
import type { Method, Request, Response } from './messages.ts';

const SERVICE = 'io.pravega.controller.stream.api.grpc.v1.ControllerService';
/** Enough for the segments of a stream with a very long history. */
const MAX_RESPONSE_BYTES = 64 * 1024 * 1024;

const protoText = readFileSync(createRequire(import.meta.url).resolve('./controller.proto'), 'utf8');
const service = protobuf.parse(protoText).root.resolveAll().lookupService(SERVICE);

// Its lines would break into the job's log, and under GRPC_TRACE they show headers, which may repeat credentials.
setLogVerbosity(logVerbosity.NONE);

export interface CallFailure {
  readonly status: keyof typeof status;
  readonly details: string;
  /** Set where the answer was not gRPC's, but that of a proxy or a web server. */
  readonly httpStatus?: number;
  /** The socket's error, where TLS could not be set up. */
  readonly cause?: unknown;
}

export type CallResult<M extends Method> = { readonly response: Response<M> } | { readonly failure: CallFailure };

function encode(type: protobuf.Type, message: object): Buffer {
  return Buffer.from(type.encode(type.fromObject(message)).finish());
}

function decode<M extends Method>(type: protobuf.Type, bytes: Buffer): CallResult<M> {
  try {
    return { response: type.toObject(type.decode(bytes), { longs: BigInt, defaults: true }) as Response<M> };
  } catch (error) {
    return { failure: unreadable(reasonOf(error)) };
  }
}

function unreadable(reason: string): CallFailure {
  return { status: 'INTERNAL', details: `the answer cannot be read: ${reason}` };
}

/** grpc-js gives some faults of the transport a status that, from the controller, could mean a refusal. */
function failureOf({ code, details }: ServiceError, handshakeError: unknown): CallFailure {
  if (/^Received HTTP status code 200$|^Received RST_STREAM|^Bandwidth exhausted/.test(details))
    return { status: 'UNAVAILABLE', details };
  const name = (status[code] ?? 'UNKNOWN') as keyof typeof status;
  const [, httpStatus] = /^Received HTTP status code (\d+)$/.exec(details) ?? [];
  if (httpStatus) return { status: name, details: `HTTP status ${httpStatus}`, httpStatus: Number(httpStatus) };
  const [, connectError] = /^No connection established\. Last error: (?:Error: )?(.*)/s.exec(details) ?? [];
  if (connectError === undefined) return { status: name, details };
  const reason = connectError.replace(/\.? ?(\(\d{4}-|Resolution note:).*/s, '');
  return { status: 'UNAVAILABLE', details: reason, cause: handshakeError };
}

/** A grpc-js channel, which makes a new connection after a GOAWAY by itself. */
interface Link {
  readonly client: Client;
  readonly sockets: ChannelSockets;
  calls: number;
}

/** Calls to one controller. It connects when it is called, and again if the connection has failed since. */
export class GrpcChannel {
  readonly #address: Address;
  readonly #tls: TlsSettings | undefined;
  readonly #links = new Set<Link>();
  /** Takes new calls. The other links are closed with their last call. */
  #current: Link | undefined;

  constructor(address: Address, tls: TlsSettings | undefined) {
    this.#address = address;
    this.#tls = tls;
  }

  async call<M extends Method>(
    method: M,
    request: Request<M>,
    authorization: string | undefined,
    timeoutMs: number,
    signal?: AbortSignal,
  ): Promise<CallResult<M>> {
    this.#current ??= this.#open();
    const link = this.#current;
    link.calls++;
    const result = await exchange(link, method, request, authorization, timeoutMs, signal);
    // The result can come from inside Node's handling of a GOAWAY. Closing or cancelling from there crashes Node.
    await nextTurn();
    // Its socket may be dead, or grpc-js may be backing off. Yet its other calls may be doing well, so they are left.
    const isSuspect = 'failure' in result && ['UNAVAILABLE', 'DEADLINE_EXCEEDED'].includes(result.failure.status);
    if ((isSuspect || link.sockets.isWornOut) && link === this.#current) this.#current = undefined;
    if (--link.calls === 0 && link !== this.#current) this.#close(link);
    return result;
  }

  /** Ends the calls that are under way. */
  close(): void {
    this.#current = undefined;
    for (const link of this.#links) this.#close(link);
  }

  #open(): Link {
    const sockets = new ChannelSockets(this.#address, this.#tls);
    const client = new Client(sockets.target, sockets, {
      ...sockets.options,
      'grpc.max_receive_message_length': MAX_RESPONSE_BYTES,
      'grpc.enable_channelz': 0,
    });
    const link = { client, sockets, calls: 0 };
    this.#links.add(link);
    return link;
  }

  #close(link: Link): void {
    if (!this.#links.delete(link)) return;
    link.client.close();
    link.sockets.destroy();
  }
}

function exchange<M extends Method>(
  { client, sockets }: Link,
  method: M,
  request: Request<M>,
  authorization: string | undefined,
  timeoutMs: number,
  signal: AbortSignal | undefined,
): Promise<CallResult<M>> {
  const definition = service.methods[method]!;
  const metadata = new Metadata();
  if (authorization !== undefined) metadata.set('authorization', authorization);
  // On the wire this is a unary call. grpc-js's own form of one would wait for the deadline after a second message.
  const call = client.makeServerStreamRequest(
    `/${SERVICE}/${method}`,
    (message: Request<M>) => encode(definition.resolvedRequestType!, message),
    (bytes) => decode<M>(definition.resolvedResponseType!, bytes),
    request,
    metadata,
    { deadline: Date.now() + Math.max(1, Math.ceil(timeoutMs)) },
  );
  const cancel = (): void => call.cancel();
  signal?.addEventListener('abort', cancel);
  return new Promise((resolve) => {
    let answer: CallResult<M> | undefined;
    call.on('data', (result: CallResult<M>) => {
      if (answer) {
        resolve({ failure: unreadable('it has several messages') });
        cancel();
      }
      answer = result;
    });
    call.on('error', (error: ServiceError) => resolve({ failure: failureOf(error, sockets.handshakeError) }));
    call.on('status', ({ code }) => {
      signal?.removeEventListener('abort', cancel);
      if (code === status.OK) call.on('end', () => resolve(answer ?? { failure: unreadable('it has no message') }));
    });
  });
}
