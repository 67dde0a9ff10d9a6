import { abortable } from '@pravega-stream-tools/base';
import type { Lifetime } from '../lifetime.ts';
import { isPravegaError, type PravegaError } from '../model/errors.ts';
import { type Address, type ControllerUri, formatAddress } from '../net/address.ts';
import type { Network } from '../net/network.ts';
import type { CallOptions, ClientOptions } from '../options.ts';
import { CallSlots } from './call-slots.ts';
import { Caller } from './caller.ts';
import { AmbiguousFailure, controllerSilent } from './failures.ts';
import { findController } from './first-contact.ts';
import type { Method, Request, Response } from './messages.ts';

export const DEFAULT_CONNECT_TIMEOUT_MS = 15_000;
/** Enough to hide the latency. A stream of thousands of segments would otherwise swamp a controller or its ingress. */
const MAX_CALLS_IN_FLIGHT = 16;
/** These answer only when the work is done on every segment, so they get a multiple of the usual time. */
const SLOW_METHODS: readonly Method[] = [
  'createStream',
  'updateStream',
  'truncateStream',
  'sealStream',
  'deleteStream',
];
const SLOW_METHOD_FACTOR = 10;
/** The share of the usual time after which a controller that is busy with a slow call is asked for a sign of life. */
const SIGN_OF_LIFE_SHARE = 1 / 6;
const ATTEMPTS_BEFORE_REFUSAL = 3;
const REFUSAL_DELAY_MS = 200;

/** Calls one controller at a time, and moves on to the next when that one cannot be reached. */
export class Controller {
  readonly #uri: ControllerUri;
  readonly #network: Network;
  readonly #lifetime: Lifetime;
  readonly #caller: Caller;
  readonly #connectTimeoutMs: number;
  readonly #slots = new CallSlots(MAX_CALLS_IN_FLIGHT);
  /** The first is the one in use. */
  #addresses: readonly Address[];
  #connected: Promise<void> | undefined;
  #discoveryDue: boolean;

  constructor(uri: ControllerUri, network: Network, lifetime: Lifetime, options: ClientOptions) {
    this.#uri = uri;
    this.#network = network;
    this.#lifetime = lifetime;
    this.#caller = new Caller(uri.addresses, network, options.credentials);
    this.#connectTimeoutMs = options.connectTimeoutMs ?? DEFAULT_CONNECT_TIMEOUT_MS;
    this.#addresses = uri.addresses;
    this.#discoveryDue = uri.discover;
  }

  connect(): Promise<void> {
    this.#connected ??= abortable(this.#makeContact(), this.#network.signal).catch((error) => {
      this.#connected = undefined;
      throw error;
    });
    return this.#connected;
  }

  /** Calls until a controller answers. */
  call<M extends Method>(method: M, request: Request<M>, options: CallOptions = {}): Promise<Response<M>> {
    return this.#lifetime.retrying(() => this.attempt(method, request, options), options.signal);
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
          return await this.attempt(method, request, options);
        } catch (error) {
          if (!(error instanceof AmbiguousFailure)) throw error;
        }
        await this.#lifetime.sleep(REFUSAL_DELAY_MS, options.signal);
      }
      await this.#probe(this.#addresses[0]!, this.#network.silenceTimeoutMs);
      throw refusal();
    }, options.signal);
  }

  /** Calls once, for a caller with a retry loop of its own. The signal only keeps a waiting call from being sent. */
  async attempt<M extends Method>(method: M, request: Request<M>, { signal }: CallOptions = {}): Promise<Response<M>> {
    await this.connect();
    return this.#slots.run(async () => {
      signal?.throwIfAborted();
      const address = this.#addresses[0]!;
      try {
        const response = await (SLOW_METHODS.includes(method)
          ? this.#callSlow(address, method, request)
          : this.#caller.call(address, method, request, { timeoutMs: this.#network.silenceTimeoutMs }));
        if (this.#discoveryDue) void this.#discover(address, this.#network.silenceTimeoutMs);
        return response;
      } catch (error) {
        if (isPravegaError(error, 'controller-unreachable', 'controller-failed')) this.#moveOnFrom(address);
        throw error;
      }
    });
  }

  /** Of the many calls that may fail together, only the first moves on. */
  #moveOnFrom(address: Address): void {
    if (formatAddress(this.#addresses[0]!) !== formatAddress(address)) return;
    this.#addresses = [...this.#addresses.slice(1), address];
    this.#discoveryDue = this.#uri.discover;
  }

  /** Waits long for the answer, but no longer than usual for a controller that has gone silent altogether. */
  async #callSlow<M extends Method>(address: Address, method: M, request: Request<M>): Promise<Response<M>> {
    const timeoutMs = this.#network.silenceTimeoutMs;
    const end = new AbortController();
    const { signal } = end;
    const watch = setInterval(async () => {
      // What keeps this from being asked is no sign of silence.
      const isSilent = await this.#caller.isSilent(address, { timeoutMs, signal }).catch(() => false);
      if (isSilent) end.abort(controllerSilent(address, this.#network));
    }, timeoutMs * SIGN_OF_LIFE_SHARE);
    try {
      return await this.#caller.call(address, method, request, { timeoutMs: timeoutMs * SLOW_METHOD_FACTOR, signal });
    } finally {
      clearInterval(watch);
      end.abort();
    }
  }

  async #makeContact(): Promise<void> {
    const limitMs = Math.min(this.#connectTimeoutMs, this.#network.silenceTimeoutMs);
    const found = await findController({
      addresses: this.#addresses,
      timeoutMs: this.#connectTimeoutMs,
      lifetime: this.#lifetime,
      probe: (address, timeoutMs) => this.#probe(address, Math.min(timeoutMs, limitMs)),
    });
    this.#addresses = [found, ...this.#addresses.filter((address) => address !== found)];
    if (this.#discoveryDue) await this.#discover(found, limitMs);
  }

  /** Any call shows whether the address, the certificate and the credentials are good, even one that is not permitted. */
  async #probe(address: Address, timeoutMs: number): Promise<void> {
    try {
      await this.#caller.call(address, 'checkScopeExists', { scope: '_system' }, { timeoutMs });
    } catch (error) {
      if (!isPravegaError(error, 'permission-denied')) throw error;
    }
  }

  /** Learns of the other controllers. The seeds stay, and serve alone where there is no list, as in standalone. */
  async #discover(address: Address, timeoutMs: number): Promise<void> {
    this.#discoveryDue = false;
    const list = await this.#caller.call(address, 'getControllerServerList', {}, { timeoutMs }).catch(() => undefined);
    if (!list) return;
    const all = [this.#addresses[0]!, ...list.addresses, ...this.#uri.addresses];
    this.#addresses = [...new Map(all.map((each) => [formatAddress(each), each])).values()];
  }
}
