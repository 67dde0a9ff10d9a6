// The way into gRPC and protobuf. Others import only its types, so that a process with no client loads neither.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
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
  if (/^Received HTTP status code 200$|^Received RST_STREAM/.test(details)) return { status: 'UNAVAILABLE', details };
  const [, connectError] = /^No connection established\. Last error: (?:Error: )?(.*)/s.exec(details) ?? [];
  if (connectError === undefined) return { status: (status[code] ?? 'UNKNOWN') as keyof typeof status, details };
  const reason = connectError.replace(/\.? ?(\(\d{4}-|Resolution note:).*/s, '');
  return { status: 'UNAVAILABLE', details: reason, cause: handshakeError };
}

/** A gRPC connection to one controller. It connects when it is called, and again if the server has hung up since. */
export class GrpcChannel {
  readonly #sockets: ChannelSockets;
  readonly #client: Client;

  constructor(address: Address, tls: TlsSettings | undefined) {
    this.#sockets = new ChannelSockets(address, tls);
    this.#client = new Client(this.#sockets.target, this.#sockets, {
      ...this.#sockets.options,
      'grpc.max_receive_message_length': MAX_RESPONSE_BYTES,
      'grpc.enable_channelz': 0,
    });
  }

  call<M extends Method>(
    method: M,
    request: Request<M>,
    authorization: string | undefined,
    timeoutMs: number,
  ): Promise<CallResult<M>> {
    const definition = service.methods[method]!;
    const metadata = new Metadata();
    if (authorization !== undefined) metadata.set('authorization', authorization);
    // On the wire this is a unary call. grpc-js's own form of one would wait for the deadline after a second message.
    const call = this.#client.makeServerStreamRequest(
      `/${SERVICE}/${method}`,
      (message: Request<M>) => encode(definition.resolvedRequestType!, message),
      (bytes) => decode<M>(definition.resolvedResponseType!, bytes),
      request,
      metadata,
      { deadline: Date.now() + Math.max(1, Math.ceil(timeoutMs)) },
    );
    return new Promise((resolve) => {
      let answer: CallResult<M> | undefined;
      call.on('data', (result: CallResult<M>) => {
        if (answer) {
          resolve({ failure: unreadable('it has several messages') });
          call.cancel();
        }
        answer = result;
      });
      call.on('error', (error: ServiceError) => resolve({ failure: failureOf(error, this.#sockets.handshakeError) }));
      call.on('status', ({ code }) => {
        if (code === status.OK) call.on('end', () => resolve(answer ?? { failure: unreadable('it has no message') }));
      });
    });
  }

  /** Ends the calls that are under way. */
  close(): void {
    this.#client.close();
    this.#sockets.destroy();
  }
}
