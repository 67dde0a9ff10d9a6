/**
 * The events that same-layout.ts is reading, and the loops for their commonest values. A cursor is the address of two
 * words: how far an event has been read, and its end. Each loop works on the cursors before `stop`, and returns the
 * first that it leaves undone. They make no calls, so that V8 keeps their constants in registers.
 */
import { byteAt, matchesAt } from './bytes';
import { Column } from './column';
import { writeShortNumberKey } from './keys';
import { Name } from './names';
import { digitsInBlock } from './numbers';
import { marksIn } from './strings';
import { CLOSE_OBJECT, COMMA, MINUS, QUOTE, ZERO } from './syntax';

/** So many small events stay in the processor's nearest cache. */
export const MAX_CURSORS: usize = 128;
export const CURSOR_BYTES: usize = 8;
export const CURSORS = memory.data(<i32>(MAX_CURSORS * CURSOR_BYTES), 8);

/** From byte `n` on, the lanes that move `n` bytes to the end of a block, and put zeros before them. */
const ALIGN_RIGHT = memory.data<i8>([
  -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15,
]);

/** Moves a cursor on, unless its value was declined or ran past the event. */
@inline
export function advance(cursor: usize, after: usize): bool {
  // DECLINED wraps around.
  if (after - 1 >= load<usize>(cursor, 4)) return false;
  store<usize>(cursor, after);
  return true;
}

/** Skips the separator that followed the value of `previous` last time. */
export function skipSeparators(previous: Name, stop: usize): usize {
  const length = previous.separatorLength;
  // A block at a time, since a separator seldom has more than one.
  for (let passed: usize = 0; passed < length; passed += 16) {
    const separator = v128.load(previous.separator + passed);
    const step = min<usize>(16, length - passed);
    const wanted: u32 = (1 << <i32>step) - 1;
    let next = CURSORS;
    for (; next < stop; next += CURSOR_BYTES) {
      const at = load<usize>(next);
      if ((matchesAt(at, separator) & wanted) != wanted) break;
      store<usize>(next, at + step);
    }
    stop = next;
  }
  return stop;
}

/** Whether `count` digits at `at` are a whole number that fits one block with the byte after it. */
@inline
function isShortNumber(at: usize, count: usize): bool {
  return count - 1 < 15 && (byteAt(at) != ZERO || count == 1);
}

/** Joins the first `count` digits of a block into pairs, those into fours and eights, and those into one number. */
@inline
function valueOfDigits(at: usize, count: usize): u64 {
  const digits = i8x16.swizzle(v128.and(v128.load(at), i8x16.splat(0x0f)), v128.load(ALIGN_RIGHT + count));
  const pairs = i16x8.shr_u(i16x8.mul(digits, i16x8.splat(0x0a01)), 8);
  const fours = i32x4.dot_i16x8_s(pairs, i32x4.splat(0x0001_0064));
  const eights = i32x4.dot_i16x8_s(i16x8.narrow_i32x4_u(fours, fours), i32x4.splat(0x0001_2710));
  const both = <u64>i64x2.extract_lane(eights, 0);
  return (both & 0xffffffff) * 100_000_000 + (both >> 32);
}

/** Writes the values, but does not count them. A point or an exponent fails the next separator. */
export function readShortIntegers<T extends number>(field: Column, cursor: usize, stop: usize): usize {
  let to = field.values + field.count * sizeof<T>();
  for (; cursor < stop; cursor += CURSOR_BYTES, to += sizeof<T>()) {
    const sign = <usize>(byteAt(load<usize>(cursor)) == MINUS);
    const at = load<usize>(cursor) + sign;
    const count = digitsInBlock(at);
    if (!isShortNumber(at, count)) break;
    const value = (<i64>valueOfDigits(at, count) ^ -(<i64>sign)) + <i64>sign;
    if (value != <T>value) break;
    store<T>(to, <T>value);
    store<usize>(cursor, at + count);
  }
  return cursor;
}

/** Writes the keys and their ends, but does not count them. */
export function readShortNumberKeys(field: Column, cursor: usize, stop: usize): usize {
  const values = field.values;
  let ends = field.ends + field.count * 4;
  let used = field.lastEnd;
  for (; cursor < stop; cursor += CURSOR_BYTES, ends += 4) {
    const at = load<usize>(cursor);
    const count = digitsInBlock(at);
    if (!isShortNumber(at, count) || !advance(cursor, at + count)) break;
    used += writeShortNumberKey(at, count, values + used);
    store<u32>(ends, used);
  }
  field.lastEnd = used;
  return cursor;
}

export function skipShortIntegers(cursor: usize, stop: usize): usize {
  for (; cursor < stop; cursor += CURSOR_BYTES) {
    const at = load<usize>(cursor);
    const count = digitsInBlock(at);
    if (!isShortNumber(at, count) || !endsNumber(byteAt(at + count))) break;
    store<usize>(cursor, at + count);
  }
  return cursor;
}

@inline
function endsNumber(byte: u32): bool {
  return byte == COMMA || byte == CLOSE_OBJECT;
}

/** Strings of ASCII with no escape. Writes the values and their ends, but does not count them. */
export function readPlainTexts(field: Column, cursor: usize, stop: usize): usize {
  const values = field.values;
  let ends = field.ends + field.count * 4;
  let used = field.lastEnd;
  for (; cursor < stop; cursor += CURSOR_BYTES, ends += 4) {
    const at = load<usize>(cursor);
    if (byteAt(at) != QUOTE) break;
    let length: usize = 0;
    let marks = copyPlain(at + 1, values + used);
    if (marks == 0) for (; marks == 0; marks = copyPlain(at + 1 + length, values + used + length)) length += 32;
    length += ctz(marks);
    if (byteAt(at + 1 + length) != QUOTE || !advance(cursor, at + length + 2)) break;
    used += length;
    store<u32>(ends, used);
  }
  field.lastEnd = used;
  return cursor;
}

export function skipPlainTexts(cursor: usize, stop: usize): usize {
  for (; cursor < stop; cursor += CURSOR_BYTES) {
    let at = load<usize>(cursor);
    if (byteAt(at++) != QUOTE) break;
    let marks = marksOfTwo(v128.load(at), v128.load(at, 16));
    if (marks == 0) for (; marks == 0; marks = marksOfTwo(v128.load(at), v128.load(at, 16))) at += 32;
    at += ctz(marks);
    if (byteAt(at) != QUOTE || !advance(cursor, at + 1)) break;
  }
  return cursor;
}

/** Copies 32 bytes, and returns a bit for each that is not plain. */
@inline
function copyPlain(at: usize, to: usize): u32 {
  const first = v128.load(at);
  const second = v128.load(at, 16);
  v128.store(to, first);
  v128.store(to, second, 16);
  return marksOfTwo(first, second);
}

@inline
function marksOfTwo(first: v128, second: v128): u32 {
  return marksIn(first) | (marksIn(second) << 16);
}
