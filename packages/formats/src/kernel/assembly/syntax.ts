/**
 * A function that reads JSON takes the address of a value's first byte, and returns the address after it or `DECLINED`.
 * None looks for an end: JSON allows a zero byte nowhere, and one stands after the event or, in same-layout.ts,
 * after the last.
 */
import { byteAt } from './bytes';

/** The event is wrong or unusual. The general path will tell which. */
export const DECLINED: usize = 0;

export const QUOTE: u32 = 0x22;
export const PLUS: u32 = 0x2b;
export const COMMA: u32 = 0x2c;
export const MINUS: u32 = 0x2d;
export const DOT: u32 = 0x2e;
export const ZERO: u32 = 0x30;
export const COLON: u32 = 0x3a;
export const OPEN_ARRAY: u32 = 0x5b;
export const BACKSLASH: u32 = 0x5c;
export const CLOSE_ARRAY: u32 = 0x5d;
export const LETTER_A: u32 = 0x61;
export const LETTER_E: u32 = 0x65;
export const LETTER_U: u32 = 0x75;
export const OPEN_OBJECT: u32 = 0x7b;
export const CLOSE_OBJECT: u32 = 0x7d;
export const SPACE: u32 = 0x20;
export const LOWER_CASE: u32 = 0x20;

/** As little-endian words. */
export const NULL_WORD: u32 = 0x6c6c756e;
export const TRUE_WORD: u32 = 0x65757274;
const FALS_WORD: u32 = 0x736c6166;

/** A bit for each of tab, newline, return and space. */
const SPACES: u64 = 0x100002600;

@inline
export function skipSpace(at: usize): usize {
  // Entering a loop costs several times as much as this test.
  if (byteAt(at) > SPACE) return at;
  while (byteAt(at) <= SPACE && ((SPACES >> byteAt(at)) & 1) != 0) at++;
  return at;
}

/** From the end of a key to the start of its value. */
@inline
export function skipColon(at: usize): usize {
  at = skipSpace(at);
  return byteAt(at) == COLON ? skipSpace(at + 1) : DECLINED;
}

@inline
export function skipBoolean(at: usize): usize {
  if (load<u32>(at) == TRUE_WORD) return at + 4;
  return load<u32>(at) == FALS_WORD && byteAt(at + 4) == LETTER_E ? at + 5 : DECLINED;
}
