import { type ByteBuffer, viewOf } from '../../byte-buffer.ts';
import type { StageContext } from '../../engine/flow.ts';
import { type EventBatch, eventAt, payloadBytes } from '../../events/batch.ts';
import { NEWLINE } from '../../json/ascii.ts';
import type { LineWriter } from './line-format.ts';

/** From this size on, the runtime's own copy and search beat a loop. */
const LARGE_EVENT_BYTES = 512;

/** Each event as it is, followed by a newline. */
export class TextLines implements LineWriter {
  private warned = false;

  write(batch: EventBatch, lines: ByteBuffer, context: StageContext): Iterable<number> {
    const { starts, ends, count } = batch;
    const source = viewOf(batch.bytes);
    lines.reserve(payloadBytes(batch) + count);
    for (let i = 0; i < count; i++) {
      const isLarge = ends[i]! - starts[i]! >= LARGE_EVENT_BYTES;
      const holdsNewline = isLarge ? copyLarge(eventAt(batch, i), lines) : copy(source, starts[i]!, ends[i]!, lines);
      lines.bytes[lines.length++] = NEWLINE;
      if (holdsNewline && !this.warned) {
        this.warned = true;
        context.log.warn(
          `An event holds a newline (${batch.locate(i)}), so it takes up several lines of the output. ` +
            'Use --format base64 to keep each event on one line. This is said only once.',
        );
      }
    }
    return [count];
  }
}

function copyLarge(event: Buffer, lines: ByteBuffer): boolean {
  lines.pushBytes(event);
  return event.includes(NEWLINE);
}

/** Copies an event into reserved room, and tells whether it holds a newline. */
function copy(source: DataView, start: number, end: number, lines: ByteBuffer): boolean {
  const target = lines.view;
  let to = lines.length;
  let at = start;
  let newlines = 0;
  for (; at + 4 <= end; at += 4, to += 4) {
    const word = source.getInt32(at, true);
    target.setInt32(to, word, true);
    const zeroAtNewline = word ^ 0x0a0a0a0a;
    newlines |= (zeroAtNewline - 0x01010101) & ~zeroAtNewline;
  }
  for (; at < end; at++, to++) {
    const byte = source.getUint8(at);
    target.setUint8(to, byte);
    if (byte === NEWLINE) newlines = 0x80;
  }
  lines.length = to;
  return (newlines & 0x80808080) !== 0;
}

const BASE64_DIGITS = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/');
const BASE64_PADDING = 0x3d;

export function pushBase64(bytes: Uint8Array, start: number, end: number, lines: ByteBuffer): void {
  lines.reserve(Math.ceil((end - start) / 3) * 4);
  const target = lines.bytes;
  let to = lines.length;
  for (let at = start; at < end; at += 3) {
    const left = end - at;
    const group = (bytes[at]! << 16) | (left > 1 ? bytes[at + 1]! << 8 : 0) | (left > 2 ? bytes[at + 2]! : 0);
    target[to++] = BASE64_DIGITS[group >> 18]!;
    target[to++] = BASE64_DIGITS[(group >> 12) & 63]!;
    target[to++] = left > 1 ? BASE64_DIGITS[(group >> 6) & 63]! : BASE64_PADDING;
    target[to++] = left > 2 ? BASE64_DIGITS[group & 63]! : BASE64_PADDING;
  }
  lines.length = to;
}

/** Each event in base64 on a line of its own, which suits any bytes. */
export const base64Lines: LineWriter = {
  write(batch: EventBatch, lines: ByteBuffer): Iterable<number> {
    lines.reserve(Math.ceil((payloadBytes(batch) * 4) / 3) + batch.count * 4);
    for (let i = 0; i < batch.count; i++) {
      pushBase64(batch.bytes, batch.starts[i]!, batch.ends[i]!, lines);
      lines.pushByte(NEWLINE);
    }
    return [batch.count];
  },
};
