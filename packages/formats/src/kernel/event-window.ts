import type { EventBatch } from '@pravega-stream-tools/base';
import type { Address, Kernel } from './kernel.ts';

/** The most that a window holds. The kernel's output is sized from these, so it need not check for room. */
export const WINDOW_BYTES = 256 * 1024;
export const WINDOW_EVENTS = 4096;
/** Events that lie further apart, as those of one bucket among many do, are copied one by one and without the gaps. */
const MAX_MEAN_STRIDE = 2048;

/** Events in a kernel's memory: event `i` lies from `origin` plus word `i` of `starts` to the same of `ends`. */
export interface HeldEvents {
  readonly origin: Address;
  readonly starts: Address;
  readonly ends: Address;
  readonly count: number;
}

/** The place in a kernel's memory that events are copied to. They never overlap there. */
export class EventWindow {
  private readonly kernel: Kernel;
  private readonly bytes: Address;
  private readonly starts: Address;
  private readonly ends: Address;
  private origin: Address = 0;
  /** The events that it holds. */
  private batch: EventBatch | undefined;
  private first = 0;
  private count = 0;

  constructor(kernel: Kernel) {
    this.kernel = kernel;
    this.bytes = kernel.allocate(WINDOW_BYTES + 1);
    this.starts = kernel.allocate(WINDOW_EVENTS * 4);
    this.ends = kernel.allocate(WINDOW_EVENTS * 4);
  }

  /** Some of the events from `from` on. None if that one is too large. */
  hold(batch: EventBatch, from: number): HeldEvents {
    if (batch !== this.batch || from < this.first || from >= this.first + this.count) this.fill(batch, from);
    const passed = from - this.first;
    const { origin, starts, ends, count } = this;
    return { origin, starts: starts + passed * 4, ends: ends + passed * 4, count: count - passed };
  }

  private fill(batch: EventBatch, from: number): void {
    const offered = Math.min(batch.count - from, WINDOW_EVENTS);
    const isSparse = batch.starts[from + offered - 1]! - batch.starts[from]! > offered * MAX_MEAN_STRIDE;
    this.count = isSparse ? this.copyEach(batch, from, offered) : this.copySpan(batch, from, offered);
    this.batch = batch;
    this.first = from;
  }

  private copySpan({ bytes, starts, ends }: EventBatch, from: number, offered: number): number {
    const { kernel } = this;
    const start = starts[from]!;
    kernel.write(this.starts, starts.subarray(from, from + offered));
    kernel.write(this.ends, ends.subarray(from, from + offered));
    const limit = Math.min(bytes.length, start + WINDOW_BYTES);
    const count = kernel.call.countInOrder(this.starts, this.ends, offered, limit);
    if (count > 0) kernel.bytes.set(bytes.subarray(start, ends[from + count - 1]), this.bytes);
    this.origin = this.bytes - start;
    return count;
  }

  private copyEach({ bytes, starts, ends }: EventBatch, from: number, offered: number): number {
    const memory = this.kernel.bytes;
    let count = 0;
    for (let used = 0; count < offered; count++) {
      const event = bytes.subarray(starts[from + count], ends[from + count]);
      if (used + event.length > WINDOW_BYTES) break;
      memory.set(event, this.bytes + used);
      memory.writeUInt32LE(used, this.starts + count * 4);
      used += event.length;
      memory.writeUInt32LE(used, this.ends + count * 4);
    }
    this.origin = this.bytes;
    return count;
  }
}
