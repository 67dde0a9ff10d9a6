// grpc-js keeps its sockets to itself: it reduces their errors to text, and closing a channel leaves one open that is
// still connecting, which keeps the process alive. A resolver and credentials of our own put them within reach.
import { setMaxListeners } from 'node:events';
import type { Socket } from 'node:net';
import { CallCredentials, ChannelCredentials, type ChannelOptions, experimental } from '@grpc/grpc-js';
import { type Address, formatAddress } from '../net/address.ts';
import { openSocket, type TlsSettings } from '../net/network.ts';

const SCHEME = 'pravega-controller';
const DIAL_OPTION = 'pravega.dial';
/** Node leaves a listener on the signal for each socket, and behind an ingress they would pile up for months. */
const MAX_SOCKETS_PER_CHANNEL = 16;

/** What grpc-js hands to `net.connect`. */
interface Dial extends Address {
  readonly signal: AbortSignal;
}

/** Leaves the host's name to Node, which looks it up for each connection, just as for a segment store. */
class PassThroughResolver implements experimental.Resolver {
  readonly #announce: () => void;
  #announcement: NodeJS.Immediate | undefined;

  static getDefaultAuthority({ path }: experimental.GrpcUri): string {
    return path;
  }

  constructor(_target: experimental.GrpcUri, listener: experimental.ResolverListener, options: ChannelOptions) {
    const dial: Dial = options[DIAL_OPTION];
    this.#announce = () => listener(experimental.statusOrFromValue([{ addresses: [dial] }]), {}, null, '');
  }

  updateResolution(): void {
    this.#announcement ??= setImmediate(this.#announce);
  }

  destroy(): void {
    clearImmediate(this.#announcement);
    this.#announcement = undefined;
  }
}

experimental.registerResolver(SCHEME, PassThroughResolver);

/** The sockets of one channel. Make the channel with `target`, with this as its credentials, and with `options`. */
export class ChannelSockets extends ChannelCredentials {
  readonly target: string;
  readonly options: ChannelOptions;
  /** Why the newest connection failed before it could carry a call, if TLS was the reason. */
  handshakeError: unknown;
  readonly #address: Address;
  readonly #tls: TlsSettings | undefined;
  readonly #destroying = new AbortController();
  #sockets = 0;

  constructor(address: Address, tls: TlsSettings | undefined) {
    super();
    this.#address = address;
    this.#tls = tls;
    setMaxListeners(0, this.#destroying.signal);
    const dial: Dial = { host: address.host, port: address.port, signal: this.#destroying.signal };
    this.target = `${SCHEME}:${formatAddress(address)}`;
    this.options = {
      [DIAL_OPTION]: dial,
      // Segment stores cannot be reached through an HTTP proxy, so `https_proxy` and its like do not apply here either.
      'grpc.enable_http_proxy': 0,
      // A new channel must mean a new socket, or a dead one would be inherited.
      'grpc.use_local_subchannel_pool': 1,
    };
  }

  /** The channel should give way to a new one. */
  get isWornOut(): boolean {
    return this.#sockets >= MAX_SOCKETS_PER_CHANNEL;
  }

  destroy(): void {
    this.#destroying.abort();
  }

  _isSecure(): boolean {
    return this.#tls !== undefined;
  }

  _equals(other: ChannelCredentials): boolean {
    return other === this;
  }

  _createSecureConnector(): experimental.SecureConnector {
    return {
      connect: async (socket) => ({ socket: await this.#adopt(socket), secure: this._isSecure() }),
      waitForReady: async () => {},
      getCallCredentials: () => CallCredentials.createEmpty(),
      destroy: () => {},
    };
  }

  async #adopt(plain: Socket): Promise<Socket> {
    this.#sockets++;
    plain.on('error', () => {});
    const socket = this.#tls ? await this.#secure(plain, this.#tls) : plain;
    // After a GOAWAY and its last call, HTTP/2 only half closes the socket, and the server may never close the rest.
    return socket.once('finish', () => socket.destroy());
  }

  #secure(plain: Socket, tls: TlsSettings): Promise<Socket> {
    this.handshakeError = undefined;
    const socket = openSocket(this.#address, tls, { socket: plain, ALPNProtocols: ['h2'] });
    return new Promise<Socket>((resolve, reject) => {
      socket.once('secureConnect', () => resolve(socket)).on('error', reject);
      socket.once('close', () => reject(new Error('the connection was closed')));
    }).catch((error: unknown) => {
      this.handshakeError = error;
      throw error;
    });
  }
}
