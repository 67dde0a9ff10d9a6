import { renewalTime } from '../auth/jwt.ts';
import type { Controller } from '../controller/controller.ts';
import { Access } from '../controller/messages.ts';
import type { Lifetime } from '../lifetime.ts';
import { isPravegaError, PravegaError } from '../model/errors.ts';
import { formatStreamName, type SegmentRef, segmentName } from '../model/names.ts';
import { type Address, formatAddress } from '../net/address.ts';
import type { Network } from '../net/network.ts';
import { Connection } from './connection.ts';
import { confirmEnd, confirmLoss } from './second-opinion.ts';
import { type AccessToken, SegmentLink } from './segment-link.ts';

/** A stream that scales for months leaves ever more segments behind. The oldest addresses are forgotten. */
const MAX_REMEMBERED_ADDRESSES = 10_000;
/** One rejection may be another request's, or follow a change of signing key. More mean a lasting fault. */
const MAX_TOKEN_REJECTIONS = 3;

/** Finds the store that serves a segment, gets a token for it, and connects. */
export class SegmentStores {
  readonly #controller: Controller;
  readonly #network: Network;
  readonly #lifetime: Lifetime;
  readonly #addresses = new Map<string, Address>();
  readonly #tokens = new Map<string, AccessToken>();
  readonly #tokenRequests = new Map<string, Promise<AccessToken>>();
  readonly #sharedConnections = new Map<string, Connection>();

  constructor(controller: Controller, network: Network, lifetime: Lifetime) {
    this.#controller = controller;
    this.#network = network;
    this.#lifetime = lifetime;
  }

  /** Runs `attempt`, with retries, on the connection that all readers of the segment's store share. */
  reading<T>(segment: SegmentRef, attempt: (link: SegmentLink) => Promise<T>, signal?: AbortSignal): Promise<T> {
    return this.retrying(segment, async () => attempt(await this.#sharedLink(segment)), signal);
  }

  /**
   * A link on a new connection, which the caller closes. Writers share none, because the server answers most trouble
   * with an append, and the expiry of its token, by closing the connection.
   */
  async openForWriting(segment: SegmentRef): Promise<SegmentLink> {
    const { token, address } = await this.#locate(segment, Access.readWrite);
    const connection: Connection = new Connection(address, this.#network, {
      witness: () => this.#sharedConnection(address),
      onThrottled: () =>
        this.#lifetime.noteWait(
          `Appends to ${segmentName(segment)} are held up by ${connection.server}, which is alive and probably overloaded. Waiting for it.`,
        ),
    });
    return new SegmentLink(segment, connection, token);
  }

  /** Fails with a passing fault unless the link's segment really ends at `offset`. */
  confirmEnd(link: SegmentLink, offset: bigint, signal: AbortSignal): Promise<void> {
    return confirmEnd(this.#controller, this.#lifetime, link, offset, signal);
  }

  /**
   * Retries `attempt`, each time forgetting the address or token that may have caused the failure. That a segment is
   * missing or truncated counts as a passing fault until the controller agrees.
   */
  retrying<T>(segment: SegmentRef, attempt: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    let rejections = 0;
    return this.#lifetime.retrying(async () => {
      try {
        return await attempt().catch(async (error: unknown) => {
          throw await confirmLoss(this.#controller, segment, error);
        });
      } catch (error) {
        if (!isPravegaError(error) || !error.retryable) throw error;
        this.#addresses.delete(addressKey(segment));
        if (error.code === 'connection-lost') this.#forgetStore(error.context.address);
        for (const access of Object.values(Access)) this.#tokens.delete(tokenKey(segment, access));
        if (error.code !== 'token-rejected' || ++rejections < MAX_TOKEN_REJECTIONS) throw error;
        const advice = 'Check that the controller has authentication on, and the same token signing key as the store.';
        throw new PravegaError('token-rejected', `${error.message} ${advice}`, error.context);
      }
    }, signal);
  }

  /** Its other segments have probably moved too, and each would wait out the same silence to learn that. */
  #forgetStore(store: string | undefined): void {
    for (const [key, address] of this.#addresses) if (formatAddress(address) === store) this.#addresses.delete(key);
  }

  async #sharedLink(segment: SegmentRef): Promise<SegmentLink> {
    const { token, address } = await this.#locate(segment, Access.read);
    return new SegmentLink(segment, this.#sharedConnection(address), token);
  }

  #sharedConnection(address: Address): Connection {
    const key = formatAddress(address);
    let connection = this.#sharedConnections.get(key);
    if (!connection) {
      connection = new Connection(address, this.#network);
      connection.onFailure = () => this.#sharedConnections.delete(key);
      this.#sharedConnections.set(key, connection);
    }
    return connection;
  }

  /** Asks for both at once. Where both fail, the token's failure says more. */
  async #locate(segment: SegmentRef, access: Access): Promise<{ token: AccessToken; address: Address }> {
    const [token, address] = [this.#token(segment, access), this.#address(segment)];
    address.catch(() => {});
    return { token: await token, address: await address };
  }

  async #address(segment: SegmentRef): Promise<Address> {
    const key = addressKey(segment);
    const known = this.#addresses.get(key);
    if (known) return known;
    const address = await this.#controller.attempt('getURI', { stream: segment.stream, id: segment.id });
    if (this.#addresses.size >= MAX_REMEMBERED_ADDRESSES) this.#addresses.delete(this.#addresses.keys().next().value!);
    this.#addresses.set(key, address);
    return address;
  }

  async #token(segment: SegmentRef, access: Access): Promise<AccessToken> {
    const key = tokenKey(segment, access);
    const known = this.#tokens.get(key);
    if (known && Date.now() < known.renewAt) return known;
    // All of a stream's segments ask at the same moment, and one token serves them.
    const request =
      this.#tokenRequests.get(key) ??
      this.#controller
        .attempt('getDelegationToken', { ...segment.stream, access })
        .then(({ token: text }) => {
          const token = { text, renewAt: renewalTime(text) };
          this.#tokens.set(key, token);
          return token;
        })
        .finally(() => this.#tokenRequests.delete(key));
    this.#tokenRequests.set(key, request);
    return request;
  }
}

/** A transaction's segment lives with its parent. */
function addressKey({ stream, id }: SegmentRef): string {
  return segmentName({ stream, id });
}

function tokenKey(segment: SegmentRef, access: Access): string {
  return `${access} ${formatStreamName(segment.stream)}`;
}
