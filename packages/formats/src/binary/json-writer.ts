import { ByteBuffer, formatBytes } from '@pravega-stream-tools/base';
import { BACKSLASH, QUOTE, SPACE } from '../json/ascii.ts';
import { isFloatTie } from '../json/doubles.ts';
import { skipMultibyte } from '../json/scanner.ts';
import { doubleText, floatText, numberJson, pushBase64 } from '../json/value-text.ts';
import { Undecodable, type Wire } from './wire.ts';

/** A few bytes can stand for a message full of defaults, so an event's size does not bound its JSON. */
const MAX_EVENT_JSON_BYTES = 256 * 1024 * 1024;

const ESCAPES = Array.from({ length: 256 }, (_, byte) =>
  byte < 0x7f ? JSON.stringify(String.fromCharCode(byte)).slice(1, -1) : `\\u00${byte.toString(16)}`,
);

/** The JSON of events, one after another. */
export class JsonWriter extends ByteBuffer {
  eventStart = 0;
  private readonly bytesInBase64: boolean;

  constructor(bytesInBase64: boolean) {
    super((count) => this.checkSize(count));
    this.bytesInBase64 = bytesInBase64;
  }

  checkSize(more = 0): void {
    if (this.length + more - this.eventStart <= MAX_EVENT_JSON_BYTES) return;
    throw new Undecodable(`makes more than ${formatBytes(MAX_EVENT_JSON_BYTES)} of JSON`);
  }

  /** The wire's next `length` bytes, which must be UTF-8. */
  pushString(wire: Wire, length: number): void {
    const { bytes, view } = wire;
    let plain = wire.take(length);
    const end = wire.at;
    this.pushByte(QUOTE);
    for (let at = plain; at < end; ) {
      const byte = bytes[at]!;
      if (byte >= 0x80) {
        at = skipMultibyte(bytes, at, end);
        if (at < 0) throw new Undecodable('is not valid UTF-8');
      } else if (byte >= SPACE && byte !== QUOTE && byte !== BACKSLASH) {
        at++;
      } else {
        this.pushRange(view, plain, at);
        this.pushAscii(ESCAPES[byte]!);
        plain = ++at;
      }
    }
    this.pushRange(view, plain, end);
    this.pushByte(QUOTE);
  }

  /** The wire's next `length` bytes, as `--bytesEncoding` spells them. */
  pushByteString(wire: Wire, length: number): void {
    const start = wire.take(length);
    this.pushByte(QUOTE);
    if (this.bytesInBase64) pushBase64(wire.bytes, start, wire.at, this);
    else for (let at = start; at < wire.at; at++) this.pushAscii(ESCAPES[wire.bytes[at]!]!);
    this.pushByte(QUOTE);
  }

  pushDouble(wire: Wire): void {
    this.pushAscii(numberJson(doubleText(wire.view.getFloat64(wire.take(8), true))));
  }

  pushFloat(wire: Wire): void {
    const value = wire.view.getFloat32(wire.take(4), true);
    const text = floatText(value);
    // At a tie, a reader that rounds once gets another float than one that goes through a double.
    this.pushAscii(numberJson(Number.isFinite(value) && isFloatTie(Number(text)) ? doubleText(value) : text));
  }

  pushBoolean(value: number): void {
    if (value !== 0 && value !== 1) throw new Undecodable('has a boolean that is neither 0 nor 1');
    this.pushAscii(value === 1 ? 'true' : 'false');
  }

  /** Removes what was written from `start` on, and returns it. */
  cutText(start: number): string {
    const text = this.bytes.toString('utf8', start, this.length);
    this.length = start;
    return text;
  }
}

/** Reads one value and appends its JSON. */
export type ValueReader = (wire: Wire, json: JsonWriter) => void;
