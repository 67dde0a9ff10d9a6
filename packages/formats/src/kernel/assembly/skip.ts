import { byteAt } from './bytes';
import { skipNumber } from './numbers';
import { skipString } from './strings';
import {
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COLON,
  COMMA,
  DECLINED,
  NULL_WORD,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  skipBoolean,
  skipColon,
  skipSpace,
} from './syntax';

/** With the deepest schema around it, this stays below the depth that the general path allows. */
const MAX_SKIPPED_DEPTH = 32;

/** Checks any value. `depth` counts the skipped objects and arrays around it. */
@inline
export function skipValue(at: usize, depth: i32): usize {
  const first = byteAt(at);
  if (first == QUOTE) return skipString(at);
  if (first < COLON) return skipNumber(at);
  if (first == OPEN_OBJECT) return skipMembers(at, depth + 1, CLOSE_OBJECT);
  if (first == OPEN_ARRAY) return skipMembers(at, depth + 1, CLOSE_ARRAY);
  return load<u32>(at) == NULL_WORD ? at + 4 : skipBoolean(at);
}

function skipMembers(at: usize, depth: i32, close: u32): usize {
  if (depth > MAX_SKIPPED_DEPTH) return DECLINED;
  at = skipSpace(at + 1);
  if (byteAt(at) == close) return at + 1;
  while (true) {
    if (close == CLOSE_OBJECT) {
      at = skipString(at);
      if (at != DECLINED) at = skipColon(at);
      if (at == DECLINED) return DECLINED;
    }
    at = skipValue(at, depth);
    if (at == DECLINED) return DECLINED;
    at = skipSpace(at);
    if (byteAt(at) != COMMA) break;
    at = skipSpace(at + 1);
  }
  return byteAt(at) == close ? at + 1 : DECLINED;
}
