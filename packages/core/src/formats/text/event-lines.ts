import { type ByteBuffer, type EventBatch, eventAt, payloadBytes } from '@pravega-stream-tools/base';
import type { StageContext } from '../../engine/flow.ts';
import { NEWLINE } from '../../json/ascii.ts';
import { pushLines } from '../../kernel/quick-lines.ts';
import type { LineWriter } from './line-format.ts';

/** Each event as it is, followed by a newline. */
export class TextLines implements LineWriter {
  private warned = false;

  write(batch: EventBatch, lines: ByteBuffer, context: StageContext): Iterable<number> {
    const holdsNewline = pushLines(batch, lines);
    if (holdsNewline && !this.warned) this.warnOfNewline(batch, context);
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
