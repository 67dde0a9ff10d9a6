import type { OnReadOpts, Socket } from 'node:net';
import { PravegaError, type PravegaErrorCode, reasonOf } from '../model/errors.ts';
import { type Address, formatAddress } from '../net/address.ts';
import { explainTlsFailure, type Network, openSocket } from '../net/network.ts';
import type { Frame } from '../wire/bytes.ts';
import { FrameDecoder } from '../wire/frame-decoder.ts';
import { decodeReply, type Reply } from '../wire/replies.ts';
import { hello, keepAlive } from '../wire/requests.ts';

/**
 * Silence is counted in timer ticks, not read off a clock. A process that was busy or suspended for a long time has
 * then seen one tick, and does not mistake its own absence for the server's.
 */
const TICKS_PER_TIMEOUT = 6;
/** A keep-alive goes out after two ticks, and its echo has one more to come. */
const MAX_TICKS_WHILE_RESPONSIVE = 3;
/** By default three minutes, which is also how long Pravega's own client waits. */
const MAX_TICKS_WHILE_THROTTLED = 6 * TICKS_PER_TIMEOUT;

/** Copying a frame up to this size costs less than writing its pieces one by one. */
const MAX_JOINED_BYTES = 4 * 1024;

/** The request id for frames whose replies go to `onReply`. */
export const UNTRACKED = 0n;

/** An overloaded store stops reading a writer's connection, keep-alives included. This tells that from its death. */
export interface ThrottleWatch {
  /** A connection to the same store that carries no appends. */
  witness(): Connection;
  /** Called once for a silence that is taken for throttling. */
  onThrottled(): void;
}

interface PendingRequest {
  resolve(reply: Reply): void;
  reject(error: unknown): void;
}

/**
 * One socket to a segment store, usable at once and until it fails. It never stops reading: callers bound their memory
 * by how much they ask for, so a slow one cannot hold up the others or the keep-alives.
 */
export class Connection {
  /** Names the server in a sentence. */
  readonly server: string;
  /** Takes the replies that no `request` waits for. */
  onReply: (reply: Reply) => void = () => {};
  onFailure: () => void = () => {};

  readonly #address: Address;
  readonly #network: Network;
  readonly #throttleWatch: ThrottleWatch | undefined;
  readonly #socket: Socket;
  readonly #timer: NodeJS.Timeout;
  readonly #pending = new Map<bigint, PendingRequest>();
  readonly #onClientClosed = (): void => this.fail(this.#network.signal.reason);
  #lastRequestId = UNTRACKED;
  #silentTicks = 0;
  #wireVersion: number | undefined;
  #failure: { readonly error: unknown } | undefined;

  constructor(address: Address, network: Network, throttleWatch?: ThrottleWatch) {
    network.signal.throwIfAborted();
    this.server = `the segment store of the ${network.label} at ${formatAddress(address)}`;
    this.#address = address;
    this.#network = network;
    this.#throttleWatch = throttleWatch;
    this.#socket = openSocket(address, network.tls, { onread: this.#reader() });
    this.#socket.setNoDelay(true);
    this.#socket.on('error', (error) => {
      this.fail(explainTlsFailure(error, this.server, address) ?? this.#lost(reasonOf(error)));
    });
    this.#socket.on('close', () => this.fail(this.#lost('the server closed it')));
    this.#timer = setInterval(() => this.#tick(), network.silenceTimeoutMs / TICKS_PER_TIMEOUT);
    network.signal.addEventListener('abort', this.#onClientClosed);
    this.send(hello());
  }

  get failed(): boolean {
    return this.#failure !== undefined;
  }

  /** The newest version of the protocol that the server speaks. It says so before it answers anything else. */
  get wireVersion(): number | undefined {
    return this.#wireVersion;
  }

  throwIfFailed(): void {
    if (this.#failure) throw this.#failure.error;
  }

  /** Sends one frame and waits for the reply that bears its id. Aborting only stops the waiting. */
  request(build: (id: bigint) => Frame, signal?: AbortSignal): Promise<Reply> {
    const id = ++this.#lastRequestId;
    const abandon = (): void => this.#pending.get(id)?.reject(signal?.reason);
    return new Promise<Reply>((resolve, reject) => {
      this.throwIfFailed();
      signal?.throwIfAborted();
      signal?.addEventListener('abort', abandon);
      this.#pending.set(id, { resolve, reject });
      this.send(build(id));
    }).finally(() => {
      this.#pending.delete(id);
      signal?.removeEventListener('abort', abandon);
    });
  }

  send(frame: Frame): void {
    if (this.#failure) return;
    if (frame.reduce((sum, piece) => sum + piece.length, 0) <= MAX_JOINED_BYTES) {
      this.#socket.write(Buffer.concat(frame));
      return;
    }
    this.#socket.cork();
    for (const piece of frame) this.#socket.write(piece);
    this.#socket.uncork();
  }

  close(): void {
    this.fail(this.#lost('the client closed it'));
  }

  /** Ends the connection, and with it every request that waits. */
  fail(error: unknown): void {
    if (this.#failure) return;
    this.#failure = { error };
    clearInterval(this.#timer);
    this.#network.signal.removeEventListener('abort', this.#onClientClosed);
    this.#socket.destroy();
    for (const request of this.#pending.values()) request.reject(error);
    this.onFailure();
  }

  #reader(): OnReadOpts {
    const decoder = new FrameDecoder((type, payload) => this.#dispatch(decodeReply(type, payload)));
    return {
      buffer: () => decoder.space(),
      callback: (length) => {
        this.#silentTicks = 0;
        try {
          if (!this.#failure) decoder.received(length);
        } catch (error) {
          const problem = `Cannot understand ${this.server} (${reasonOf(error)}).`;
          this.fail(
            this.#passing('protocol-error', `${problem} Check the address that it publishes, and its use of TLS.`),
          );
        }
        return true;
      },
    };
  }

  #dispatch(reply: Reply): void {
    if (this.#failure || reply.type === 'keep-alive') return;
    if (reply.type === 'hello') {
      this.#wireVersion = reply.wireVersion;
    } else if (reply.type === 'token-refused') {
      // The reply does not say reliably which request it answers, so all of them start again.
      this.fail(
        reply.expired
          ? this.#passing('token-expired', `An access token had expired when it reached ${this.server}.`)
          : this.#passing('token-rejected', `An access token was rejected by ${this.server}.`),
      );
    } else {
      const request = this.#pending.get(reply.id!);
      if (request) request.resolve(reply);
      else this.onReply(reply);
    }
  }

  #tick(): void {
    const ticks = ++this.#silentTicks;
    // Asked before the time is up, so that the witness can connect.
    const isThrottled = ticks > MAX_TICKS_WHILE_RESPONSIVE && this.#storeAnswersElsewhere();
    if (ticks > (isThrottled ? MAX_TICKS_WHILE_THROTTLED : TICKS_PER_TIMEOUT)) {
      this.fail(
        this.#lost(`no answer for ${((ticks - 1) * this.#network.silenceTimeoutMs) / TICKS_PER_TIMEOUT / 1000} s`),
      );
    } else if (ticks > 1) {
      if (ticks === TICKS_PER_TIMEOUT + 1) this.#throttleWatch?.onThrottled();
      this.send(keepAlive());
    }
  }

  #storeAnswersElsewhere(): boolean {
    if (!this.#throttleWatch || this.#wireVersion === undefined) return false;
    const witness = this.#throttleWatch.witness();
    return witness.#wireVersion !== undefined && witness.#silentTicks <= MAX_TICKS_WHILE_RESPONSIVE;
  }

  #lost(reason: string): PravegaError {
    return this.#passing(
      'connection-lost',
      this.#wireVersion !== undefined
        ? `The connection to ${this.server} was lost (${reason}).`
        : `Cannot reach ${this.server} (${reason}). Check that it is up, and that the address it publishes can be reached from here.`,
    );
  }

  #passing(code: PravegaErrorCode, message: string): PravegaError {
    return new PravegaError(code, message, { retryable: true, address: formatAddress(this.#address) });
  }
}
