import { abortable } from '@pravega-stream-tools/base';
import { isPravegaError, PravegaError } from '../model/errors.ts';
import type { SegmentRef } from '../model/names.ts';
import type { CallOptions } from '../options.ts';
import type { SegmentLink } from '../store/segment-link.ts';
import type { SegmentStores } from '../store/segment-stores.ts';
import { frame } from '../wire/bytes.ts';
import { appendAt, newWriterId } from '../wire/requests.ts';
import { MAX_APPEND_BYTES } from './large-event.ts';

const EVENT_TYPE = 0;

interface Append {
  readonly data: Buffer;
  readonly offset: bigint;
  readonly eventNumber: bigint;
  readonly signal: AbortSignal | undefined;
  /** It went out on a connection that was lost, so it may be stored already, or still be on its way. */
  inDoubt: boolean;
}

/** Compare-and-set on the length of a segment. Appends are made one at a time, in the order of the calls. */
export class ConditionalWriter {
  readonly #stores: SegmentStores;
  readonly #segment: SegmentRef;
  readonly #writer = newWriterId();
  #link: SegmentLink | undefined;
  #lastEventNumber = 0n;
  #previous: Promise<unknown> = Promise.resolve();
  #closed = false;

  constructor(stores: SegmentStores, segment: SegmentRef) {
    this.#stores = stores;
    this.#segment = segment;
  }

  /**
   * Appends one event, or several as one, if the segment's length is `expectedOffset`. Gives the new length, or
   * undefined if the length was another and nothing was stored. That answer is exact even when a reply is lost.
   */
  async append(
    events: Uint8Array | readonly Uint8Array[],
    expectedOffset: bigint,
    { signal }: CallOptions = {},
  ): Promise<bigint | undefined> {
    const data = Buffer.concat([events].flat().flatMap((event) => frame(EVENT_TYPE, event)));
    // The server takes a negative offset to mean that there is no condition.
    if (expectedOffset < 0n || data.length === 0) {
      throw new PravegaError('invalid-argument', 'A conditional append needs an event, and an offset of 0 or more.');
    }
    if (data.length > MAX_APPEND_BYTES) {
      const message = `A conditional append holds at most 8 MiB, and this one has ${data.length} bytes. Split it.`;
      throw new PravegaError('event-too-large', message, { eventBytes: data.length });
    }
    const append = { data, offset: expectedOffset, eventNumber: ++this.#lastEventNumber, signal, inDoubt: false };
    const stored = this.#previous.then(() => this.#settle(append));
    this.#previous = stored.catch(() => {});
    return (await abortable(stored, signal)) ? expectedOffset + BigInt(data.length) : undefined;
  }

  close(): void {
    this.#closed = true;
    this.#link?.connection.close();
  }

  async #settle(append: Append): Promise<boolean> {
    try {
      for (;;) {
        const stored = await this.#stores.retrying(this.#segment, () => this.#attempt(append), append.signal);
        if (stored !== undefined) return stored;
      }
    } catch (error) {
      this.#link?.connection.close();
      throw error;
    }
  }

  /** Gives undefined when the outcome has yet to be looked up. */
  async #attempt(append: Append): Promise<boolean | undefined> {
    const { data, offset, eventNumber } = append;
    const isNew = !this.#link || this.#link.connection.failed || this.#link.tokenIsOld;
    const link = isNew ? await this.#reconnect(append.signal) : this.#link!;
    try {
      if (isNew || append.inDoubt) {
        // In this order: once the length has moved on, an earlier copy of the append can no longer land.
        const { length } = await link.info();
        if ((await link.setUpAppend(this.#writer)) >= eventNumber) return true;
        if (length !== offset) return false;
      }
      const wasInDoubt = append.inDoubt;
      append.inDoubt = true;
      const reply = await link.connection.request((id) => appendAt(id, this.#writer, eventNumber, data, offset));
      if (reply.type === 'data-appended') return true;
      // What got in first may have been the earlier copy.
      if (reply.type === 'condition-failed') return wasInDoubt ? undefined : false;
      if (reply.type === 'segment-sealed' && (await link.setUpAppend(this.#writer)) >= eventNumber) return true;
      throw link.errorFor(reply);
    } catch (error) {
      link.connection.close();
      if (!isNew && link.tokenIsOld && isPravegaError(error, 'connection-lost')) return undefined;
      throw error;
    }
  }

  async #reconnect(signal: AbortSignal | undefined): Promise<SegmentLink> {
    this.#link?.connection.close();
    const link = this.#closed ? undefined : await this.#stores.openForWriting(this.#segment);
    if (!link || this.#closed || signal?.aborted) {
      link?.connection.close();
      throw new PravegaError('closed', 'The conditional writer has been closed.');
    }
    this.#link = link;
    return link;
  }
}
