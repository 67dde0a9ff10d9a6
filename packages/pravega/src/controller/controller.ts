import { abortable } from '@pravega-stream-tools/base';
import type { Credentials } from '../auth/credentials.ts';
import type { Lifetime } from '../lifetime.ts';
import { isPravegaError, PravegaError } from '../model/errors.ts';
import { type Address, type ControllerUri, formatAddress } from '../net/address.ts';
import type { Network } from '../net/network.ts';
import type { CallOptions, ClientOptions } from '../options.ts';
import { AmbiguousFailure, explainFailure } from './failures.ts';
import type { GrpcChannel } from './grpc-channel.ts';
import type { Method, Request, Response } from './messages.ts';

const DEFAULT_CONNECT_TIMEOUT_MS = 10_000;
/** The share of the connect timeout in which a refused connection is tried again. */
const CONNECT_RETRY_SHARE = 0.2;
const CONNECT_RETRY_DELAY_MS = 250;
/** These answer only when the work is done on every segment, so they get a multiple of the usual time. */
const SLOW_METHODS: readonly Method[] = [
  'createStream',
  'updateStream',
  'truncateStream',
  'sealStream',
  'deleteStream',
];
const SLOW_METHOD_FACTOR = 10;
const ATTEMPTS_BEFORE_REFUSAL = 3;
const REFUSAL_DELAY_MS = 200;

/** Calls one controller at a time, and moves on to the next when that one cannot be reached. */
export class Controller {
  readonly #uri: ControllerUri;
  readonly #network: Network;
  readonly #lifetime: Lifetime;
  readonly #credentials: Credentials | undefined;
  readonly #connectTimeoutMs: number;
  readonly #channels = new Map<string, GrpcChannel>();
  /** gRPC takes a while to load. Only a process that makes a client pays for that, beside its other start-up work. */
  readonly #grpc = import('./grpc-channel.ts');
  /** The first is the one in use. */
  #addresses: readonly Address[];
  #connected: Promise<void> | undefined;
  #discoveryDue: boolean;

  constructor(uri: ControllerUri, network: Network, lifetime: Lifetime, options: ClientOptions) {
    this.#uri = uri;
    this.#network = network;
    this.#lifetime = lifetime;
    this.#credentials = options.credentials;
    this.#connectTimeoutMs = options.connectTimeoutMs ?? DEFAULT_CONNECT_TIMEOUT_MS;
    this.#addresses = uri.addresses;
    this.#discoveryDue = uri.discover;
    // A failure to load is met by the first call.
    this.#grpc.catch(() => {});
    network.signal.addEventListener('abort', () => {
      for (const channel of this.#channels.values()) channel.close();
    });
  }

  connect(): Promise<void> {
    this.#connected ??= abortable(this.#findController(), this.#network.signal).catch((error) => {
      this.#connected = undefined;
      throw error;
    });
    return this.#connected;
  }

  /** Calls until a controller answers. */
  call<M extends Method>(method: M, request: Request<M>, options: CallOptions = {}): Promise<Response<M>> {
    return this.#lifetime.retrying(() => this.attempt(method, request), options.signal);
  }

  /**
   * Like `call`, for arguments that the controller may never accept. It counts as a refusal when the call fails several
   * times, in a way that could be one, while the controller is otherwise well.
   */
  callRefusable<M extends Method>(
    method: M,
    request: Request<M>,
    refusal: () => PravegaError,
    options: CallOptions = {},
  ): Promise<Response<M>> {
    return this.#lifetime.retrying(async () => {
      for (let attempts = 0; attempts < ATTEMPTS_BEFORE_REFUSAL; attempts++) {
        try {
          return await this.attempt(method, request);
        } catch (error) {
          if (!(error instanceof AmbiguousFailure)) throw error;
        }
        await this.#lifetime.sleep(REFUSAL_DELAY_MS, options.signal);
      }
      await this.#probe(this.#addresses[0]!, this.#network.silenceTimeoutMs);
      throw refusal();
    }, options.signal);
  }

  /** Calls once, for a caller with a retry loop of its own. */
  async attempt<M extends Method>(method: M, request: Request<M>): Promise<Response<M>> {
    await this.connect();
    const address = this.#addresses[0]!;
    const timeoutMs = this.#network.silenceTimeoutMs * (SLOW_METHODS.includes(method) ? SLOW_METHOD_FACTOR : 1);
    try {
      const response = await this.#callAt(address, method, request, timeoutMs);
      if (this.#discoveryDue) void this.#discover(address);
      return response;
    } catch (error) {
      if (isPravegaError(error, 'controller-unreachable', 'controller-failed') && this.#addresses[0] === address) {
        this.#addresses = [...this.#addresses.slice(1), address];
        this.#discoveryDue = this.#uri.discover;
      }
      throw error;
    }
  }

  async #findController(): Promise<void> {
    const start = performance.now();
    const elapsedMs = (): number => performance.now() - start;
    for (;;) {
      const probes = this.#addresses.map((address) => this.#probe(address, this.#connectTimeoutMs - elapsedMs()));
      const found = await Promise.any(probes).catch((all: AggregateError) => all);
      if (!(found instanceof AggregateError)) {
        this.#addresses = [found, ...this.#addresses.filter((address) => address !== found)];
        if (this.#discoveryDue) await this.#discover(found, this.#connectTimeoutMs - elapsedMs());
        return;
      }
      const lasting = found.errors.find((error) => !isPravegaError(error) || !error.retryable);
      if (lasting) throw lasting;
      if (elapsedMs() >= this.#connectTimeoutMs * CONNECT_RETRY_SHARE) {
        const errors: PravegaError[] = found.errors;
        const messages = new Set(errors.map((error) => error.message));
        // Not retryable: an address that has never worked is more likely wrong than down.
        throw new PravegaError(errors[0]!.code, [...messages].join(' '), errors[0]!.context);
      }
      await this.#lifetime.sleep(CONNECT_RETRY_DELAY_MS);
    }
  }

  /** Any call shows whether the address, the certificate and the credentials are good, even one that is not permitted. */
  async #probe(address: Address, timeoutMs: number): Promise<Address> {
    try {
      await this.#callAt(address, 'checkScopeExists', { scope: '_system' }, timeoutMs);
    } catch (error) {
      if (!isPravegaError(error, 'permission-denied')) throw error;
    }
    return address;
  }

  /** Learns of the other controllers. The seeds stay, and serve alone where there is no list, as in standalone. */
  async #discover(address: Address, timeoutMs: number = this.#network.silenceTimeoutMs): Promise<void> {
    this.#discoveryDue = false;
    const list = await this.#callAt(address, 'getControllerServerList', {}, timeoutMs).catch(() => undefined);
    if (!list) return;
    const all = [this.#addresses[0]!, ...list.addresses, ...this.#uri.addresses];
    this.#addresses = [...new Map(all.map((each) => [formatAddress(each), each])).values()];
  }

  async #callAt<M extends Method>(
    address: Address,
    method: M,
    request: Request<M>,
    timeoutMs: number,
    mayRenewCredentials = true,
  ): Promise<Response<M>> {
    const network = this.#network;
    const credentials = this.#credentials;
    const authorization = await credentials?.authorization(network.signal);
    if (authorization !== undefined && !/^[ -~]+$/.test(authorization)) {
      // A header cannot hold it, and the refusal from further down could show the value.
      const message = `There is a line break or a character outside ASCII in ${credentials?.description}. Remove it.`;
      throw new PravegaError('bad-credentials', message);
    }
    const { GrpcChannel } = await this.#grpc;
    network.signal.throwIfAborted();
    const key = formatAddress(address);
    const channel = this.#channels.get(key) ?? new GrpcChannel(address, network.tls);
    this.#channels.set(key, channel);
    const result = await channel.call(method, request, authorization, timeoutMs);
    if ('response' in result) return result.response;
    const error = explainFailure(result.failure, { method, request, address, network, credentials });
    if (error.code === 'bad-credentials' && credentials?.invalidate && mayRenewCredentials) {
      credentials.invalidate();
      return this.#callAt(address, method, request, timeoutMs, false);
    }
    // The old channel could keep a dead socket.
    if (
      (error.code === 'controller-unreachable' || error.code.startsWith('tls-')) &&
      this.#channels.get(key) === channel
    ) {
      this.#channels.delete(key);
      channel.close();
    }
    throw error;
  }
}
