import { type EventBatch, formatBytes, JobError, UTF8_MARK, withoutUtf8Mark } from '@pravega-stream-tools/base';
import { NEWLINE } from '@pravega-stream-tools/formats';
import { lineSplitter } from './line-splitter.ts';

/** The lines of a pipe as events, each as soon as it is whole. The lines before a fault are given first. */
export async function* lineBatches(
  pieces: AsyncIterable<Buffer>,
  { location, maxEventSize }: { readonly location: string; readonly maxEventSize: number },
): AsyncGenerator<EventBatch> {
  const split = lineSplitter(NEWLINE);
  let pending: Buffer[] = [];
  let pendingBytes = 0;
  let nextLine = 1;

  function* takeLines(isLast: boolean): Generator<EventBatch> {
    const firstLine = nextLine;
    const whole = Buffer.concat(pending);
    const text = firstLine === 1 ? withoutUtf8Mark(whole) : whole;
    const { bytes, starts, ends, lines, count, usedBytes, usedLines } = split(text, isLast);
    let fitting = 0;
    while (fitting < count && ends[fitting]! - starts[fitting]! <= maxEventSize) fitting++;
    const locate = (index: number): string => `line ${firstLine + lines[index]!} of ${location}`;
    if (fitting > 0) yield { bytes, starts, ends, count: fitting, locate };
    if (fitting < count) throw tooLarge(locate(fitting));
    pending = [text.subarray(usedBytes)];
    pendingBytes = text.length - usedBytes;
    nextLine += usedLines;
  }

  function tooLarge(place: string): JobError {
    return new JobError(
      'event-too-large',
      `The event at ${place} is larger than --maxEventSize (${formatBytes(maxEventSize)}). Raise the limit, or check that each line is one event.`,
    );
  }

  for await (const piece of pieces) {
    pending.push(piece);
    pendingBytes += piece.length;
    if (piece.includes(NEWLINE)) yield* takeLines(false);
    // The slack is for a byte-order mark and half a CRLF.
    if (pendingBytes > maxEventSize + UTF8_MARK.length + 1) throw tooLarge(`line ${nextLine} of ${location}`);
  }
  yield* takeLines(true);
}
