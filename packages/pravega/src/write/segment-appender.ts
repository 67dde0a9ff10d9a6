import { Condition } from '@pravega-stream-tools/base';
import { isPravegaError } from '../model/errors.ts';
import type { SegmentRef } from '../model/names.ts';
import { UNTRACKED } from '../store/connection.ts';
import type { SegmentLink } from '../store/segment-link.ts';
import type { SegmentStores } from '../store/segment-stores.ts';
import { HEADER_BYTES } from '../wire/bytes.ts';
import { append, NO_EVENT_NUMBER, newWriterId } from '../wire/requests.ts';
import { type Block, BlockBuilder } from './block.ts';
import { appendLargeEvent, MAX_APPEND_BYTES, piecesOf } from './large-event.ts';

/** A block is sent at this size, or else when the event loop next turns. */
const BLOCK_BYTES = 512 * 1024;

export interface AppenderOwner {
  readonly stores: SegmentStores;
  /** Aborts when the owner is closed or has failed. */
  readonly signal: AbortSignal;
  onStored(bytes: number): void;
  /** The segment is sealed or gone. The appender goes on collecting events, for `takeUnwritten`. */
  onSegmentEnded(appender: SegmentAppender): void;
  onFailure(error: unknown): void;
}

interface NumberedBlock extends Block {
  readonly eventNumber: bigint;
}

/**
 * Appends to one segment exactly once and in order. The segment stores the number of a writer's last block together
 * with the data, so after a lost connection the appender asks for that number and sends only what follows it.
 */
export class SegmentAppender {
  readonly segment: SegmentRef;
  readonly #owner: AppenderOwner;
  readonly #writer = newWriterId();
  readonly #builder = new BlockBuilder();
  readonly #progress = new Condition();
  /** Blocks not known to be stored, oldest first. The first `#sent` have gone out on `#link`. */
  readonly #queue: NumberedBlock[] = [];
  #sent = 0;
  #link: SegmentLink | undefined;
  #lastNumbered = 0n;
  #lastStored = NO_EVENT_NUMBER;
  #state: 'idle' | 'delivering' | 'ended' = 'idle';

  constructor(segment: SegmentRef, owner: AppenderOwner) {
    this.segment = segment;
    this.#owner = owner;
  }

  add(source: DataView, start: number, end: number, position: number): void {
    if (this.#builder.size + HEADER_BYTES + end - start > BLOCK_BYTES) this.finishBlock();
    this.#builder.add(source, start, end, position);
  }

  /** Sends the events that have been added. */
  finishBlock(): void {
    if (this.#builder.size === 0) return;
    const block = this.#builder.take();
    // Nobody else appends to a transaction's segment or reads it, so there a large event can simply go in pieces.
    const inPieces = block.data.length > MAX_APPEND_BYTES && this.segment.transactionId !== undefined;
    for (const data of inPieces ? piecesOf(block.data) : [block.data]) {
      this.#lastNumbered += BigInt(block.positions.length);
      this.#queue.push({ data, positions: block.positions, eventNumber: this.#lastNumbered });
    }
    this.#sendQueued();
    if (this.#state === 'idle') void this.#deliver();
  }

  takeUnwritten(): Block[] {
    this.finishBlock();
    return this.#queue.splice(0);
  }

  disconnect(): void {
    this.#link?.connection.close();
    this.#link = undefined;
    this.#sent = 0;
  }

  async #deliver(): Promise<void> {
    const { stores, signal } = this.#owner;
    this.#state = 'delivering';
    try {
      // A connection that was lost while nothing was under way is not worth a report.
      if (this.#link?.connection.failed) this.disconnect();
      while (this.#queue.length > 0) {
        const outcome = await stores.retrying(this.segment, () => this.#step(), signal).catch(endedIfMissing);
        if (outcome === 'ended') {
          this.#state = 'ended';
          this.#owner.onSegmentEnded(this);
          return;
        }
      }
      this.#state = 'idle';
    } catch (error) {
      this.#owner.onFailure(error);
    }
  }

  /** One attempt to get the oldest block stored. */
  async #step(): Promise<'ended' | 'open'> {
    try {
      if (!this.#link && (await this.#connect()) === 'ended') return 'ended';
      const [link, oldest] = [this.#link!, this.#queue[0]];
      if (!oldest) return 'open';
      if (oldest.data.length > MAX_APPEND_BYTES) {
        await appendLargeEvent(link, oldest.data, {
          writer: this.#writer,
          from: this.#lastStored,
          to: oldest.eventNumber,
        });
        this.#acknowledge(oldest.eventNumber);
        // The server's note of this connection's event number is now out of date.
        this.disconnect();
      } else {
        await this.#progress.until(() => this.#queue[0] !== oldest || link.connection.failed);
        if (this.#queue[0] === oldest) link.connection.throwIfFailed();
      }
      return 'open';
    } catch (error) {
      const tokenRanOut = this.#link?.tokenIsOld && isPravegaError(error, 'connection-lost');
      this.disconnect();
      // Connecting again finds out exactly what a sealed segment took.
      if (tokenRanOut || isPravegaError(error, 'segment-sealed')) return 'open';
      throw error;
    }
  }

  async #connect(): Promise<'ended' | 'open'> {
    const link = await this.#owner.stores.openForWriting(this.segment);
    const { connection } = link;
    try {
      // In this order: once a segment is seen to be sealed, no append from an earlier connection can still land.
      const { sealed } = await link.info();
      this.#acknowledge(await link.setUpAppend(this.#writer));
      this.#owner.signal.throwIfAborted();
      if (sealed && this.#queue.length > 0) return 'ended';
      connection.onFailure = () => this.#progress.notify();
      connection.onReply = (reply) => {
        if (reply.type === 'data-appended') this.#acknowledge(reply.eventNumber);
        else connection.fail(link.errorFor(reply));
      };
      this.#link = link;
      this.#sendQueued();
      return 'open';
    } finally {
      if (this.#link !== link) connection.close();
    }
  }

  /** Stops at a large event, which `#step` sends once all before it is stored. */
  #sendQueued(): void {
    for (; this.#link && this.#sent < this.#queue.length; this.#sent++) {
      const { data, positions, eventNumber } = this.#queue[this.#sent]!;
      if (data.length > MAX_APPEND_BYTES) return;
      this.#link.connection.send(append(UNTRACKED, this.#writer, eventNumber, data, positions.length));
    }
  }

  #acknowledge(eventNumber: bigint): void {
    while (this.#queue.length > 0 && this.#queue[0]!.eventNumber <= eventNumber) {
      const block = this.#queue.shift()!;
      this.#lastStored = block.eventNumber;
      this.#sent = Math.max(0, this.#sent - 1);
      this.#owner.onStored(block.data.length);
    }
    this.#progress.notify();
  }
}

function endedIfMissing(error: unknown): 'ended' {
  if (isPravegaError(error, 'segment-missing')) return 'ended';
  throw error;
}
