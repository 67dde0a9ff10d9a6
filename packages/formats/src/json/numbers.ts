import { DOT, isDigit, LETTER_E, LOWER_CASE, MINUS, ZERO } from './ascii.ts';
import { skipNumber } from './scanner.ts';

const TWO_32 = 2 ** 32;
/** No 64-bit integer or supported decimal has more digits, so a huge exponent never builds a huge number. */
const MAX_EXACT_DIGITS = 80;

/**
 * The number that `text` spells, times ten to the `scale`, if that is whole and has at most `MAX_EXACT_DIGITS` digits.
 * This is the general way, for spellings such as `1.0` and `1e3`.
 */
export function scaledInteger(text: string, scale: number): bigint | undefined {
  const match = /^(-?)(\d+)(?:\.(\d+))?(?:[eE]([-+]?\d+))?$/.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const digits = whole + fraction;
  let first = 0;
  let last = digits.length;
  while (first < last && digits[first] === '0') first++;
  while (last > first && digits[last - 1] === '0') last--;
  if (first === last) return 0n;
  const zeros = Number(exponent) + scale - fraction.length + digits.length - last;
  if (zeros < 0 || last - first + zeros > MAX_EXACT_DIGITS) return undefined;
  return BigInt(sign + digits.slice(first, last) + '0'.repeat(zeros));
}

/** Room for the sign and the digits of any 64-bit integer. */
const shifted = Buffer.alloc(20);

/** A reusable signed 64-bit integer in two halves, so that parsing one allocates nothing. */
export class Int64 {
  /** The upper 32 bits, signed. */
  high = 0;
  /** The lower 32 bits, as a signed number too: use `low >>> 0` to compare. */
  low = 0;

  /** Takes the value of the scanned JSON value in `bytes[start, end)`. False unless it is a whole number in range. */
  parse(bytes: Buffer, start: number, end: number): boolean {
    return start < end && this.read(bytes, start, end) === end;
  }

  /** Scans and takes the number at `start`. Returns the offset after it, or -1 unless it is whole and in range. */
  read(bytes: Buffer, start: number, end: number): number {
    const negative = bytes[start] === MINUS;
    const first = negative ? start + 1 : start;
    let at = first;
    let leading = 0;
    let trailing = 0;
    let factor = 1;
    for (const stop = Math.min(end, first + 9); at < stop; at++) {
      const digit = bytes[at]! - ZERO;
      if (digit >>> 0 > 9) break;
      leading = (leading * 10 + digit) | 0;
    }
    for (const stop = Math.min(end, first + 18); at < stop; at++) {
      const digit = bytes[at]! - ZERO;
      if (digit >>> 0 > 9) break;
      trailing = (trailing * 10 + digit) | 0;
      factor = (factor * 10) | 0;
    }
    let whole = leading;
    if (at < end && (bytes[at]! - ZERO) >>> 0 <= 9) {
      // A nineteenth digit: move one digit from the trailing nine to the leading ones.
      whole = leading * 10 + ((trailing / 1e8) | 0);
      trailing = (trailing % 1e8) * 10 + bytes[at++]! - ZERO;
    }
    const next = at < end ? bytes[at]! : 0;
    const goesOn = (next - ZERO) >>> 0 <= 9 || next === DOT || (next | LOWER_CASE) === LETTER_E;
    if (goesOn || at === first || (bytes[first] === ZERO && at > first + 1))
      return this.readAnySpelling(bytes, start, end);
    return this.setScaled(negative ? 0 - whole : whole, factor, negative ? 0 - trailing : trailing) ? at : -1;
  }

  /** Like `read`, for the number times ten to the `scale`. It moves the point, so nothing is rounded. */
  readScaled(bytes: Buffer, start: number, end: number, scale: number): number {
    const after = skipNumber(bytes, start, end);
    if (after < 0) return -1;
    const first = bytes[start] === MINUS ? start + 1 : start;
    let point = first;
    while (point < after && isDigit(bytes[point]!)) point++;
    const length = point - start + scale;
    if (bytes[first] === ZERO || length <= first - start || length > shifted.length) {
      return this.readAnySpelling(bytes, start, end, scale);
    }
    let to = 0;
    for (let at = start; at < after; at++) {
      const byte = bytes[at]!;
      if (byte === DOT) continue;
      if ((byte | LOWER_CASE) === LETTER_E || (to === length && byte !== ZERO)) {
        return this.readAnySpelling(bytes, start, end, scale);
      }
      if (to < length) shifted[to++] = byte;
    }
    while (to < length) shifted[to++] = ZERO;
    return this.read(shifted, 0, length) < 0 ? -1 : after;
  }

  /** Takes `whole * factor + rest`, for `|whole| < 2^40` and a `factor` and `|rest|` up to 10^9. False on overflow. */
  setScaled(whole: number, factor: number, rest: number): boolean {
    // The low half is exact in wrapping arithmetic, and the rounded sum is then close enough to give the high half.
    const low = (Math.imul(whole | 0, factor) + rest) | 0;
    const high = Math.floor((whole * factor + rest - (low >>> 0)) * (1 / TWO_32) + 0.5);
    this.low = low;
    this.high = high | 0;
    return this.high === high;
  }

  /** Exact up to 2^53. */
  toNumber(): number {
    return this.high * TWO_32 + (this.low >>> 0);
  }

  toBigInt(): bigint {
    return (BigInt(this.high) << 32n) | BigInt(this.low >>> 0);
  }

  private readAnySpelling(bytes: Buffer, start: number, end: number, scale = 0): number {
    const after = skipNumber(bytes, start, end);
    const value = after < 0 ? undefined : scaledInteger(bytes.toString('latin1', start, after), scale);
    if (value === undefined || BigInt.asIntN(64, value) !== value) return -1;
    this.high = Number(value >> 32n) | 0;
    this.low = Number(BigInt.asIntN(32, value)) | 0;
    return after;
  }
}
