import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COLON,
  COMMA,
  jsonProblem,
  NEWLINE,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  SPACE,
  skipSpace,
} from '@pravega-stream-tools/formats';
import { OffsetList, type Split, type Splitter } from './splitter.ts';

const UNFINISHED = -1;
const OPEN_STRING = -2;

const PUNCTUATION = new Uint8Array(256);
for (const byte of [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT, COMMA, COLON]) PUNCTUATION[byte] = 1;

/** From an opening quote to the closing one. */
function closingQuote(text: Buffer, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    const byte = text[at];
    if (byte === QUOTE) return at;
    if (byte === NEWLINE) return OPEN_STRING;
    if (byte === BACKSLASH) at++;
  }
  return UNFINISHED;
}

/**
 * The comma or bracket that ends the element at `start`. Only quotes and brackets are followed, so that an element
 * with a lesser fault becomes one bad event and the others are still read.
 */
function elementEnd(text: Buffer, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const byte = text[at];
    if (byte === QUOTE) {
      at = closingQuote(text, at);
      if (at < 0) return at;
    } else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) depth++;
    else if (depth === 0 && (byte === COMMA || byte === CLOSE_ARRAY)) return at;
    else if (depth > 0 && (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT)) depth--;
  }
  return UNFINISHED;
}

/** Copies an element without the spacing around its punctuation, and returns the offset after the copy. */
export function copyOnOneLine(text: Buffer, start: number, end: number, target: Buffer, targetStart: number): number {
  let to = targetStart;
  for (let at = start; at < end; ) {
    const afterSpace = skipSpace(text, at, end);
    // Dropping the space in `1 2` would turn a bad event into another, good one.
    if (afterSpace > at && !PUNCTUATION[text[at - 1]!] && !PUNCTUATION[text[afterSpace]!]) target[to++] = SPACE;
    at = afterSpace;
    const stop = text[at] === QUOTE ? closingQuote(text, at) + 1 : at + 1;
    while (at < stop) target[to++] = text[at++]!;
  }
  return to;
}

/** Whether a file that starts with `head` is one JSON array, and not lines that happen to start with a bracket. */
export function looksLikeArray(head: Buffer, lineBreak: number): boolean {
  const open = skipSpace(head, 0, head.length);
  if (head[open] !== OPEN_ARRAY) return false;
  const first = skipSpace(head, open + 1, head.length);
  if (head.subarray(open, first).includes(lineBreak)) return true;
  let end = elementEnd(head, first);
  const startsAsJson = head[first] === OPEN_OBJECT || end === first || (end > 0 && !jsonProblem(head, first, end));
  if (!startsAsJson) return false;
  while (head[end] === COMMA) end = elementEnd(head, end + 1);
  if (end < 0) return true;
  return head.subarray(open, end).includes(lineBreak) || skipSpace(head, end + 1, head.length) === head.length;
}

export const MORE_FOLLOWS = 'more follows the end of the array';

/**
 * Each element of one JSON array is an event, or with `takesSeveral` of one array after another. One that is spread
 * over lines is put on a single line.
 */
export function arraySplitter(lineBreak: number, takesSeveral = false): Splitter {
  let place: 'before' | 'inside' | 'after' = 'before';
  return (text, isLast): Split => {
    const [starts, ends, textEnds, lines] = [
      new OffsetList(0),
      new OffsetList(0),
      new OffsetList(0),
      new OffsetList(0),
    ];
    const bytes = Buffer.from(text);
    let line = 0;
    let nextBreak = text.indexOf(lineBreak);
    const countLinesBefore = (offset: number): void => {
      for (; nextBreak >= 0 && nextBreak < offset; line++) nextBreak = text.indexOf(lineBreak, nextBreak + 1);
    };
    let problem: string | undefined;
    let at = skipSpace(text, 0, text.length);
    if (place === 'before' && at < text.length) {
      if (text[at] === OPEN_ARRAY) [place, at] = ['inside', skipSpace(text, at + 1, text.length)];
      else problem = 'the file does not start with [';
    }
    while (place === 'inside' || (takesSeveral && place === 'after' && text[at] === OPEN_ARRAY)) {
      if (place === 'after') [place, at] = ['inside', skipSpace(text, at + 1, text.length)];
      const stop = elementEnd(text, at);
      if (stop === OPEN_STRING) problem = 'the element that starts here has a string with no closing quote';
      if (stop === UNFINISHED && isLast) problem = 'the file ends before the array is closed';
      if (stop < 0) break;
      let end = stop;
      while (end > at && skipSpace(text, end - 1, end) === end) end--;
      if (end > at) {
        countLinesBefore(at);
        starts.push(at);
        ends.push(nextBreak >= 0 && nextBreak < end ? copyOnOneLine(text, at, end, bytes, at) : end);
        textEnds.push(end);
        lines.push(line);
      }
      if (text[stop] === CLOSE_ARRAY) place = 'after';
      at = skipSpace(text, stop + 1, text.length);
    }
    if (place === 'after' && at < text.length) problem = MORE_FOLLOWS;
    countLinesBefore(at);
    return {
      count: starts.length,
      bytes,
      starts: starts.values,
      ends: ends.values,
      textEnds: textEnds.values,
      lines: lines.values,
      usedBytes: at,
      usedLines: line,
      problem,
    };
  };
}
