import { DOT, LETTER_E, LOWER_CASE, MINUS, PLUS, ZERO } from './ascii.ts';

/** Below this, one more digit still fits a double exactly. */
const ROOM_FOR_A_DIGIT = 1e14;
/** Ten to this power is the last that a double holds exactly. */
const MAX_EXACT_POWER = 22;
/** Within this range the products below neither overflow nor lose bits to underflow. */
const MAX_POWER = 250;
/** Far more than the relative error of `nearProduct`, and far less than a double's last bit. */
const ERROR_BOUND = 2 ** -88;
const SPLITTER = 2 ** 27 + 1;

/** Each power of ten as the sum of two doubles, which is good to about 106 bits. */
export const powersHigh = new Float64Array(2 * MAX_POWER + 1);
export const powersLow = new Float64Array(2 * MAX_POWER + 1);
for (let power = -MAX_POWER; power <= MAX_POWER; power++) {
  const shift = 160 - Math.floor(power * Math.log2(10));
  const ten = 10n ** BigInt(Math.abs(power));
  const scaled = power < 0 ? (1n << BigInt(shift)) / ten : ten << BigInt(shift);
  const unit = shift < 0 ? Number(1n << BigInt(-shift)) : 1 / Number(1n << BigInt(shift));
  powersHigh[power + MAX_POWER] = Number(scaled) * unit;
  powersLow[power + MAX_POWER] = Number(scaled - BigInt(Number(scaled))) * unit;
}

/** A reusable reader of JSON numbers that gives the nearest double, as `Number` does, without making a string. */
export class DoubleReader {
  value = Number.NaN;

  /** Scans the number at `start`. Returns the offset after it, or -1. */
  read(bytes: Buffer, start: number, end: number): number {
    const first = bytes[start] === MINUS ? start + 1 : start;
    // The digits are `leading`, then `trailingCount` more in `trailing`. Any after the thirtieth are within the bound.
    let leading = 0;
    let trailing = 0;
    let trailingCount = 0;
    let digitsLeftOver = 0;
    let point = -1;
    let at = first;
    for (; at < end; at++) {
      const digit = bytes[at]! - ZERO;
      if (digit >>> 0 > 9) {
        if (digit !== DOT - ZERO || point >= 0) break;
        point = at;
      } else if (leading < ROOM_FOR_A_DIGIT) {
        leading = leading * 10 + digit;
      } else if (digitsLeftOver++ < 15) {
        trailing = trailing * 10 + digit;
        trailingCount++;
      }
    }
    const wholeDigits = (point < 0 ? at : point) - first;
    if (wholeDigits === 0 || point === at - 1 || (wholeDigits > 1 && bytes[first] === ZERO)) return -1;
    let power = digitsLeftOver - (point < 0 ? 0 : at - point - 1);
    if (at < end && (bytes[at]! | LOWER_CASE) === LETTER_E) {
      const sign = ++at < end ? bytes[at] : 0;
      if (sign === MINUS || sign === PLUS) at++;
      const exponentStart = at;
      let exponent = 0;
      for (; at < end && (bytes[at]! - ZERO) >>> 0 <= 9; at++) exponent = exponent * 10 + bytes[at]! - ZERO;
      if (at === exponentStart) return -1;
      power += sign === MINUS ? 0 - exponent : exponent;
    }
    if (trailingCount === 0 && Math.abs(power) <= MAX_EXACT_POWER) {
      this.value = power < 0 ? leading / powersHigh[MAX_POWER - power]! : leading * powersHigh[MAX_POWER + power]!;
    } else if (
      Math.abs(power) > MAX_POWER - trailingCount ||
      !this.nearProduct(leading, trailing, trailingCount, power)
    ) {
      this.value = Number(bytes.toString('latin1', first, at));
    }
    if (first > start) this.value = -this.value;
    return at;
  }

  /** Multiplies in twice the precision (Dekker's product). False when that still leaves the rounding in doubt. */
  private nearProduct(leading: number, trailing: number, trailingCount: number, power: number): boolean {
    const ten = powersHigh[MAX_POWER + power]!;
    const product = leading * ten;
    const leadingTop = leading * SPLITTER - (leading * SPLITTER - leading);
    const leadingRest = leading - leadingTop;
    const tenTop = ten * SPLITTER - (ten * SPLITTER - ten);
    const tenRest = ten - tenTop;
    const lost = leadingTop * tenTop - product + leadingTop * tenRest + leadingRest * tenTop + leadingRest * tenRest;
    const rest =
      lost + leading * powersLow[MAX_POWER + power]! + trailing * powersHigh[MAX_POWER + power - trailingCount]!;
    const bound = product * ERROR_BOUND;
    this.value = product + (rest + bound);
    return this.value === product + (rest - bound);
  }
}

/**
 * The float nearest to the number in `bytes[start, end)`, when its nearest double lies exactly between two floats and
 * rounding a second time could pick the wrong one.
 */
export function floatAtTie(bytes: Buffer, start: number, end: number, double: number): number {
  const [, whole, fraction = '', exponent = '0'] = /(\d+)(?:\.(\d+))?(?:e(.+))?/i.exec(
    bytes.toString('latin1', start, end),
  )!;
  // Every tie is a multiple of 2^-150, so it has at most 150 decimal places.
  const places = Math.max(0, whole!.length + Number(exponent) + 150);
  const digits = whole + fraction;
  const written = BigInt(digits.slice(0, places).padEnd(places, '0'));
  const tie = BigInt(Math.abs(double) * 2 ** 150) * 5n ** 150n;
  const isAbove = written > tie || (written === tie && /[1-9]/.test(digits.slice(places)));
  return Math.fround(double * (isAbove ? 1 + 2 ** -40 : written < tie ? 1 - 2 ** -40 : 1));
}

export function isFloatTie(double: number): boolean {
  const rounded = Math.fround(double);
  const mirrored = double + (double - rounded);
  return rounded !== double && Math.fround(mirrored) === mirrored;
}
