/** The usual deduplication keys, in the stored form that formats/src/json/canonical-json.ts defines. */
import { byteAt, copyBytes } from './bytes';
import { Column, Kind } from './column';
import { skipDigits } from './numbers';
import { readString, textEnd } from './strings';
import { DECLINED, MINUS, QUOTE, ZERO } from './syntax';

const END_OF_TEXT = 0xff;
const SMALL_POWER: usize = 0x80;
/** Both are well within what the general path allows. */
const MAX_STRING_BYTES: usize = 4096;
const MAX_DIGITS: usize = 64;

/** Appends a string or a whole number. The caller declines a point or an exponent, as it would any stray byte. */
@inline
export function readKey(column: Column, at: usize): usize {
  return byteAt(at) == QUOTE ? readStringKey(column, at) : readNumberKey(column, at);
}

function readStringKey(column: Column, at: usize): usize {
  const to = column.values + column.lastEnd;
  store<u8>(to, QUOTE);
  const after = readString(at, to + 1);
  if (after == DECLINED || after - at > MAX_STRING_BYTES) return DECLINED;
  store<u8>(textEnd, END_OF_TEXT);
  column.pushEnd(textEnd + 1 - column.values);
  return after;
}

/** Writes the key of a number of `count` digits, fewer than sixteen and with no sign, and returns its length. */
@inline
export function writeShortNumberKey(at: usize, count: usize, to: usize): usize {
  const block = v128.load(at);
  const notZero = ~i8x16.bitmask(i8x16.eq(block, i8x16.splat(<i8>ZERO))) & ((1 << <i32>count) - 1);
  const length = <usize>(32 - clz(notZero));
  v128.store(to, block);
  store<u8>(to + length, SMALL_POWER + select<usize>(count - length, 0, length));
  return length + 1;
}

@inline
function readNumberKey(column: Column, at: usize): usize {
  const first = at + <usize>(byteAt(at) == MINUS);
  const after = skipDigits(first);
  const isZero = byteAt(first) == ZERO;
  if (after == first || after - first > (isZero ? 1 : MAX_DIGITS)) return DECLINED;
  let zeros: usize = 0;
  if (!isZero) while (byteAt(after - 1 - zeros) == ZERO) zeros++;
  const length = isZero ? 0 : after - at - zeros;
  const to = column.values + column.lastEnd;
  copyBytes(to, at, length);
  store<u8>(to + length, SMALL_POWER + zeros);
  column.pushEnd(column.lastEnd + length + 1);
  return after;
}

/** Writes each event's key fields end to end at `to`, padded to whole words, and lists each key's end, in words, and hash. */
export function joinKeys(root: Column, count: usize, to: usize, ends: usize, hashes: usize, seed: u32): void {
  let end: usize = 0;
  for (let event: usize = 0; event < count; event++) {
    for (let field = root.child; field; field = field!.sibling) {
      if (field.kind != Kind.Key) continue;
      const start: usize = event == 0 ? 0 : load<u32>(field.ends + event * 4 - 4);
      const length = load<u32>(field.ends + event * 4) - start;
      copyBytes(to + end, field.values + start, length);
      end += length;
    }
    store<u32>(to + end, 0);
    end = (end + 3) & ~3;
    store<u32>(ends + event * 4, end >> 2);
  }
  // Apart, since a word that was just written in pieces is slow to read.
  let at = to;
  for (let event: usize = 0; event < count; event++) {
    const keyEnd = to + load<u32>(ends + event * 4) * 4;
    store<u32>(hashes + event * 4, hashOf(at, keyEnd, seed));
    at = keyEnd;
  }
}

/** As in base/src/memory/key-table.ts. A key has at least one word. */
@inline
function hashOf(at: usize, end: usize, hash: u32): u32 {
  do {
    hash = (hash ^ load<u32>(at)) * 0x9e3779b1;
    hash ^= hash >> 15;
    at += 4;
  } while (at < end);
  hash *= 0x85ebca6b;
  return hash ^ (hash >> 16);
}
