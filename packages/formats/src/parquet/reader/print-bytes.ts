/** Text and bytes as JSON strings. A value may be longer than any JavaScript string. */
import { isUtf8 } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import type { ByteBuffer } from '@pravega-stream-tools/base';
import { BACKSLASH, QUOTE, SPACE } from '../../json/ascii.ts';
import { pushBase64 } from '../../json/value-text.ts';

/** Up to this length a loop is quicker than calls into the runtime. */
const SHORT_BYTES = 512;
const PIECE_BYTES = 64 * 1024;

export function printString(text: Uint8Array, out: ByteBuffer): void {
  if (text.length <= SHORT_BYTES && printIfPlain(text, out)) return;
  if (!isUtf8(text)) throw new Error('a string is not UTF-8');
  // With room for what follows, a huge value does not make the buffer double.
  out.reserve(text.length + PIECE_BYTES);
  out.pushByte(QUOTE);
  const decoder = new StringDecoder();
  for (let at = 0; at < text.length; at += PIECE_BYTES) {
    out.pushText(JSON.stringify(decoder.write(text.subarray(at, at + PIECE_BYTES))).slice(1, -1));
  }
  out.pushByte(QUOTE);
}

/** Prints ASCII that needs no escape, or else nothing. */
function printIfPlain(text: Uint8Array, out: ByteBuffer): boolean {
  out.reserve(text.length + 2);
  const target = out.bytes;
  let to = out.length;
  target[to++] = QUOTE;
  for (let at = 0; at < text.length; at++) {
    const byte = text[at]!;
    if (byte < SPACE || byte >= 0x80 || byte === QUOTE || byte === BACKSLASH) return false;
    target[to++] = byte;
  }
  target[to++] = QUOTE;
  out.length = to;
  return true;
}

export function printBase64(bytes: Uint8Array, out: ByteBuffer): void {
  out.pushByte(QUOTE);
  pushBase64(bytes, 0, bytes.length, out);
  out.pushByte(QUOTE);
}
