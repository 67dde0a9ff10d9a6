import { CLOSE_OBJECT, COMMA, findEvery, OPEN_OBJECT, QUOTE, RETURN, skipSpace } from '@pravega-stream-tools/formats';
import { copyOnOneLine } from './array-splitter.ts';
import { OffsetList, type Split, type Splitter } from './splitter.ts';
import { isCloser, isOpener, scalarEnd, UNFINISHED, valueEnd } from './value-scan.ts';

/** What one stretch of a file leaves to the next. */
interface Carried {
  /** So many lines are still to be taken as they are. */
  plainLines: number;
  /** The indentation of the line that the stretch starts in the middle of, if it does. */
  indent: number | undefined;
  expectedCount: number;
}

/** Cuts one stretch. Each event depends only on the text up to a little after it, and never on where stretches end. */
class Stretch {
  private readonly text: Buffer;
  private readonly lineBreak: number;
  private readonly isLast: boolean;
  private readonly carried: Carried;
  private readonly starts: OffsetList;
  private readonly ends: OffsetList;
  private readonly textEnds: OffsetList;
  private readonly lines: OffsetList;
  /** Where each line that has to be scanned ends. The last is the end of the text. */
  private readonly stops: number[] = [];
  private bytes: Buffer;
  private at = 0;
  /** An index into `stops`, before which come the lines that needed no scanning. */
  private line = 0;
  private objectLines = 0;
  private firstOpen: number | undefined;

  constructor(text: Buffer, lineBreak: number, isLast: boolean, carried: Carried) {
    [this.text, this.bytes, this.lineBreak, this.isLast, this.carried] = [text, text, lineBreak, isLast, carried];
    const newList = (): OffsetList => new OffsetList(carried.expectedCount);
    [this.starts, this.ends, this.textEnds, this.lines] = [newList(), newList(), newList(), newList()];
  }

  split(): Split {
    const { text, carried, stops } = this;
    if (carried.plainLines === 0 && carried.indent === undefined) this.takeObjectLines();
    findEvery(text.subarray(this.at), this.lineBreak, (found, base) => {
      for (const offset of found) stops.push(this.at + base + offset);
    });
    stops.push(text.length);
    while (this.at < text.length && this.takeNext());
    const { bytes, starts, ends, textEnds, lines, firstOpen } = this;
    const count = starts.length;
    carried.expectedCount = count + (count >> 4);
    return {
      count,
      bytes,
      starts: starts.values,
      ends: ends.values,
      textEnds: textEnds.values,
      lines: lines.values,
      usedBytes: this.at,
      usedLines: this.objectLines + this.line,
      openEvents: count - (firstOpen ?? count),
    };
  }

  /**
   * JSON Lines needs no scanning. A line from `{` to `}`, before one that starts with `{`, is one event whether it is
   * sound or broken, unless another value could follow one of its braces. This takes the first such lines.
   */
  private takeObjectLines(): void {
    const { text, lineBreak } = this;
    let isRegular = text[0] === OPEN_OBJECT;
    findEvery(text, CLOSE_OBJECT, (braces, base) => {
      if (isRegular) isRegular = this.takeLinesEndingAt(braces, base);
    });
    let lineBreaks = 0;
    findEvery(text.subarray(0, this.at), lineBreak, (found) => {
      lineBreaks += found.length;
    });
    if (lineBreaks === this.objectLines) return;
    // Some line ended without a brace.
    for (const list of [this.starts, this.ends, this.textEnds, this.lines]) list.length = 0;
    this.at = this.objectLines = 0;
  }

  private takeLinesEndingAt(braces: Uint32Array, base: number): boolean {
    const { text, lineBreak } = this;
    for (let i = 0; i < braces.length; i++) {
      const end = base + (braces[i]! | 0) + 1;
      if (end + 2 >= text.length) return false;
      const next = text[end]!;
      if (next === COMMA || isCloser(next)) continue;
      const stop = next === RETURN && lineBreak !== RETURN ? end + 1 : end;
      if (text[stop] !== lineBreak || text[stop + 1] !== OPEN_OBJECT) return false;
      this.push(this.at, end, end);
      this.at = stop + 1;
      this.objectLines++;
    }
    return true;
  }

  /** Takes a blank line or an event. False when that needs more text. */
  private takeNext(): boolean {
    const { text, carried } = this;
    const stop = this.stops[this.line]!;
    const start = skipSpace(text, this.at, stop);
    if (start === stop) return this.isWhole(stop) && this.moveTo(stop);
    if (carried.plainLines > 0) {
      if (!this.isWhole(stop)) return false;
      carried.plainLines--;
      return this.takeAsItIs(start, stop);
    }
    const end = this.separateValueEnd(start);
    if (end >= 0) return this.takeValue(start, end);
    if (end === UNFINISHED && !this.isLast) return false;
    const brokenEnd = this.brokenValueEnd(start);
    if (brokenEnd === UNFINISHED) return false;
    if (end === UNFINISHED) this.firstOpen ??= this.starts.length;
    return this.takeAsItIs(start, brokenEnd);
  }

  private isWhole(stop: number): boolean {
    return stop < this.text.length || this.isLast;
  }

  private lineOf(offset: number): number {
    let { line } = this;
    while (this.stops[line]! < offset) line++;
    return line;
  }

  /** The end of a value that the end of its line or another value follows. One in `{"a":1},` is part of something else. */
  private separateValueEnd(start: number): number {
    const { text, isLast } = this;
    const end = valueEnd(text, start, this.lineBreak, isLast);
    if (end < 0) return end;
    const stop = this.stops[this.lineOf(end)]!;
    const next = skipSpace(text, end, stop);
    if (next === stop) return this.isWhole(stop) ? end : UNFINISHED;
    if (isOpener(text[next]) || text[next] === QUOTE) return end;
    const afterNext = scalarEnd(text, next, isLast);
    return afterNext < 0 ? afterNext : end;
  }

  /**
   * A broken value ends with its line, unless the next shows that it was laid out over several. It then takes in all
   * that is indented under it, since an object in there must not pass for an event.
   */
  private brokenValueEnd(start: number): number {
    const { text, stops } = this;
    const firstStop = stops[this.line]!;
    if (!isOpener(text[start])) return this.isWhole(firstStop) ? firstStop : UNFINISHED;
    const indent = this.indentAt(start);
    const opensAlone = skipSpace(text, start + 1, firstStop) === firstStop;
    let end = firstStop;
    for (let line = this.line + 1; line < stops.length; line++) {
      const [lineStart, stop] = [stops[line - 1]! + 1, stops[line]!];
      const first = skipSpace(text, lineStart, stop);
      if (first === stop) continue;
      const isUnder = first - lineStart > indent;
      const isSpread = end > firstStop;
      if (isOpener(text[first]) && !(isUnder && (isSpread || opensAlone))) return end;
      if (!isSpread && !isUnder && text[first] !== QUOTE) return end;
      if (!isUnder && isCloser(text[first])) {
        const next = skipSpace(text, first + 1, stop);
        if (next === stop && !this.isWhole(stop)) return UNFINISHED;
        if (next === stop || isOpener(text[next])) return first + 1;
      }
      end = stop;
    }
    if (!this.isLast) return UNFINISHED;
    if (end > firstStop) this.firstOpen ??= this.starts.length;
    return end;
  }

  private indentAt(start: number): number {
    return this.carried.indent ?? start - this.at;
  }

  private takeValue(start: number, end: number): true {
    const { text } = this;
    const stop = this.stops[this.line]!;
    if (end > stop) {
      if (this.bytes === text) this.bytes = Buffer.from(text);
      this.push(start, copyOnOneLine(text, start, end, this.bytes, start), end);
    } else if (this.carried.indent === undefined && skipSpace(text, end, stop) === stop) {
      // A value alone on its line keeps the spaces around it, as it does in a job that reads lines.
      this.push(this.at, text[stop - 1] === RETURN ? stop - 1 : stop, end);
    } else {
      this.push(start, end, end);
    }
    return this.moveTo(end);
  }

  private takeAsItIs(start: number, stop: number): true {
    const { text } = this;
    const end = text[stop - 1] === RETURN ? stop - 1 : stop;
    this.push(this.carried.indent === undefined ? this.at : start, end, end);
    return this.moveTo(stop);
  }

  private push(start: number, end: number, textEnd: number): void {
    this.starts.push(start);
    this.ends.push(end);
    this.textEnds.push(textEnd);
    this.lines.push(this.objectLines + this.line);
  }

  /** Goes on at `offset`, or on the next line if this one holds no more. */
  private moveTo(offset: number): true {
    const { text, stops, carried } = this;
    const line = this.lineOf(offset);
    const stop = stops[line]!;
    if (skipSpace(text, offset, stop) === stop) {
      this.at = Math.min(stop + 1, text.length);
      this.line = line + 1;
      carried.indent = undefined;
      return true;
    }
    if (line > this.line || carried.indent === undefined) {
      const lineStart = line > this.line ? stops[line - 1]! + 1 : this.at;
      carried.indent = skipSpace(text, lineStart, stop) - lineStart;
    }
    [this.at, this.line] = [offset, line];
    return true;
  }
}

/**
 * Each JSON value is an event, however the values are spaced, and one that is spread over lines is put on a single
 * line. What is no value is an event too, for the decoder to refuse. The first `plainLines` events are whole lines.
 */
export function valueSplitter(lineBreak: number, plainLines = 0): Splitter {
  const carried: Carried = { plainLines, indent: undefined, expectedCount: 0 };
  return (text, isLast) => new Stretch(text, lineBreak, isLast, carried).split();
}
