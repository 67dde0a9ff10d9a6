import { findEvery, RETURN, skipSpace } from '@pravega-stream-tools/formats';
import { OffsetList, type Splitter } from './splitter.ts';

/** The lines of one stretch of text. */
class Lines {
  readonly starts: OffsetList;
  readonly ends: OffsetList;
  readonly numbers: OffsetList;
  /** Where the next line starts, and how many stand before it. */
  next = 0;
  passed = 0;
  private readonly text: Buffer;
  private readonly keepsBlank: boolean;

  constructor(text: Buffer, expectedCount: number, keepsBlank: boolean) {
    this.text = text;
    this.keepsBlank = keepsBlank;
    this.starts = new OffsetList(expectedCount);
    this.ends = new OffsetList(expectedCount);
    this.numbers = new OffsetList(expectedCount);
  }

  /** Adds the lines that end at these offsets from `base`. */
  add(stops: Uint32Array, base: number): void {
    const { text, starts, ends, numbers } = this;
    let start = this.next;
    for (let i = 0; i < stops.length; i++) {
      const stop = base + (stops[i]! | 0);
      if (skipSpace(text, start, stop) < stop || this.keepsBlank) {
        starts.push(start);
        ends.push(text[stop - 1] === RETURN && stop > start ? stop - 1 : stop);
        numbers.push(this.passed + i);
      }
      start = stop + 1;
    }
    this.next = start;
    this.passed += stops.length;
  }
}

/** One event a line, without its line ending. Blank lines are passed over, unless it `keepsBlank`. */
export function lineSplitter(lineBreak: number, keepsBlank = false): Splitter {
  let expectedCount = 0;
  return (text, isLast) => {
    const lines = new Lines(text, expectedCount, keepsBlank);
    findEvery(text, lineBreak, (stops, base) => lines.add(stops, base));
    if (isLast && lines.next < text.length) lines.add(Uint32Array.of(text.length), 0);
    const { starts, ends, numbers } = lines;
    expectedCount = starts.length + (starts.length >> 4);
    return {
      count: starts.length,
      bytes: text,
      starts: starts.values,
      ends: ends.values,
      textEnds: ends.values,
      lines: numbers.values,
      usedBytes: Math.min(lines.next, text.length),
      usedLines: lines.passed,
    };
  };
}
