import { MINUS, ZERO } from './ascii.ts';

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

/** A reusable signed 64-bit integer in two halves, so that parsing one allocates nothing. */
export class Int64 {
  /** The upper 32 bits, signed. */
  high = 0;
  /** The lower 32 bits, as a signed number too: use `low >>> 0` to compare. */
  low = 0;

  /** Takes the value of the scanned JSON value in `bytes[start, end)`. False unless it is a whole number in range. */
  parse(bytes: Buffer, start: number, end: number): boolean {
    const negative = bytes[start] === MINUS;
    const first = negative ? start + 1 : start;
    if (end - first > 19 || end <= first) return this.parseAnySpelling(bytes, start, end);
    const split = end - 9;
    let upper = 0;
    let lower = 0;
    for (let at = first; at < end; at++) {
      const digit = bytes[at]! - ZERO;
      if (digit < 0 || digit > 9) return this.parseAnySpelling(bytes, start, end);
      if (at < split) upper = upper * 10 + digit;
      else lower = (lower * 10 + digit) | 0;
    }
    return this.setScaled(negative ? -upper : upper, 1e9, negative ? -lower : lower);
  }

  /** Takes `whole * factor + rest`, for `|whole| < 2^40` and a `factor` and `|rest|` up to 10^9. False on overflow. */
  setScaled(whole: number, factor: number, rest: number): boolean {
    // The low half is exact in wrapping arithmetic, and the rounded sum is then close enough to give the high half.
    const low = (Math.imul(whole | 0, factor) + rest) | 0;
    const high = Math.floor((whole * factor + rest - (low >>> 0)) / TWO_32 + 0.5);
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

  private parseAnySpelling(bytes: Buffer, start: number, end: number): boolean {
    const value = scaledInteger(bytes.toString('latin1', start, end), 0);
    if (value === undefined || BigInt.asIntN(64, value) !== value) return false;
    this.high = Number(value >> 32n) | 0;
    this.low = Number(BigInt.asIntN(32, value)) | 0;
    return true;
  }
}
