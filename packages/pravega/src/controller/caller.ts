import type { Credentials } from '../auth/credentials.ts';
import { PravegaError } from '../model/errors.ts';
import { type Address, formatAddress } from '../net/address.ts';
import { acceptingNames, type Network } from '../net/network.ts';
import { explainFailure, isAnswer, tokenTooLarge } from './failures.ts';
import type { CallResult, GrpcChannel } from './grpc-channel.ts';
import type { Method, Request, Response } from './messages.ts';

/** A controller takes 8 KiB of headers, and the others need some of that. */
const MAX_SAFE_AUTHORIZATION_BYTES = 7 * 1024;
/** A controller answers this from ZooKeeper, so also while the segment stores are down. */
const CHEAPEST_METHOD = 'getControllerServerList';

export interface CallLimits {
  readonly timeoutMs: number;
  /** Cancels the call. */
  readonly signal?: AbortSignal;
}

/** Makes single calls to given controllers, with the user's credentials, and explains their failures. */
export class Caller {
  readonly #network: Network;
  readonly #credentials: Credentials | undefined;
  readonly #seeds: readonly Address[];
  readonly #channels = new Map<string, GrpcChannel>();
  /** gRPC takes a while to load. Only a process that makes a client pays for that, beside its other start-up work. */
  readonly #grpc = import('./grpc-channel.ts');
  #clusterHasAnswered = false;

  /** `seeds` are the addresses that the user gave. */
  constructor(seeds: readonly Address[], network: Network, credentials: Credentials | undefined) {
    this.#seeds = seeds;
    this.#network = network;
    this.#credentials = credentials;
    // A failure to load is met by the first call.
    this.#grpc.catch(() => {});
    network.signal.addEventListener('abort', () => {
      for (const channel of this.#channels.values()) channel.close();
    });
  }

  async call<M extends Method>(
    address: Address,
    method: M,
    request: Request<M>,
    limits: CallLimits,
    mayRenewCredentials = true,
  ): Promise<Response<M>> {
    const [network, credentials] = [this.#network, this.#credentials];
    const authorization = await this.#authorization();
    const result = await this.#send(address, method, request, authorization, limits);
    if ('response' in result) return result.response;
    limits.signal?.throwIfAborted();
    const call = { method, request, address, network, credentials, clusterHasAnswered: this.#clusterHasAnswered };
    const wasTurnedAway = !isAnswer(result) && result.failure.status !== 'DEADLINE_EXCEEDED';
    if (authorization && wasTurnedAway && (await this.#isTooLarge(authorization, address, limits))) {
      throw tokenTooLarge(authorization.length, call);
    }
    const error = explainFailure(result.failure, { ...call, isDiscovered: this.#isDiscovered(address) });
    if (error.code !== 'bad-credentials' || !credentials?.invalidate || !mayRenewCredentials) throw error;
    credentials.invalidate();
    return this.call(address, method, request, limits, false);
  }

  /** Whether a controller lets a call go unanswered for this long. Even a refusal is an answer. */
  async isSilent(address: Address, limits: CallLimits): Promise<boolean> {
    const result = await this.#send(address, CHEAPEST_METHOD, {}, await this.#authorization(), limits);
    return 'failure' in result && result.failure.status === 'DEADLINE_EXCEEDED';
  }

  async #authorization(): Promise<string | undefined> {
    const authorization = await this.#credentials?.authorization(this.#network.signal);
    if (authorization === undefined || /^[ -~]+$/.test(authorization)) return authorization;
    // A header cannot hold it, and the refusal from further down could show the value.
    const message = `There is a line break or a character outside ASCII in ${this.#credentials?.description}. Remove it.`;
    throw new PravegaError('bad-credentials', message);
  }

  /** Servers turn large headers away in many ways, and most look like an outage. So it is tried with and without. */
  async #isTooLarge(authorization: string, address: Address, limits: CallLimits): Promise<boolean> {
    if (authorization.length <= MAX_SAFE_AUTHORIZATION_BYTES) return false;
    const send = (header: string | undefined): Promise<CallResult<typeof CHEAPEST_METHOD>> =>
      this.#send(address, CHEAPEST_METHOD, {}, header, { ...limits, timeoutMs: this.#network.silenceTimeoutMs });
    // Without it both before and after, or a server that has just gone down would seem to refuse it.
    return isAnswer(await send(undefined)) && !isAnswer(await send(authorization)) && isAnswer(await send(undefined));
  }

  async #send<M extends Method>(
    address: Address,
    method: M,
    request: Request<M>,
    authorization: string | undefined,
    { timeoutMs, signal }: CallLimits,
  ): Promise<CallResult<M>> {
    const channel = await this.#channelTo(address);
    signal?.throwIfAborted();
    const result = await channel.call(method, request, authorization, timeoutMs, signal);
    this.#clusterHasAnswered ||=
      'response' in result || (isAnswer(result) && result.failure.status !== 'UNIMPLEMENTED');
    return result;
  }

  async #channelTo(address: Address): Promise<GrpcChannel> {
    const { GrpcChannel } = await this.#grpc;
    const { tls, signal } = this.#network;
    signal.throwIfAborted();
    const key = formatAddress(address);
    if (!this.#channels.has(key)) {
      // Controllers list each other by their IP addresses, and share a certificate for the name that users know.
      const names = this.#isDiscovered(address) ? [...this.#seeds, address].map(({ host }) => host) : undefined;
      this.#channels.set(key, new GrpcChannel(address, tls && names ? acceptingNames(tls, names) : tls));
    }
    return this.#channels.get(key)!;
  }

  #isDiscovered({ host, port }: Address): boolean {
    return !this.#seeds.some((seed) => seed.host === host && seed.port === port);
  }
}
