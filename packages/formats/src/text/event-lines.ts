import {
  type ByteBuffer,
  type EventBatch,
  eventAt,
  payloadBytes,
  type StageContext,
  undecoded,
} from '@pravega-stream-tools/base';
import { NEWLINE } from '../json/ascii.ts';
import { pushBase64 } from '../json/value-text.ts';
import { pushLines } from '../kernel/quick-lines.ts';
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

/** Each event in base64 on a line of its own, which suits any bytes. */
export const base64Lines: LineWriter = {
  write(events: EventBatch, lines: ByteBuffer): Iterable<number> {
    const batch = undecoded(events);
    lines.reserve(Math.ceil((payloadBytes(batch) * 4) / 3) + batch.count * 4);
    for (let i = 0; i < batch.count; i++) {
      pushBase64(batch.bytes, batch.starts[i]!, batch.ends[i]!, lines);
      lines.pushByte(NEWLINE);
    }
    return [batch.count];
  },
};
