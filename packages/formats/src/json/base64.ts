import type { ByteBuffer } from '@pravega-stream-tools/base';
import { NEWLINE, RETURN } from './ascii.ts';

export const BASE64_DIGITS = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/');
export const BASE64_PADDING = 0x3d;

/** By a character, its six bits in the standard or the URL-safe alphabet; -1 for any other. */
const DIGIT_VALUES = new Int8Array(256).fill(-1);
for (const [value, digit] of BASE64_DIGITS.entries()) DIGIT_VALUES[digit] = value;
DIGIT_VALUES['-'.charCodeAt(0)] = 62;
DIGIT_VALUES['_'.charCodeAt(0)] = 63;

/**
 * Replaces the text from `start` on with the bytes that it spells. Padding is optional, and line breaks are passed
 * over. Unlike `Buffer.from`, it gives false for anything else, and for bits left over.
 */
export function decodeBase64(text: ByteBuffer, start: number): boolean {
  const { bytes, length } = text;
  let to = start;
  let bits = 0;
  let bitCount = 0;
  let padding = 0;
  for (let at = start; at < length; at++) {
    const byte = bytes[at]!;
    const value = DIGIT_VALUES[byte]!;
    if (value >= 0 && padding === 0) {
      bits = (bits << 6) | value;
      bitCount += 6;
      if (bitCount < 8) continue;
      bitCount -= 8;
      bytes[to++] = bits >> bitCount;
      bits &= (1 << bitCount) - 1;
    } else if (byte === BASE64_PADDING) padding++;
    else if (byte !== NEWLINE && byte !== RETURN) return false;
  }
  text.length = to;
  return bits === 0 && bitCount < 6 && (padding === 0 || padding * 2 === bitCount);
}

/** The end of a long value tells enough. */
const MAX_TELLING_BYTES = 64;
const MIN_UNPADDED_BYTES = 8;

/** Any word of four letters is base64, so text with no padding must be longer, and mix cases as words do not. */
export function looksLikeBase64(bytes: Buffer, start: number, end: number): boolean {
  if (end === start || (end - start) % 4 !== 0 || DIGIT_VALUES[bytes[start]!]! < 0) return false;
  const tail = bytes.toString('latin1', Math.max(start, end - MAX_TELLING_BYTES), end);
  if (!/^[A-Za-z\d+/]+={0,2}$/.test(tail)) return false;
  return tail.endsWith('=') || (tail.length >= MIN_UNPADDED_BYTES && /[a-z]/.test(tail) && /.[A-Z]/.test(tail));
}
