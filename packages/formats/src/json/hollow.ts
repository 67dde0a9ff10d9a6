// A value is hollow if it is null, or an object or array of nothing but hollow values. It says nothing of its type.
import type { ExactJson } from '@pravega-stream-tools/base';
import { CLOSE_ARRAY, COLON, COMMA, LETTER_N, LOWER_CASE, OPEN_ARRAY, QUOTE, SPACE } from './ascii.ts';
import { skipSpace, skipString } from './scanner.ts';

/** Whether the valid JSON in `bytes[start, end)` is not hollow. */
export function hasScalar(bytes: Uint8Array, start: number, end: number): boolean {
  for (let at = start; at < end; at++) {
    const byte = bytes[at]!;
    // A brace differs from its bracket as the cases of a letter do.
    const isBracket = (byte & ~LOWER_CASE) === OPEN_ARRAY || (byte & ~LOWER_CASE) === CLOSE_ARRAY;
    if (byte === LETTER_N) {
      at += 'ull'.length;
    } else if (byte === QUOTE) {
      at = skipSpace(bytes, skipString(bytes, at, end), end);
      if (at === end || bytes[at] !== COLON) return true;
    } else if (!isBracket && byte !== COMMA && byte > SPACE) {
      return true;
    }
  }
  return false;
}

/** Leaves out hollow members, and has null for hollow elements and for a value that is hollow itself. */
export function withoutHollows(value: ExactJson): ExactJson {
  if (Array.isArray(value)) {
    const elements = value.map(withoutHollows);
    return elements.some((element) => element !== null) ? elements : null;
  }
  if (!(value instanceof Map)) return value;
  const members = [...value].map(([key, member]) => [key, withoutHollows(member)] as const);
  const kept = members.filter(([, member]) => member !== null);
  return kept.length > 0 ? new Map(kept) : null;
}
