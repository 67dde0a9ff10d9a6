/**
 * Writes scanned JSON values as bytes that are equal exactly when the values are: whatever the spacing, the escapes,
 * the order of an object's members or the spelling of a number. Checkpoints store these bytes, so this is a stored
 * format. No value's bytes are the start of another's.
 */
import type { ByteBuffer } from '@pravega-stream-tools/base';
import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COMMA,
  DOT,
  isDigit,
  LETTER_E,
  LETTER_F,
  LETTER_N,
  LETTER_T,
  LOWER_CASE,
  MINUS,
  OPEN_ARRAY,
  OPEN_OBJECT,
  PLUS,
  QUOTE,
  ZERO,
} from './ascii.ts';
import { skipColon, skipNonFinite, skipSpace, skipString } from './scanner.ts';
import { stringAt, unescapeString } from './strings.ts';

/** Returned in place of an offset for a number whose exponent does not fit in 32 bits. */
export const EXPONENT_TOO_LARGE = -1;
const MAX_EXPONENT = 1e9;

/** These bytes are never in UTF-8. */
const END_OF_TEXT = 0xff;
const UTF16_TEXT = 0xfe;
/** The digits of a number end in one of these: its power of ten in one byte or in four. */
const SMALL_POWER = 0x80;
const MAX_SMALL_POWER = 0x7d;
const LARGE_POWER = 0xff;

/** Appends the valid JSON value that starts at `at`, and returns the offset after it. */
export function pushCanonical(bytes: Buffer, at: number, end: number, target: ByteBuffer): number {
  const first = bytes[at]!;
  switch (first) {
    case QUOTE:
      return pushString(bytes, at, end, target);
    case OPEN_ARRAY:
      return pushArray(bytes, at, end, target);
    case OPEN_OBJECT:
      return pushObject(bytes, at, end, target);
    case LETTER_T:
    case LETTER_F:
    case LETTER_N:
      target.pushByte(first);
      return at + (first === LETTER_F ? 5 : 4);
    default:
      return pushNumber(bytes, at, end, target);
  }
}

function pushString(bytes: Buffer, start: number, end: number, target: ByteBuffer): number {
  target.reserve(end - start);
  const out = target.bytes;
  let to = target.length;
  let at = start + 1;
  out[to++] = QUOTE;
  for (let byte = bytes[at]!; byte !== QUOTE && byte !== BACKSLASH; byte = bytes[++at]!) out[to++] = byte;
  if (bytes[at] === BACKSLASH) {
    const close = skipString(bytes, start, end) - 1;
    to = unescapeString(bytes, at, close, out, to);
    if (to < 0) return pushUnpairedString(bytes, start, close + 1, target);
    at = close;
  }
  out[to++] = END_OF_TEXT;
  target.length = to;
  return at + 1;
}

/** Half a surrogate pair is valid JSON and has no UTF-8. */
function pushUnpairedString(bytes: Buffer, start: number, end: number, target: ByteBuffer): number {
  const text = stringAt(bytes, start, end);
  target.pushByte(UTF16_TEXT);
  target.pushInt32(text.length);
  target.pushBytes(Buffer.from(text, 'utf16le'));
  return end;
}

/** The sign, the digits without zeros at either end, and the power of ten. Nothing is rounded. */
function pushNumber(bytes: Buffer, start: number, end: number, target: ByteBuffer): number {
  target.reserve(end - start + 6);
  const out = target.bytes;
  let at = start;
  let to = target.length;
  if (bytes[at] === MINUS) out[to++] = bytes[at++]!;
  if (!isDigit(bytes[at]!)) {
    // The first letter of NaN or Infinity.
    out[to] = bytes[at]!;
    target.length = to + 1;
    return skipNonFinite(bytes, start, end);
  }
  const firstDigit = to;
  let power = 0;
  for (let perDigit = 0; at < end; at++) {
    const byte = bytes[at]!;
    if (byte === DOT) perDigit = 1;
    else if (!isDigit(byte)) break;
    else {
      if (byte !== ZERO || to > firstDigit) out[to++] = byte;
      power -= perDigit;
    }
  }
  if (at < end && (bytes[at]! | LOWER_CASE) === LETTER_E) {
    const sign = bytes[++at] === MINUS ? -1 : 1;
    if (bytes[at] === MINUS || bytes[at] === PLUS) at++;
    let exponent = 0;
    for (; at < end && isDigit(bytes[at]!); at++) exponent = exponent * 10 + bytes[at]! - ZERO;
    if (exponent > MAX_EXPONENT) return EXPONENT_TOO_LARGE;
    power += sign * exponent;
  }
  for (; to > firstDigit && out[to - 1] === ZERO; to--) power++;
  if (to === firstDigit) {
    out[target.length++] = SMALL_POWER;
  } else if (power >= 0 && power <= MAX_SMALL_POWER) {
    out[to] = SMALL_POWER + power;
    target.length = to + 1;
  } else {
    out[to] = LARGE_POWER;
    target.length = to + 1;
    target.pushInt32(power);
  }
  return at;
}

/** From the end of a member or element to the next one, or to the closing bracket. */
function skipComma(bytes: Buffer, at: number, end: number): number {
  const next = skipSpace(bytes, at, end);
  return bytes[next] === COMMA ? skipSpace(bytes, next + 1, end) : next;
}

function pushArray(bytes: Buffer, start: number, end: number, target: ByteBuffer): number {
  target.pushByte(OPEN_ARRAY);
  let at = skipSpace(bytes, start + 1, end);
  while (bytes[at] !== CLOSE_ARRAY) {
    at = pushCanonical(bytes, at, end, target);
    if (at < 0) return at;
    at = skipComma(bytes, at, end);
  }
  target.pushByte(CLOSE_ARRAY);
  return at + 1;
}

/**
 * Where the members of the objects being written stand in the target: start, end of name and end. Nested objects use
 * the entries above `memberTop`, which is back at 0 between calls.
 */
const members: number[] = [];
let memberTop = 0;

function compareNames(out: Buffer, one: number, other: number): number {
  let a = members[one]!;
  let b = members[other]!;
  for (; a < members[one + 1]!; a++, b++) if (out[a] !== out[b]) return out[a]! - out[b]!;
  return 0;
}

/** Moves the newest member to its place among the sorted ones from `base`. Of equal names the last wins. */
function sortInLast(out: Buffer, base: number): void {
  const last = memberTop - 3;
  let place = last;
  while (place > base && compareNames(out, place - 3, last) > 0) place -= 3;
  if (place > base && compareNames(out, place - 3, last) === 0) {
    members.copyWithin(place - 3, last, memberTop);
    memberTop = last;
  } else if (place < last) {
    const start = members[last]!;
    const nameEnd = members[last + 1]!;
    const end = members[last + 2]!;
    members.copyWithin(place + 3, place, last);
    members[place] = start;
    members[place + 1] = nameEnd;
    members[place + 2] = end;
  }
}

function pushObject(bytes: Buffer, start: number, end: number, target: ByteBuffer): number {
  target.pushByte(OPEN_OBJECT);
  const base = memberTop;
  const unsortedStart = target.length;
  let at = skipSpace(bytes, start + 1, end);
  while (bytes[at] !== CLOSE_OBJECT) {
    const memberStart = target.length;
    at = skipColon(bytes, pushString(bytes, at, end, target), end);
    const nameEnd = target.length;
    at = pushCanonical(bytes, at, end, target);
    if (at < 0) {
      memberTop = base;
      return at;
    }
    members[memberTop++] = memberStart;
    members[memberTop++] = nameEnd;
    members[memberTop++] = target.length;
    sortInLast(target.bytes, base);
    at = skipComma(bytes, at, end);
  }
  const sortedStart = target.length;
  for (let i = base; i < memberTop; i += 3) target.pushRange(target.view, members[i]!, members[i + 2]!);
  target.bytes.copyWithin(unsortedStart, sortedStart, target.length);
  target.length -= sortedStart - unsortedStart;
  target.pushByte(CLOSE_OBJECT);
  memberTop = base;
  return at + 1;
}
