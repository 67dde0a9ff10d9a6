import { ByteBuffer } from '../byte-buffer.ts';
import type { Int64 } from '../json/index.ts';
import { WINDOW_EVENTS } from '../kernel/quick-reader.ts';
import { padKey } from '../key-table.ts';

/** The keys and counters of a run of events, to be looked up together. */
export class CountedKeys {
  /** Key `i` is `keys[bounds[i], bounds[i + 1])`, padded to whole words. Write a key here, then call `add`. */
  readonly keys = new ByteBuffer();
  readonly bounds = new Int32Array(WINDOW_EVENTS + 1);
  readonly highs = new Int32Array(WINDOW_EVENTS);
  readonly lows = new Int32Array(WINDOW_EVENTS);
  /** The index of each event in its batch. */
  readonly events = new Int32Array(WINDOW_EVENTS);
  /** The lookup fills in these two. */
  readonly hashes = new Int32Array(WINDOW_EVENTS);
  readonly isRaised = new Uint8Array(WINDOW_EVENTS);
  count = 0;

  add(event: number, { high, low }: Int64): void {
    const index = this.count++;
    this.bounds[index + 1] = this.keys.length = padKey(this.keys);
    this.highs[index] = high;
    this.lows[index] = low;
    this.events[index] = event;
  }

  /** Forgets what was written since the last `add`. */
  dropKey(): void {
    this.keys.length = this.bounds[this.count]!;
  }

  clear(): void {
    this.count = this.keys.length = 0;
  }
}
