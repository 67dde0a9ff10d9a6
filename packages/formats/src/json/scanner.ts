/**
 * Steps over JSON in `bytes[at, end)`, accepting what `JSON.parse` accepts when the bytes are strict UTF-8, and Python's
 * bare `NaN`, `Infinity` and `-Infinity`. Each `skip` function returns the offset after what it skipped, or a negative
 * failure that `describeFailure` puts into words.
 */
import {
  BACKSLASH,
  CAPITAL_I,
  CAPITAL_N,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COLON,
  COMMA,
  DOT,
  hexValue,
  isDigit,
  LETTER_E,
  LETTER_F,
  LETTER_N,
  LETTER_T,
  LETTER_U,
  LOWER_CASE,
  MINUS,
  NEWLINE,
  OPEN_ARRAY,
  OPEN_OBJECT,
  PLUS,
  QUOTE,
  RETURN,
  SPACE,
  TAB,
  ZERO,
} from './ascii.ts';

/** How many objects and arrays may be open at once. It keeps recursion far from the end of the stack. */
export const MAX_JSON_DEPTH = 128;

const TOO_DEEP = -1;

export function failureAt(offset: number): number {
  return -2 - offset;
}

/** Says why the event in `bytes[start, end)` could not be scanned. It quotes at most one byte of it. */
function describeFailure(failure: number, bytes: Uint8Array, start: number, end: number): string {
  if (failure === TOO_DEEP) return `the event is nested more than ${MAX_JSON_DEPTH} levels deep`;
  if (skipSpace(bytes, start, end) === end) return 'the event is not valid JSON: it is empty';
  const offset = -2 - failure;
  if (offset >= end) return 'the event is not valid JSON: it ends too soon';
  const byte = bytes[offset]!;
  const printable = byte > SPACE && byte < 0x7f;
  const shown = printable ? `'${String.fromCharCode(byte)}'` : `byte 0x${byte.toString(16).padStart(2, '0')}`;
  const expected = byte >= 0x80 && skipMultibyte(bytes, offset, end) < 0 ? 'UTF-8' : 'JSON';
  return `the event is not valid ${expected}: unexpected ${shown} at offset ${offset - start}`;
}

/** Never fails. */
export function skipSpace(bytes: Uint8Array, at: number, end: number): number {
  for (; at < end; at++) {
    const byte = bytes[at]!;
    if (byte > SPACE || (byte !== SPACE && byte !== NEWLINE && byte !== RETURN && byte !== TAB)) break;
  }
  return at;
}

/** How many of a little-endian word's four bytes come before a quote, backslash, control or non-ASCII byte. */
export function plainBytesIn(word: number): number {
  // Flipping bit 1 moves the quote to 0x20, next to the control characters, so one subtraction finds them all.
  const special = (word | ((word ^ 0x02020202) - 0x21212121) | ((word ^ 0x5c5c5c5c) - 0x01010101)) & 0x80808080;
  return special === 0 ? 4 : (31 - Math.clz32(special & (0 - special))) >> 3;
}

/** Like `skipValue`, and quicker on strings. `view` covers the same memory as `bytes`. */
export function skipValueByWords(bytes: Uint8Array, view: DataView, at: number, end: number, depth: number): number {
  if (at >= end || bytes[at] !== QUOTE) return skipValue(bytes, at, end, depth);
  at++;
  for (let plain = 4; plain === 4 && at + 4 <= end; at += plain) plain = plainBytesIn(view.getInt32(at, true));
  return skipStringRest(bytes, at, end);
}

/** `at` is the opening quote. */
export function skipString(bytes: Uint8Array, at: number, end: number): number {
  return at < end && bytes[at] === QUOTE ? skipStringRest(bytes, at + 1, end) : failureAt(at);
}

/** `at` is the start of any character inside a string. */
function skipStringRest(bytes: Uint8Array, at: number, end: number): number {
  while (at < end) {
    const byte = bytes[at]!;
    if (byte === QUOTE) return at + 1;
    if (byte >= SPACE && byte < 0x80 && byte !== BACKSLASH) {
      at++;
      continue;
    }
    if (byte < SPACE) break;
    at = byte === BACKSLASH ? skipEscape(bytes, at, end) : skipMultibyte(bytes, at, end);
    if (at < 0) return at;
  }
  return failureAt(at);
}

/** By the byte after a backslash, the character it stands for; 0 where there is no such escape. */
export const SHORT_ESCAPES = new Uint8Array(256);
for (const [letter, character] of ['""', '\\\\', '//', 'b\b', 'f\f', 'n\n', 'r\r', 't\t']) {
  SHORT_ESCAPES[letter!.charCodeAt(0)] = character!.charCodeAt(0);
}

export function skipEscape(bytes: Uint8Array, at: number, end: number): number {
  if (at + 1 >= end) return failureAt(end);
  const letter = bytes[at + 1]!;
  if (letter !== LETTER_U) return SHORT_ESCAPES[letter] === 0 ? failureAt(at + 1) : at + 2;
  for (let i = at + 2; i < at + 6; i++) if (i >= end || hexValue(bytes[i]!) < 0) return failureAt(i);
  return at + 6;
}

/** One UTF-8 character of two to four bytes. Overlong forms, surrogates and values past U+10FFFF fail. */
export function skipMultibyte(bytes: Uint8Array, at: number, end: number): number {
  const lead = bytes[at]!;
  const next = at + (lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4);
  if (lead < 0xc2 || lead > 0xf4 || next > end) return failureAt(at);
  const second = bytes[at + 1]!;
  const lowest = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
  const highest = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
  if (second < lowest || second > highest) return failureAt(at);
  for (let i = at + 2; i < next; i++) if ((bytes[i]! & 0xc0) !== 0x80) return failureAt(at);
  return next;
}

function skipDigits(bytes: Uint8Array, at: number, end: number): number {
  const first = at;
  while (at < end && isDigit(bytes[at]!)) at++;
  return at === first ? failureAt(at) : at;
}

export function skipNumber(bytes: Uint8Array, at: number, end: number): number {
  if (at < end && bytes[at] === MINUS) at++;
  at = at < end && bytes[at] === ZERO ? at + 1 : skipDigits(bytes, at, end);
  if (at >= 0 && at < end && bytes[at] === DOT) at = skipDigits(bytes, at + 1, end);
  if (at < 0 || at >= end || (bytes[at]! | LOWER_CASE) !== LETTER_E) return at;
  at++;
  if (at < end && (bytes[at] === PLUS || bytes[at] === MINUS)) at++;
  return skipDigits(bytes, at, end);
}

export function skipWord(bytes: Uint8Array, at: number, end: number, word: string): number {
  for (let i = 0; i < word.length; i++, at++) if (at >= end || bytes[at] !== word.charCodeAt(i)) return failureAt(at);
  return at;
}

/** The numbers that JSON lacks, and that Python writes all the same. */
export function skipNonFinite(bytes: Uint8Array, at: number, end: number): number {
  return skipWord(bytes, at, end, bytes[at] === CAPITAL_N ? 'NaN' : bytes[at] === MINUS ? '-Infinity' : 'Infinity');
}

function skipAnyNumber(bytes: Uint8Array, at: number, end: number): number {
  const after = skipNumber(bytes, at, end);
  if (after >= 0) return after;
  const afterWord = skipNonFinite(bytes, at, end);
  return afterWord >= 0 ? afterWord : after;
}

/** Whether a scanned value that starts with this byte is a number, finite or not. */
export function startsNumber(byte: number): boolean {
  return isDigit(byte) || byte === MINUS || byte === CAPITAL_N || byte === CAPITAL_I;
}

/** From the end of a key to the start of its value. */
export function skipColon(bytes: Uint8Array, at: number, end: number): number {
  at = skipSpace(bytes, at, end);
  return at < end && bytes[at] === COLON ? skipSpace(bytes, at + 1, end) : failureAt(at);
}

/** `at` is the value's first byte, and `depth` counts the objects and arrays around it. */
export function skipValue(bytes: Uint8Array, at: number, end: number, depth = 0): number {
  if (at >= end) return failureAt(at);
  switch (bytes[at]) {
    case QUOTE:
      return skipStringRest(bytes, at + 1, end);
    case OPEN_OBJECT:
      return skipMembers(bytes, at, end, depth + 1, CLOSE_OBJECT);
    case OPEN_ARRAY:
      return skipMembers(bytes, at, end, depth + 1, CLOSE_ARRAY);
    case LETTER_T:
      return skipWord(bytes, at, end, 'true');
    case LETTER_F:
      return skipWord(bytes, at, end, 'false');
    case LETTER_N:
      return skipWord(bytes, at, end, 'null');
    default:
      return skipAnyNumber(bytes, at, end);
  }
}

function skipMembers(bytes: Uint8Array, at: number, end: number, depth: number, close: number): number {
  if (depth > MAX_JSON_DEPTH) return TOO_DEEP;
  at = skipSpace(bytes, at + 1, end);
  if (at < end && bytes[at] === close) return at + 1;
  for (;;) {
    if (close === CLOSE_OBJECT) {
      at = skipString(bytes, at, end);
      if (at >= 0) at = skipColon(bytes, at, end);
      if (at < 0) return at;
    }
    at = skipValue(bytes, at, end, depth);
    if (at < 0) return at;
    at = skipSpace(bytes, at, end);
    if (at < end && bytes[at] === close) return at + 1;
    if (at >= end || bytes[at] !== COMMA) return failureAt(at);
    at = skipSpace(bytes, at + 1, end);
  }
}

/** Why `bytes[start, end)` is not exactly one JSON value; undefined when it is. */
export function jsonProblem(bytes: Uint8Array, start: number, end: number): string | undefined {
  const after = skipValue(bytes, skipSpace(bytes, start, end), end);
  const rest = after < 0 ? after : skipSpace(bytes, after, end);
  return rest === end ? undefined : describeFailure(rest < 0 ? rest : failureAt(rest), bytes, start, end);
}
