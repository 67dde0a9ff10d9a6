import type { ByteBuffer } from '@pravega-stream-tools/base';
import { BACKSLASH, hexValue, LETTER_U, QUOTE, SPACE } from './ascii.ts';
import { plainBytesIn, SHORT_ESCAPES, skipEscape, skipMultibyte } from './scanner.ts';

export function hasEscape(bytes: Uint8Array, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (bytes[at] === BACKSLASH) return true;
  return false;
}

/** The UTF-16 unit of the valid `\uXXXX` escape at `at`. */
function escapedUnit(bytes: Uint8Array, at: number): number {
  let unit = 0;
  for (let i = at + 2; i < at + 6; i++) unit = (unit << 4) | hexValue(bytes[i]!);
  return unit;
}

function writeUtf8(point: number, target: Uint8Array, to: number): number {
  if (point < 0x80) {
    target[to] = point;
    return to + 1;
  }
  const following = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  target[to++] = (0xff80 >> following) | (point >> (6 * following));
  for (let shift = 6 * (following - 1); shift >= 0; shift -= 6) target[to++] = 0x80 | ((point >> shift) & 0x3f);
  return to;
}

/**
 * Writes the text of a scanned string, given without its quotes, as UTF-8 at `target[to]`, which needs room for
 * `end - start` bytes. Returns the offset after it, or -1 for half a surrogate pair, which UTF-8 cannot hold.
 */
export function unescapeString(bytes: Uint8Array, start: number, end: number, target: Uint8Array, to: number): number {
  let at = start;
  while (at < end) {
    const byte = bytes[at]!;
    if (byte !== BACKSLASH) {
      target[to++] = byte;
      at++;
    } else if (bytes[at + 1] !== LETTER_U) {
      target[to++] = SHORT_ESCAPES[bytes[at + 1]!]!;
      at += 2;
    } else {
      let point = escapedUnit(bytes, at);
      at += 6;
      if (point >= 0xd800 && point <= 0xdfff) {
        const paired = point < 0xdc00 && at < end && bytes[at] === BACKSLASH && bytes[at + 1] === LETTER_U;
        const low = paired ? escapedUnit(bytes, at) : 0;
        if (low < 0xdc00 || low > 0xdfff) return -1;
        point = 0x10000 + ((point - 0xd800) << 10) + (low - 0xdc00);
        at += 6;
      }
      to = writeUtf8(point, target, to);
    }
  }
  return to;
}

/** The text of a scanned string, given with its quotes. It allocates, so keep it off the hot path. */
export function stringAt(bytes: Buffer, start: number, end: number): string {
  if (!hasEscape(bytes, start, end)) return bytes.toString('utf8', start + 1, end - 1);
  return JSON.parse(bytes.toString('utf8', start, end)) as string;
}

/** Room is reserved for this much text at a time, since a string's length is not known before its end. */
const COPY_STEP_BYTES = 128;

/**
 * Scans the string whose opening quote is at `at` and appends its text to `text` as UTF-8, in one pass. Returns the
 * offset after it, or -1 when it is not a valid string or holds half a surrogate pair.
 */
export function readString(bytes: Uint8Array, view: DataView, at: number, end: number, text: ByteBuffer): number {
  if (bytes[at++] !== QUOTE) return -1;
  for (;;) {
    text.reserve(COPY_STEP_BYTES + 16);
    const target = text.view;
    const lastWord = Math.min(end - 4, at + COPY_STEP_BYTES);
    let to = text.length;
    while (at <= lastWord) {
      const word = view.getInt32(at, true);
      target.setInt32(to, word, true);
      const plain = plainBytesIn(word);
      if (plain < 4) {
        at += plain;
        to += plain;
        break;
      }
      at += 4;
      to += 4;
    }
    text.length = to;
    if (at >= end) return -1;
    if (bytes[at] === QUOTE) return at + 1;
    at = readCharacter(bytes, at, end, text);
    if (at < 0) return -1;
  }
}

function readCharacter(bytes: Uint8Array, at: number, end: number, text: ByteBuffer): number {
  const byte = bytes[at]!;
  if (byte !== BACKSLASH) {
    const after = byte < SPACE ? -1 : byte < 0x80 ? at + 1 : skipMultibyte(bytes, at, end);
    while (at < after) text.bytes[text.length++] = bytes[at++]!;
    return after;
  }
  let after = skipEscape(bytes, at, end);
  const startsPair = after === at + 6 && (escapedUnit(bytes, at) & 0xfc00) === 0xd800;
  if (startsPair && after < end && bytes[after] === BACKSLASH) after = skipEscape(bytes, after, end);
  const length = after < 0 ? -1 : unescapeString(bytes, at, after, text.bytes, text.length);
  if (length < 0) return -1;
  text.length = length;
  return after;
}

/** Half a surrogate pair is valid in JSON, and has no UTF-8. */
export function hasHalfPair(text: string): boolean {
  return /\p{Cs}/u.test(text);
}
