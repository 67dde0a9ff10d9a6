import { BACKSLASH, hexValue, LETTER_U } from './ascii.ts';
import { SHORT_ESCAPES } from './scanner.ts';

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
