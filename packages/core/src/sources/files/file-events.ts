import { crc32 } from 'node:zlib';
import { type EventBatch, formatBytes, inputBuffers, JobError, joinInto } from '@pravega-stream-tools/base';
import { arraySplitter, looksLikeArray, MORE_FOLLOWS } from './array-splitter.ts';
import { base64Length } from './base64-lines.ts';
import { lineSplitter } from './line-splitter.ts';
import { lineBreakOf, type Splitter } from './splitter.ts';
import { valueSplitter } from './value-splitter.ts';

export const FILE_LAYOUTS = ['auto', 'lines', 'array', 'json', 'base64'] as const;
export type FileLayout = (typeof FILE_LAYOUTS)[number];

/** A batch is about this large, and this much of a file's start decides how it is laid out. */
const STRETCH_BYTES = 1024 * 1024;

/** Some events of a file, one after another. */
export interface EventRun {
  readonly batch: EventBatch;
  /** Ends the use of the batch, and of `checksumAfter`. */
  readonly recycle: () => void;
  /** How many events of the file come before these. */
  readonly eventsBefore: number;
  /** How many of the last events are cut off by the end of the file, as a line with no break after it may be. */
  readonly openEvents: number;
  /** The CRC-32 of the file's text from its start to the end of event `index`. */
  checksumAfter(index: number): number;
}

export interface FileEventsOptions {
  readonly location: string;
  readonly layout: FileLayout;
  readonly maxEventSize: number;
  /** After this many events, the file is cut into JSON values where it would be cut into lines. */
  readonly valuesAfter?: number | undefined;
}

function extend(checksum: number, bytes: Buffer): number {
  // Given no bytes, zlib may answer with its starting value.
  return bytes.length === 0 ? checksum : crc32(bytes, checksum);
}

/** Cuts a file's text into events, and keeps count of where they are. */
class EventCutter {
  readonly #options: FileEventsOptions;
  #splitter: Splitter | undefined;
  #isArray = false;
  #lineBreak = 0;
  #pending: Buffer[] = [];
  #pendingBytes = 0;
  #wantedBytes = STRETCH_BYTES;
  #checksum = 0;
  #events = 0;
  #line = 1;

  constructor(options: FileEventsOptions) {
    this.#options = options;
  }

  /** Takes `piece` over, and gives the events so far if there is now enough to cut. */
  *add(piece: Buffer): Generator<EventRun> {
    this.#pending.push(piece);
    this.#pendingBytes += piece.length;
    if (this.#pendingBytes >= this.#wantedBytes) yield* this.cut(false);
  }

  /** Gives the good events before a fault, and then throws. */
  *cut(isLast: boolean): Generator<EventRun> {
    const { location, layout, valuesAfter } = this.#options;
    const maxEventSize = layout === 'base64' ? base64Length(this.#options.maxEventSize) : this.#options.maxEventSize;
    const text = joinInto(inputBuffers, this.#pending);
    this.#splitter ??= this.#chooseSplitter(text.subarray(0, STRETCH_BYTES));
    const split = this.#splitter(text, isLast);
    const { bytes, starts, ends, textEnds, lines } = split;
    const [firstLine, eventsBefore, checksumBefore, isArray] = [
      this.#line,
      this.#events,
      this.#checksum,
      this.#isArray,
    ];

    let count = text.length > maxEventSize ? 0 : split.count;
    while (count < split.count && ends[count]! - starts[count]! <= maxEventSize) count++;
    const lastEnd = count > 0 ? textEnds[count - 1]! : 0;
    const lastChecksum = extend(checksumBefore, text.subarray(0, lastEnd));
    // Whoever gets the events may recycle the text, so all else is taken from it first.
    const rest = Buffer.from(text.subarray(split.usedBytes));
    this.#checksum = extend(lastChecksum, text.subarray(lastEnd, split.usedBytes));
    const tooLarge = count < split.count && this.#tooLarge(firstLine + lines[count]!);
    const openEvents = Math.max(split.openEvents ?? 0, lastEnd === text.length ? 1 : 0);
    if (count > 0) {
      const locate = (index: number): string =>
        `${location} line ${firstLine + lines[index]!}${isArray ? `, element ${eventsBefore + index + 1}` : ''}`;
      yield {
        batch: { bytes, starts, ends, count, locate },
        recycle: inputBuffers.recyclerOf(text, starts, ends, textEnds, lines),
        eventsBefore,
        openEvents,
        checksumAfter: (index) =>
          index === count - 1 ? lastChecksum : extend(checksumBefore, text.subarray(0, textEnds[index])),
      };
    }
    if (tooLarge) throw tooLarge;

    this.#events += count;
    this.#line += split.usedLines;
    if (split.problem === MORE_FOLLOWS && valuesAfter !== undefined && layout !== 'array') {
      [this.#splitter, this.#isArray, this.#pending] = [valueSplitter(this.#lineBreak), false, [rest]];
      return yield* this.cut(isLast);
    }
    if (split.problem) throw this.#notAnArray(split.problem);
    // The one byte more may be the first half of a CRLF.
    if (rest.length > maxEventSize + 1) throw this.#tooLarge(this.#line);
    this.#pending = rest.length > 0 ? [rest] : [];
    this.#pendingBytes = rest.length;
    // Doubling keeps the work on one long event linear.
    this.#wantedBytes = Math.max(STRETCH_BYTES, Math.min(rest.length * 2, maxEventSize + 2));
  }

  #chooseSplitter(head: Buffer): Splitter {
    const { layout, valuesAfter } = this.#options;
    const lineBreak = lineBreakOf(head);
    this.#lineBreak = lineBreak;
    // An event of no bytes is an empty line.
    if (layout === 'base64') return lineSplitter(lineBreak, true);
    this.#isArray = layout === 'array' || (layout !== 'lines' && looksLikeArray(head, lineBreak));
    if (this.#isArray) return arraySplitter(lineBreak, valuesAfter !== undefined || layout === 'array');
    return valuesAfter === undefined ? lineSplitter(lineBreak) : valueSplitter(lineBreak, valuesAfter);
  }

  #tooLarge(line: number): JobError {
    const { location, maxEventSize } = this.#options;
    return new JobError(
      'event-too-large',
      `The event at ${location} line ${line} is larger than --maxEventSize (${formatBytes(maxEventSize)}). Raise the limit, or check that the file holds one event a line.`,
    );
  }

  #notAnArray(problem: string): JobError {
    return new JobError(
      'input-damaged',
      `${this.#options.location} is read as one JSON array, but at line ${this.#line} ${problem}. Mend the file, or give --input-fileFormat lines if each line is an event.`,
    );
  }
}

/** The events in a file's decoded text, from its start. It takes the pieces over. */
export async function* fileEvents(text: AsyncIterable<Buffer>, options: FileEventsOptions): AsyncGenerator<EventRun> {
  const cutter = new EventCutter(options);
  for await (const piece of text) yield* cutter.add(piece);
  yield* cutter.cut(true);
}
