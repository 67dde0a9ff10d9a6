import { byteAt } from './bytes';
import { BACKSLASH, DECLINED, LETTER_A, LETTER_U, LOWER_CASE, QUOTE, SPACE, ZERO } from './syntax';

/** Where the text that `readString` wrote ends. */
export let textEnd: usize = 0;
/** What the last escape stood for. */
let codePoint: u32 = 0;

/** A bit for each byte that is not plain: a quote, a backslash, a control byte or one that is not ASCII. */
@inline
export function marksIn(block: v128): u32 {
  const marks = v128.or(i8x16.eq(block, i8x16.splat(<i8>QUOTE)), i8x16.eq(block, i8x16.splat(<i8>BACKSLASH)));
  return i8x16.bitmask(v128.or(marks, i8x16.lt_s(block, i8x16.splat(<i8>SPACE))));
}

/** How many of sixteen bytes come before one that is not plain. */
@inline
function plainBytesIn(block: v128): usize {
  return ctz(marksIn(block) | 0x10000);
}

@inline
export function skipPlainBytes(at: usize): usize {
  let plain = plainBytesIn(v128.load(at));
  for (; plain == 16; plain = plainBytesIn(v128.load(at))) at += 16;
  return at + plain;
}

@inline
export function skipString(at: usize): usize {
  if (byteAt(at) != QUOTE) return DECLINED;
  at = skipPlainBytes(at + 1);
  while (byteAt(at) != QUOTE) {
    at = byteAt(at) == BACKSLASH ? readEscape(at) : skipMultibyte(at);
    if (at == DECLINED) return DECLINED;
    at = skipPlainBytes(at);
  }
  return at + 1;
}

/** Writes a string's text at `to` as UTF-8, which is never longer than its JSON. */
@inline
export function readString(at: usize, to: usize): usize {
  if (byteAt(at++) != QUOTE) return DECLINED;
  while (true) {
    const block = v128.load(at);
    v128.store(to, block);
    const plain = plainBytesIn(block);
    if (plain == 16) {
      at += 16;
      to += 16;
      continue;
    }
    at += plain;
    to += plain;
    if (byteAt(at) == QUOTE) break;
    const isEscape = byteAt(at) == BACKSLASH;
    const after = isEscape ? readEscape(at) : skipMultibyte(at);
    if (after == DECLINED) return DECLINED;
    if (isEscape) {
      to = writeUtf8(to, codePoint);
    } else {
      store<u32>(to, load<u32>(at));
      to += after - at;
    }
    at = after;
  }
  textEnd = to;
  return at + 1;
}

/** One character of two to four bytes. Control bytes, overlong forms, surrogates and values past U+10FFFF fail. */
function skipMultibyte(at: usize): usize {
  const word = load<u32>(at);
  if ((word & 0xc0e0) == 0x80c0) return (word & 0x1e) != 0 ? at + 2 : DECLINED;
  const second = (word >> 8) & 0x3f;
  if ((word & 0xc0c0f0) == 0x8080e0) {
    const top = ((word & 0x0f) << 12) | (second << 6);
    return top >= 0x800 && (top & 0xf800) != 0xd800 ? at + 3 : DECLINED;
  }
  const plane = ((word & 0x07) << 2) | (second >> 4);
  return (word & 0xc0c0c0f8) == 0x808080f0 && plane >= 1 && plane <= 16 ? at + 4 : DECLINED;
}

/** Sets `codePoint`. Half a surrogate pair is declined. */
function readEscape(at: usize): usize {
  if (byteAt(at + 1) != LETTER_U) {
    codePoint = shortEscape(byteAt(at + 1));
    return codePoint == 0 ? DECLINED : at + 2;
  }
  const unit = hexUnit(at + 2);
  if (unit < 0) return DECLINED;
  codePoint = unit;
  if ((unit & 0xf800) != 0xd800) return at + 6;
  if (unit >= 0xdc00 || byteAt(at + 6) != BACKSLASH || byteAt(at + 7) != LETTER_U) return DECLINED;
  const low = hexUnit(at + 8);
  codePoint = 0x10000 + ((unit - 0xd800) << 10) + (low - 0xdc00);
  return low >= 0xdc00 && low <= 0xdfff ? at + 12 : DECLINED;
}

/** The character that a backslash and `letter` stand for, or 0. */
function shortEscape(letter: u32): u32 {
  if (letter == QUOTE || letter == BACKSLASH || letter == 0x2f /* slash */) return letter;
  if (letter == 0x6e /* n */) return 0x0a;
  if (letter == 0x74 /* t */) return 0x09;
  if (letter == 0x72 /* r */) return 0x0d;
  if (letter == 0x62 /* b */) return 0x08;
  return letter == 0x66 /* f */ ? 0x0c : 0;
}

/** The value of four hex digits, or -1. */
function hexUnit(at: usize): i32 {
  let unit = 0;
  for (const end = at + 4; at < end; at++) {
    const digit = byteAt(at) - ZERO;
    const letter = (byteAt(at) | LOWER_CASE) - LETTER_A;
    if (digit > 9 && letter > 5) return -1;
    unit = (unit << 4) | (digit <= 9 ? digit : letter + 10);
  }
  return unit;
}

function writeUtf8(to: usize, point: u32): usize {
  if (point < 0x80) {
    store<u8>(to, point);
    return to + 1;
  }
  const following = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  store<u8>(to++, (0xff80 >> following) | (point >> (6 * following)));
  for (let shift = 6 * (following - 1); shift >= 0; shift -= 6) store<u8>(to++, 0x80 | ((point >> shift) & 0x3f));
  return to;
}
