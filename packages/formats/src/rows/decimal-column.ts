import { DOT, isDigit, LETTER_E, LOWER_CASE, MINUS, QUOTE, ZERO } from '../json/ascii.ts';
import { skipNumber } from '../json/scanner.ts';
import { decimalText, signedInteger } from '../json/value-text.ts';
import type { ScalarType } from '../schema/types.ts';
import type { Input } from './column.ts';
import { readShortText, shortText } from './scalar-column.ts';
import { BinaryColumn, readByteString } from './text-columns.ts';

/** A magnitude in base 256, lowest byte first, with room for the largest precision and a sign. */
const magnitude = new Uint8Array(34);
/** This many digits at a time keep the carry within 31 bits. */
const DIGIT_GROUP = 1e6;

/** Returns how many bytes of `magnitude` are in use afterwards. */
function multiplyAdd(used: number, factor: number, addend: number): number {
  let carry = addend;
  let i = 0;
  for (; i < used || carry > 0; i++) {
    if (i < used) carry += magnitude[i]! * factor;
    magnitude[i] = carry;
    carry >>= 8;
  }
  return i;
}

function exponentAt(bytes: Uint8Array, at: number, end: number): number {
  let exponent = 0;
  for (let i = at; i < end; i++) if (isDigit(bytes[i]!)) exponent = exponent * 10 + bytes[i]! - ZERO;
  return at < end && bytes[at] === MINUS ? 0 - exponent : exponent;
}

/**
 * Takes a number, bare or in a string, or bytes in base64. Stores its unscaled value in two's complement, highest byte
 * first unless it is stored as an integer.
 */
export class DecimalColumn extends BinaryColumn<ScalarType & { kind: 'decimal' }> {
  readonly expects =
    `a number with at most ${this.type.precision - this.type.scale} digits before the point and ${this.type.scale} after it`;
  protected readonly inBase64 = { path: this.path, expects: `${this.expects}, bare or as its bytes in base64` };

  read(input: Input, at: number): number {
    if (input.bytes[at] !== QUOTE) {
      const after = skipNumber(input.bytes, at, input.end);
      return after >= 0 && this.push(input.bytes, at, after) ? after : input.refuse(this, at);
    }
    const after = readShortText(input, at);
    if (after < 0) return input.refuse(this, at);
    const isNumber = skipNumber(shortText.bytes, 0, shortText.length) === shortText.length;
    // A default is bytes by Avro's rules. One that looks like a number could mean either, so it is refused.
    if (input.isDefault) return !isNumber && this.pushBytes(input, at) ? after : input.refuse(this, at);
    const fits = input.hasBase64
      ? this.pushBytes(input, at)
      : isNumber && this.push(shortText.bytes, 0, shortText.length);
    return fits ? after : this.refuse(input, at);
  }

  private pushBytes(input: Input, at: number): boolean {
    shortText.length = 0;
    if (readByteString(input, at, shortText) < 0 || (input.hasBase64 && shortText.length === 0)) return false;
    const text = Buffer.from(decimalText(signedInteger(shortText.contents()), this.type.scale));
    return this.push(text, 0, text.length);
  }

  /** `bytes[start, end)` is a scanned number. */
  private push(bytes: Uint8Array, start: number, end: number): boolean {
    const isNegative = bytes[start] === MINUS;
    const first = isNegative ? start + 1 : start;
    let digitsEnd = first;
    while (digitsEnd < end && (bytes[digitsEnd]! | LOWER_CASE) !== LETTER_E) digitsEnd++;
    let point = first;
    while (point < digitsEnd && bytes[point] !== DOT) point++;
    // How many digits of the unscaled value are still to come, leading zeros included.
    let places = point - first + exponentAt(bytes, digitsEnd + 1, end) + this.type.scale;
    let at = first;
    for (; at < digitsEnd && (bytes[at] === ZERO || at === point); at++) if (at !== point) places--;
    if (at === digitsEnd) places = 0;
    if (places > this.type.precision) return false;
    let used = 0;
    while (places > 0) {
      let group = 0;
      let factor = 1;
      for (; places > 0 && factor < DIGIT_GROUP; places--, factor *= 10) {
        if (at === point) at++;
        group = group * 10 + (at < digitsEnd ? bytes[at++]! - ZERO : 0);
      }
      used = multiplyAdd(used, factor, group);
    }
    for (; at < digitsEnd; at++) if (bytes[at] !== ZERO && at !== point) return false;
    this.pushMagnitude(used, isNegative && used > 0);
    return true;
  }

  private pushMagnitude(used: number, isNegative: boolean): void {
    const fill = isNegative ? 0xff : 0;
    for (let i = 0, carry = 1; isNegative && i < used; i++) {
      carry += magnitude[i]! ^ 0xff;
      magnitude[i] = carry;
      carry >>= 8;
    }
    const showsSign = used > 0 && (magnitude[used - 1]! & 0x80) === (fill & 0x80);
    const size = this.width || (showsSign ? used : used + 1);
    if (this.type.isInteger) for (let i = 0; i < size; i++) this.values.pushByte(i < used ? magnitude[i]! : fill);
    else for (let i = size - 1; i >= 0; i--) this.values.pushByte(i < used ? magnitude[i]! : fill);
    this.ends?.push(this.values.length);
  }
}
