import { inputBuffers } from '@pravega-stream-tools/base';
import { NEWLINE, RETURN } from '@pravega-stream-tools/formats';

/** The whole events at the start of a stretch of a file's text. */
export interface Split {
  readonly count: number;
  /** Holds the events. It is the text itself unless they had to be rewritten. */
  readonly bytes: Buffer;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  /** Where each event ends in the text. */
  readonly textEnds: Uint32Array;
  /** How many line breaks of the text stand before each event. */
  readonly lines: Uint32Array;
  /** The bytes and line breaks that are done with. The next stretch starts with the rest. */
  readonly usedBytes: number;
  readonly usedLines: number;
  /** How many of the last events could turn out otherwise, if the file went on. */
  readonly openEvents?: number;
  /** What is wrong with the text after the used part. */
  readonly problem?: string;
}

/** Finds the events of one file, a stretch at a time. `isLast` says that nothing follows the text. */
export type Splitter = (text: Buffer, isLast: boolean) => Split;

/** The byte that ends the lines of a file that starts with `head`. A final CR may be half of a CRLF. */
export function lineBreakOf(head: Buffer): number {
  return !head.includes(NEWLINE) && head.subarray(0, -1).includes(RETURN) ? RETURN : NEWLINE;
}

/** Numbers that grow at the end. */
export class OffsetList {
  length = 0;
  #values: Uint32Array;

  constructor(expectedLength: number) {
    this.#values = inputBuffers.takeWords(expectedLength + 16);
  }

  push(value: number): void {
    if (this.length === this.#values.length) {
      const values = inputBuffers.takeWords(this.length * 2);
      values.set(this.#values);
      this.#values = values;
    }
    this.#values[this.length++] = value;
  }

  get values(): Uint32Array {
    return this.#values.subarray(0, this.length);
  }
}
