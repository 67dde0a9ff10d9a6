/** This many significant digits tell any double from all others. */
const MAX_DOUBLE_DIGITS = 17;
const MAX_PLAIN_ZEROS = 40;

/** A finite number's magnitude: `digits` × 10^`power`, with no zero at either end of the digits. Zero has none. */
export interface Magnitude {
  readonly digits: string;
  readonly power: number;
}

/** Undefined for `NaN` and the infinities. */
export function magnitudeOf(number: string): Magnitude | undefined {
  const [, whole, fraction = '', exponent = '0'] = /^-?(\d+)(?:\.(\d+))?(?:e(.+))?$/i.exec(number) ?? [];
  if (whole === undefined) return undefined;
  const all = whole + fraction;
  const start = all.search(/[1-9]/);
  if (start < 0) return { digits: '', power: 0 };
  let end = all.length;
  while (all[end - 1] === '0') end--;
  return { digits: all.slice(start, end), power: Number(exponent) + whole.length - end };
}

/** One spelling for each value: plain digits, or beyond 40 zeros the digits and an exponent. Other text stays as it is. */
export function plainNumber(text: string): string {
  const magnitude = magnitudeOf(text);
  if (!magnitude || !Number.isSafeInteger(magnitude.power)) return text;
  const { digits, power } = magnitude;
  if (digits === '') return '0';
  const sign = text.startsWith('-') ? '-' : '';
  if (power > MAX_PLAIN_ZEROS || -power - digits.length > MAX_PLAIN_ZEROS) return `${sign}${digits}e${power}`;
  if (power >= 0) return sign + digits + '0'.repeat(power);
  const padded = digits.padStart(1 - power, '0');
  return `${sign}${padded.slice(0, power)}.${padded.slice(power)}`;
}

/**
 * Whether the nearest double gives this JSON number back: exactly, if it is spelt as a whole number, and otherwise when
 * printed in its shortest form or to as many digits. So it holds 0.1, and C's 0.10000000000000001, but not 9007199254740993.
 */
export function isHeldByDouble(number: string): boolean {
  const nearest = Number(number);
  if (/^-?\d+$/.test(number)) return Number.isFinite(nearest) && BigInt(nearest) === BigInt(number);
  if (String(nearest) === number) return true;
  const given = magnitudeOf(number);
  if (!given || given.digits.length > MAX_DOUBLE_DIGITS) return false;
  const count = given.digits.length || 1;
  // Midway between two spellings, JavaScript prints the higher one, and Python may print the lower.
  const lowerOfTie = nearest.toExponential(2 * MAX_DOUBLE_DIGITS).replace(/50*(?=e)/, '');
  return [String(nearest), nearest.toPrecision(count), lowerOfTie].some((text) => {
    const printed = magnitudeOf(text);
    return printed?.digits === given.digits && printed.power === given.power;
  });
}
