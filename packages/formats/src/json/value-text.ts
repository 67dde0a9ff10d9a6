/** Values as exact text, the same in CSV cells, logged rows and printed Parquet files. */
import type { ByteBuffer } from '@pravega-stream-tools/base';
import { BASE64_DIGITS, BASE64_PADDING } from './base64.ts';
import { SECONDS_PER_DAY } from './iso-time.ts';

/** The Gregorian calendar repeats after 400 years. */
const DAYS_PER_ERA = 146_097;

/** The integer in two's complement, highest byte first. */
export function signedInteger(bytes: Buffer): bigint {
  return bytes.length === 0 ? 0n : BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`));
}

export function decimalText(unscaled: bigint, scale: number): string {
  if (scale <= 0) return String(unscaled * 10n ** BigInt(-scale));
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

export function doubleText(value: number): string {
  return Object.is(value, -0) ? '-0' : String(value);
}

/** The shortest text that reads back as the same float. */
export function floatText(value: number): string {
  for (let digits = 6; digits < 9 && value !== 0; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (Math.fround(shorter) === value) return String(shorter);
  }
  return doubleText(value === 0 ? value : Number(value.toPrecision(9)));
}

/** JSON has no numbers for NaN and the infinities, so they become strings. */
export function numberJson(text: string): string {
  return text === 'NaN' || text.endsWith('Infinity') ? `"${text}"` : text;
}

export function uuidText(bytes: Buffer): string {
  return bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/** Also for days beyond the reach of `Date`. */
export function dateText(days: number): string {
  const eras = Math.floor(days / DAYS_PER_ERA);
  const date = new Date((days - eras * DAYS_PER_ERA) * SECONDS_PER_DAY * 1000);
  const year = date.getUTCFullYear() + eras * 400;
  const yearText = year >= 0 && year <= 9999 ? padded(year, 4) : (year < 0 ? '-' : '+') + padded(Math.abs(year), 6);
  return `${yearText}-${padded(date.getUTCMonth() + 1, 2)}-${padded(date.getUTCDate(), 2)}`;
}

export function timeText(units: number, perSecond: number): string {
  const seconds = Math.floor(units / perSecond);
  const clock = `${padded(Math.floor(seconds / 3600), 2)}:${padded(Math.floor(seconds / 60) % 60, 2)}:${padded(seconds % 60, 2)}`;
  return perSecond === 1 ? clock : `${clock}.${String(perSecond + (units % perSecond)).slice(1)}`;
}

export function timestampText(units: bigint, perSecond: number, isUtc: boolean): string {
  const perDay = BigInt(perSecond * SECONDS_PER_DAY);
  const ofDay = ((units % perDay) + perDay) % perDay;
  return `${dateText(Number((units - ofDay) / perDay))}T${timeText(Number(ofDay), perSecond)}${isUtc ? 'Z' : ''}`;
}

function padded(value: number, digits: number): string {
  return String(value).padStart(digits, '0');
}

export function pushBase64(bytes: Uint8Array, start: number, end: number, lines: ByteBuffer): void {
  lines.reserve(Math.ceil((end - start) / 3) * 4);
  const target = lines.bytes;
  let to = lines.length;
  for (let at = start; at < end; at += 3) {
    const left = end - at;
    const group = (bytes[at]! << 16) | (left > 1 ? bytes[at + 1]! << 8 : 0) | (left > 2 ? bytes[at + 2]! : 0);
    target[to++] = BASE64_DIGITS[group >> 18]!;
    target[to++] = BASE64_DIGITS[(group >> 12) & 63]!;
    target[to++] = left > 1 ? BASE64_DIGITS[(group >> 6) & 63]! : BASE64_PADDING;
    target[to++] = left > 2 ? BASE64_DIGITS[group & 63]! : BASE64_PADDING;
  }
  lines.length = to;
}
