// The only module that loads gRPC and protobuf. It is imported at the first call, which keeps the package cheap to load.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isIP } from 'node:net';
import { checkServerIdentity } from 'node:tls';
import { type ChannelCredentials, Client, credentials, Metadata, status } from '@grpc/grpc-js';
import protobuf from 'protobufjs';
import { type Address, formatAddress } from '../address.ts';
import type { TlsSettings } from '../network.ts';
import type { Method, Request, Response } from './messages.ts';

const SERVICE = 'io.pravega.controller.stream.api.grpc.v1.ControllerService';
/** Enough for the segments of a stream with a very long history. */
const MAX_RESPONSE_BYTES = 64 * 1024 * 1024;

const protoText = readFileSync(createRequire(import.meta.url).resolve('./controller.proto'), 'utf8');
const service = protobuf.parse(protoText).root.lookupService(SERVICE);

export interface CallFailure {
  readonly status: keyof typeof status;
  readonly details: string;
}

export type CallResult<M extends Method> = { readonly response: Response<M> } | { readonly failure: CallFailure };

/** The certificate is checked against the address, whatever name gRPC gave the server. */
function secureCredentials({ host }: Address, tls: TlsSettings): ChannelCredentials {
  const check = tls.checkServerIdentity ?? checkServerIdentity;
  return credentials.createFromSecureContext(tls.secureContext, {
    rejectUnauthorized: tls.rejectUnauthorized,
    checkServerIdentity: (_name, certificate) => check(host, certificate),
  });
}

/** A gRPC connection to one controller. */
export class GrpcChannel {
  readonly #client: Client;
  readonly #calls = new Set<{ cancel(): void }>();

  constructor(address: Address, tls: TlsSettings | undefined) {
    const security = tls ? secureCredentials(address, tls) : credentials.createInsecure();
    this.#client = new Client(`dns:${formatAddress(address)}`, security, {
      'grpc.max_receive_message_length': MAX_RESPONSE_BYTES,
      // gRPC would send an IP address as the server's name, which TLS forbids and Node warns of.
      ...(tls && isIP(address.host) ? { 'grpc.ssl_target_name_override': 'pravega-controller.invalid' } : {}),
      'grpc.enable_channelz': 0,
      'grpc.enable_retries': 0,
      'grpc.service_config_disable_resolution': 1,
      // Segment stores cannot be reached through an HTTP proxy, so the controller is not either.
      'grpc.enable_http_proxy': 0,
      // A new channel must mean a new socket, or a dead one would be inherited.
      'grpc.use_local_subchannel_pool': 1,
    });
  }

  call<M extends Method>(
    method: M,
    request: Request<M>,
    authorization: string | undefined,
    timeoutMs: number,
  ): Promise<CallResult<M>> {
    const definition = service.methods[method]!;
    definition.resolve();
    const [requestType, responseType] = [definition.resolvedRequestType!, definition.resolvedResponseType!];
    const metadata = new Metadata();
    if (authorization !== undefined) metadata.set('authorization', authorization);
    return new Promise((resolve) => {
      const call = this.#client.makeUnaryRequest(
        `/${SERVICE}/${method}`,
        (message: Request<M>) => Buffer.from(requestType.encode(requestType.fromObject(message)).finish()),
        (bytes) => responseType.toObject(responseType.decode(bytes), { longs: BigInt, defaults: true }) as Response<M>,
        request,
        metadata,
        { deadline: Date.now() + timeoutMs },
        (error, response) => {
          this.#calls.delete(call);
          if (!error) resolve({ response: response! });
          else resolve({ failure: { status: status[error.code] as keyof typeof status, details: error.details } });
        },
      );
      this.#calls.add(call);
    });
  }

  close(): void {
    for (const call of this.#calls) call.cancel();
    this.#client.close();
  }
}
