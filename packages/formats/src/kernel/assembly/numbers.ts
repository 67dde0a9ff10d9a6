import { byteAt } from './bytes';
import { DECLINED, DOT, LETTER_E, LOWER_CASE, MINUS, PLUS, ZERO } from './syntax';

/** This many digits always fit 64 bits, and this many always fit a double exactly. */
const MAX_DIGITS: usize = 19;
const MAX_EXACT_DIGITS: usize = 15;
/** This many tell any double from all others. */
const MAX_DOUBLE_DIGITS: usize = 17;
/** These four are explained in formats/src/json/doubles.ts, whose method this is. */
const MAX_EXACT_POWER = 22;
const MAX_POWER = 250;
const ERROR_BOUND: f64 = 3.2311742677852644e-27;
const SPLITTER: f64 = 134217729;

/** Each power of ten from `-MAX_POWER` up, as the sum of two doubles. The host fills them in. */
export const POWERS_HIGH = memory.data((2 * MAX_POWER + 1) * 8, 8);
export const POWERS_LOW = memory.data((2 * MAX_POWER + 1) * 8, 8);
const SMALL_POWERS = memory.data<u32>([1, 10, 100, 1000, 10000, 100000, 1000000, 10000000]);

/** What `readInteger` and `readDouble` read. */
export let integer: i64 = 0;
export let double: f64 = 0;
/** What `readDigits` read. */
let digits: u64 = 0;

/** The next eight bytes, with each digit as its value. */
@inline
function digitValuesAt(at: usize): u64 {
  return load<u64>(at) ^ 0x3030303030303030;
}

@inline
function leadingDigitsIn(values: u64): usize {
  return <usize>ctz((values | (values + 0x7676767676767676)) & 0x8080808080808080) >> 3;
}

/** Joins eight digits into pairs, the pairs into fours, and those into one number. */
@inline
function joinDigits(values: u64): u64 {
  const pairs = (values * 10 + (values >> 8)) & 0x00ff00ff00ff00ff;
  const fours = (pairs * 100 + (pairs >> 16)) & 0x0000ffff0000ffff;
  return (fours * 10000 + (fours >> 32)) & 0xffffffff;
}

/** Sets `digits` to `earlier` followed by any digits at `at`. It wraps around, so the caller must count them. */
@inline
function readDigits(at: usize, earlier: u64): usize {
  let values = digitValuesAt(at);
  let count = leadingDigitsIn(values);
  while (count == 8) {
    earlier = earlier * 100000000 + joinDigits(values);
    at += 8;
    values = digitValuesAt(at);
    count = leadingDigitsIn(values);
  }
  // Two shifts, since one of 64 bits would do nothing.
  digits = earlier * load<u32>(SMALL_POWERS + count * 4) + joinDigits((values << 8) << (56 - count * 8));
  return at + count;
}

/** Whether `[first, end)` may stand before a number's point: some digits, and no needless zero. */
@inline
function isWholePart(first: usize, end: usize): bool {
  return end > first && (byteAt(first) != ZERO || end == first + 1);
}

/** It stops at a point or an exponent, which the caller then declines as it would any stray byte. */
@inline
export function readInteger(at: usize): usize {
  const sign = <usize>(byteAt(at) == MINUS);
  const first = at + sign;
  at = readDigits(first, 0);
  if (!isWholePart(first, at) || at - first > MAX_DIGITS || digits > <u64>i64.MAX_VALUE + sign) return DECLINED;
  integer = select<i64>(-digits, digits, sign);
  return at;
}

/** With `mustHold` it declines a number that the double, printed to as many digits, might not give back. */
@inline
export function readDouble(at: usize, mustHold: bool): usize {
  const sign = <usize>(byteAt(at) == MINUS);
  const first = at + sign;
  at = readDigits(first, 0);
  if (!isWholePart(first, at)) return DECLINED;
  let count = at - first;
  let power = 0;
  if (byteAt(at) == DOT) {
    const fraction = ++at;
    if (byteAt(first) == ZERO) for (count = 0; byteAt(at) == ZERO; ) at++;
    const significant = at;
    at = readDigits(at, digits);
    if (at == fraction) return DECLINED;
    count += at - significant;
    power = <i32>(fraction - at);
  }
  const mantissa = digits;
  if ((byteAt(at) | LOWER_CASE) == LETTER_E) {
    const isNegative = byteAt(++at) == MINUS;
    const exponent = isNegative || byteAt(at) == PLUS ? at + 1 : at;
    at = readDigits(exponent, 0);
    if (at == exponent || at - exponent > 4) return DECLINED;
    power += isNegative ? -(<i32>digits) : <i32>digits;
  }
  let value: f64;
  if (count <= MAX_EXACT_DIGITS && abs(power) <= MAX_EXACT_POWER) {
    const ten = load<f64>(POWERS_HIGH + (MAX_POWER + abs(power)) * 8);
    value = power < 0 ? <f64>(<i64>mantissa) / ten : <f64>(<i64>mantissa) * ten;
  } else {
    if (count > (mustHold ? MAX_DOUBLE_DIGITS : MAX_DIGITS) || abs(power) > MAX_POWER) return DECLINED;
    value = nearProduct(mantissa, power, mustHold);
    if (isNaN(value)) return DECLINED;
  }
  double = reinterpret<f64>(reinterpret<u64>(value) | (<u64>sign << 63));
  return at;
}

/** Multiplies in twice the precision (Dekker's product). NaN when that still leaves the rounding in doubt. */
@inline
function nearProduct(mantissa: u64, power: i32, mustHold: bool): f64 {
  const spareBits = select<u64>(11, 0, mantissa >> 53 != 0);
  const leading = <f64>(<i64>(mantissa >> spareBits)) * <f64>(1 << <i32>spareBits);
  const trailing = <f64>(<i64>(mantissa & ((1 << spareBits) - 1)));
  const ten = load<f64>(POWERS_HIGH + (MAX_POWER + power) * 8);
  const product = leading * ten;
  const leadingTop = upperHalf(leading);
  const leadingRest = leading - leadingTop;
  const tenTop = upperHalf(ten);
  const tenRest = ten - tenTop;
  const lost = leadingTop * tenTop - product + leadingTop * tenRest + leadingRest * tenTop + leadingRest * tenRest;
  const rest = lost + leading * load<f64>(POWERS_LOW + (MAX_POWER + power) * 8) + trailing * ten;
  const bound = product * ERROR_BOUND;
  const above = product + (rest + bound);
  if (mustHold && abs(product - above + rest) > ten * 0.499) return NaN;
  return above == product + (rest - bound) ? above : NaN;
}

@inline
function upperHalf(value: f64): f64 {
  return value * SPLITTER - (value * SPLITTER - value);
}

/** Whether rounding a number's nearest double again is sure to give its nearest float. */
@inline
export function roundsToFloat(value: f64): bool {
  const rounded = <f64>(<f32>value);
  const mirrored = value + (value - rounded);
  return isFinite(rounded) && (rounded == value || <f64>(<f32>mirrored) != mirrored);
}

@inline
export function digitsInBlock(at: usize): usize {
  const values = i8x16.sub(v128.load(at), i8x16.splat(<i8>ZERO));
  return ctz(~i8x16.bitmask(i8x16.le_u(values, i8x16.splat(9))));
}

@inline
export function skipDigits(at: usize): usize {
  let count = digitsInBlock(at);
  if (count < 16) return at + count;
  for (; count == 16; count = digitsInBlock(at)) at += 16;
  return at + count;
}

@inline
export function skipNumber(at: usize): usize {
  const first = at + <usize>(byteAt(at) == MINUS);
  at = skipDigits(first);
  if (!isWholePart(first, at)) return DECLINED;
  if (byteAt(at) == DOT) {
    const fraction = at + 1;
    at = skipDigits(fraction);
    if (at == fraction) return DECLINED;
  }
  if ((byteAt(at) | LOWER_CASE) != LETTER_E) return at;
  const exponent = byteAt(at + 1) == MINUS || byteAt(at + 1) == PLUS ? at + 2 : at + 1;
  at = skipDigits(exponent);
  return at == exponent ? DECLINED : at;
}
