import { type ByteBuffer, viewOf } from '../../byte-buffer.ts';
import type { StageContext } from '../../engine/flow.ts';
import { type EventBatch, eventAt, payloadBytes } from '../../events/batch.ts';
import { NEWLINE } from '../../json/ascii.ts';
import type { LineWriter } from './line-format.ts';

/** From this size on, the runtime's own copy beats a loop. */
const LARGE_EVENT_BYTES = 512;

/** Each event as it is, followed by a newline. */
export class TextLines implements LineWriter {
  private warned = false;

  write(batch: EventBatch, lines: ByteBuffer, context: StageContext): Iterable<number> {
    const start = lines.length;
    lines.reserve(payloadBytes(batch) + batch.count);
    copyWithGaps(batch, lines);
    // The gaps are filled afterwards, so that one search finds any newline inside an event.
    if (!this.warned && lines.contents().includes(NEWLINE, start)) this.warnOfNewline(batch, context);
    fillGaps(batch, lines.bytes, start);
    return [batch.count];
  }

  private warnOfNewline(batch: EventBatch, { log }: StageContext): void {
    let index = 0;
    while (!eventAt(batch, index).includes(NEWLINE)) index++;
    this.warned = true;
    log.warn(
      `An event holds a newline (${batch.locate(index)}), so it takes up several lines of the output. ` +
        'Use --format base64 to keep each event on one line. This is said only once.',
    );
  }
}

/** Copies the events into reserved room, with a zero after each. */
function copyWithGaps({ bytes, starts, ends, count }: EventBatch, lines: ByteBuffer): void {
  const [source, target] = [viewOf(bytes), lines.view];
  let to = lines.length;
  for (let i = 0; i < count; i++) {
    let at = starts[i]!;
    const end = ends[i]!;
    if (end - at >= LARGE_EVENT_BYTES) {
      lines.bytes.set(bytes.subarray(at, end), to);
      to += end - at;
      at = end;
    }
    for (; at + 16 <= end; at += 16, to += 16) {
      target.setInt32(to, source.getInt32(at, true), true);
      target.setInt32(to + 4, source.getInt32(at + 4, true), true);
      target.setInt32(to + 8, source.getInt32(at + 8, true), true);
      target.setInt32(to + 12, source.getInt32(at + 12, true), true);
    }
    for (; at + 4 <= end; at += 4, to += 4) target.setInt32(to, source.getInt32(at, true), true);
    for (; at < end; at++, to++) target.setUint8(to, source.getUint8(at));
    target.setUint8(to++, 0);
  }
  lines.length = to;
}

function fillGaps({ starts, ends, count }: EventBatch, lines: Buffer, start: number): void {
  for (let i = 0, at = start; i < count; i++) {
    at += ends[i]! - starts[i]!;
    lines[at++] = NEWLINE;
  }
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
