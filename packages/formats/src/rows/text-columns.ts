import type { ByteBuffer } from '@pravega-stream-tools/base';
import { hexValue, MINUS } from '../json/ascii.ts';
import { decodeBase64, looksLikeBase64 } from '../json/base64.ts';
import { NameTable } from '../json/name-table.ts';
import { readString } from '../json/strings.ts';
import type { ScalarType } from '../schema/types.ts';
import type { Expectation, Input } from './column.ts';
import { readShortText, ScalarColumn, shortText } from './scalar-column.ts';

const MAX_SYMBOLS_SHOWN = 8;
const UUID_LENGTH = 36;

export class StringColumn extends ScalarColumn {
  readonly expects = 'a string of Unicode text';

  read(input: Input, at: number): number {
    const after = readString(input.bytes, input.view, at, input.end, this.values);
    if (after < 0) return input.refuse(this, at);
    this.ends!.push(this.values.length);
    return after;
  }
}

export class EnumColumn extends ScalarColumn<ScalarType & { kind: 'enum' }> {
  readonly expects = `one of ${this.type.symbols.slice(0, MAX_SYMBOLS_SHOWN).join(', ')}${
    this.type.symbols.length > MAX_SYMBOLS_SHOWN ? ', …' : ''
  }`;
  private readonly symbols = new NameTable(this.type.symbols);

  read(input: Input, at: number): number {
    const start = this.values.length;
    const after = readString(input.bytes, input.view, at, input.end, this.values);
    const { bytes, view, length } = this.values;
    if (after < 0 || this.symbols.indexOf(bytes, view, start, length) < 0) {
      return input.refuse(this, at);
    }
    this.ends!.push(length);
    return after;
  }
}

/** Appends bytes from base64, or as Avro's JSON spells them: one character up to U+00FF each. Returns an offset, or -1. */
export function readByteString(input: Input, at: number, target: ByteBuffer): number {
  let to = target.length;
  const after = readString(input.bytes, input.view, at, input.end, target);
  if (after < 0) return -1;
  if (input.hasBase64) return decodeBase64(target, to) ? after : -1;
  const { bytes, length } = target;
  for (let from = to; from < length; from++) {
    const byte = bytes[from]!;
    if (byte > 0xc3) return -1;
    bytes[to++] = byte < 0x80 ? byte : (byte << 6) | (bytes[++from]! & 0x3f);
  }
  target.length = to;
  return after;
}

/** A column that `--bytesEncoding` applies to. */
export abstract class BinaryColumn<T extends ScalarType = ScalarType> extends ScalarColumn<T> {
  protected abstract readonly inBase64: Expectation;
  /** Whether a string that looked like base64 was refused, for want of the flag. */
  hasRefusedBase64 = false;

  protected refuse(input: Input, at: number): number {
    if (input.hasBase64) return input.refuse(this.inBase64, at);
    this.hasRefusedBase64 ||= readShortText(input, at) >= 0 && looksLikeBase64(shortText.bytes, 0, shortText.length);
    return input.refuse(this, at);
  }
}

export class BytesColumn extends BinaryColumn {
  private readonly amount = this.width === 0 ? 'bytes' : `${this.width} bytes`;
  readonly expects = `${this.amount} (a string of characters up to U+00FF)`;
  protected readonly inBase64 = { path: this.path, expects: `${this.amount} in base64` };

  read(input: Input, at: number): number {
    const start = this.values.length;
    const after = readByteString(input, at, this.values);
    if (after < 0 || (this.width > 0 && this.values.length - start !== this.width)) return this.refuse(input, at);
    this.ends?.push(this.values.length);
    return after;
  }
}

function isUuid({ bytes, length }: ByteBuffer): boolean {
  if (length !== UUID_LENGTH) return false;
  for (let i = 0; i < UUID_LENGTH; i++) {
    const isDash = i === 8 || i === 13 || i === 18 || i === 23;
    if (isDash ? bytes[i] !== MINUS : hexValue(bytes[i]!) < 0) return false;
  }
  return true;
}

/** On Avro's `string` it keeps the text, and on `fixed` the sixteen bytes. */
export class UuidColumn extends ScalarColumn {
  readonly expects = 'a UUID (hex digits in groups of 8-4-4-4-12)';

  read(input: Input, at: number): number {
    const { values, ends } = this;
    const after = readShortText(input, at);
    if (after < 0) return input.refuse(this, at);
    if (!isUuid(shortText)) {
      const start = values.length;
      const isBytes = !ends && (input.isDefault || input.hasBase64) && readByteString(input, at, values) >= 0;
      return isBytes && values.length - start === this.width ? after : input.refuse(this, at);
    }
    if (ends) {
      values.pushRange(shortText.view, 0, UUID_LENGTH);
      ends.push(values.length);
      return after;
    }
    for (let i = 0; i < UUID_LENGTH; i += 2) {
      if (shortText.bytes[i] === MINUS) i++;
      values.pushByte((hexValue(shortText.bytes[i]!) << 4) | hexValue(shortText.bytes[i + 1]!));
    }
    return after;
  }
}
