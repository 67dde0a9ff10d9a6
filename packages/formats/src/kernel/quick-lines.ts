import { type ByteBuffer, type EventBatch, eventAt, payloadBytes } from '@pravega-stream-tools/base';
import { NEWLINE } from '../json/ascii.ts';
import { EventWindow, WINDOW_BYTES, WINDOW_EVENTS } from './event-window.ts';
import { Kernel } from './kernel.ts';

/** Text is searched in pieces of this size. */
const SEARCH_BYTES = 128 * 1024;

class LineKernel extends Kernel {
  readonly window = new EventWindow(this);
  readonly text = this.allocate(WINDOW_BYTES + WINDOW_EVENTS);
  readonly found = this.allocate(SEARCH_BYTES * 4);
}

/** A thread has one, since nothing waits while it uses it. */
let shared: LineKernel | undefined;

/** Appends each event and a newline. Returns whether an event holds a newline of its own. */
export function pushLines(batch: EventBatch, lines: ByteBuffer): boolean {
  shared ??= new LineKernel();
  const kernel = shared;
  lines.reserve(payloadBytes(batch) + batch.count);
  let holdsNewline = false;
  for (let next = 0; next < batch.count; ) {
    const { origin, starts, ends, count } = kernel.window.hold(batch, next);
    if (count > 0) {
      const end = kernel.call.joinLines(origin, starts, ends, count, kernel.text, kernel.found);
      lines.pushBytes(kernel.slice(kernel.text, end - kernel.text));
      holdsNewline ||= kernel.wordAt(kernel.found) !== 0;
    } else {
      const event = eventAt(batch, next);
      lines.pushBytes(event);
      lines.pushByte(NEWLINE);
      holdsNewline ||= event.includes(NEWLINE);
    }
    next += Math.max(count, 1);
  }
  return holdsNewline;
}

/** Tells `visit` where `byte` stands in `text`, a piece at a time. The offsets count from `base`, and must not be kept. */
export function findEvery(text: Buffer, byte: number, visit: (offsets: Uint32Array, base: number) => void): void {
  shared ??= new LineKernel();
  const kernel = shared;
  for (let base = 0; base < text.length; base += SEARCH_BYTES) {
    const piece = text.subarray(base, base + SEARCH_BYTES);
    kernel.write(kernel.text, piece);
    const count = kernel.call.findBytes(kernel.text, piece.length, byte, kernel.found);
    visit(new Uint32Array(kernel.bytes.buffer, kernel.found, count), base);
  }
}
