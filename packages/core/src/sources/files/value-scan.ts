/**
 * Finds where JSON values end. It follows quotes, brackets, commas and colons only, so that a value with a lesser
 * fault, such as a bad number or escape, is still one event, which its decoder then judges.
 */
import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COLON,
  COMMA,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  SPACE,
  skipSpace,
} from '@pravega-stream-tools/formats';

/** The text ends before the answer is known. */
export const UNFINISHED = -1;
export const BROKEN = -2;

/** Above what decoders take. It bounds how often the lines after a broken one are scanned. */
const MAX_DEPTH = 256;
const MAX_WORD_BYTES = 1024;
const SCALAR = /^(-?(\d+(\.\d+)?([eE][-+]?\d+)?|Infinity)|NaN|true|false|null)$/;

const ENDS_WORD = new Uint8Array(256).fill(1, 0, SPACE + 1);
for (const byte of [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT, COMMA, COLON, QUOTE]) ENDS_WORD[byte] = 1;

export function isOpener(byte: number | undefined): boolean {
  return byte === OPEN_OBJECT || byte === OPEN_ARRAY;
}

export function isCloser(byte: number | undefined): boolean {
  return byte === CLOSE_OBJECT || byte === CLOSE_ARRAY;
}

function stringEnd(text: Buffer, start: number, lineBreak: number): number {
  for (let at = start + 1; at < text.length; at++) {
    const byte = text[at];
    if (byte === QUOTE) return at + 1;
    if (byte === lineBreak) return BROKEN;
    if (byte === BACKSLASH && text[at + 1] !== lineBreak) at++;
  }
  return UNFINISHED;
}

function wordEnd(text: Buffer, start: number): number {
  let at = start;
  while (at < text.length && !ENDS_WORD[text[at]!]) at++;
  return at;
}

/** The end of a number or a word that stands alone. It is held to JSON's spelling, or any prose would be values. */
export function scalarEnd(text: Buffer, start: number, isLast: boolean): number {
  const end = wordEnd(text, start);
  if (end - start > MAX_WORD_BYTES) return BROKEN;
  if (end === text.length && !isLast) return UNFINISHED;
  return SCALAR.test(text.toString('latin1', start, end)) ? end : BROKEN;
}

/** The offset after the value at `start`. */
export function valueEnd(text: Buffer, start: number, lineBreak: number, isLast: boolean): number {
  if (text[start] === QUOTE) return stringEnd(text, start, lineBreak);
  if (!isOpener(text[start])) return scalarEnd(text, start, isLast);
  const closers: number[] = [];
  let isAfterValue = false;
  for (let at = start; at < text.length; at = skipSpace(text, at, text.length)) {
    const byte = text[at]!;
    if (isCloser(byte)) {
      if (closers.pop() !== byte) return BROKEN;
      if (closers.length === 0) return at + 1;
      isAfterValue = true;
      at++;
    } else if (byte === COMMA || byte === COLON) {
      if (!isAfterValue) return BROKEN;
      isAfterValue = false;
      at++;
    } else if (isAfterValue) {
      return BROKEN;
    } else if (isOpener(byte)) {
      if (closers.push(byte === OPEN_OBJECT ? CLOSE_OBJECT : CLOSE_ARRAY) > MAX_DEPTH) return BROKEN;
      at++;
    } else {
      isAfterValue = true;
      at = byte === QUOTE ? stringEnd(text, at, lineBreak) : wordEnd(text, at + 1);
      if (at < 0) return at;
    }
  }
  return UNFINISHED;
}
