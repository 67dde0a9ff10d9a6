import { COLON, COMMA, DOT, isDigit, LETTER_T, LOWER_CASE, MINUS, PLUS, SPACE, ZERO } from './ascii.ts';

export const SECONDS_PER_DAY = 86_400;
const LETTER_Z = 0x7a;
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
const DAYS_FROM_YEAR_1_TO_1970 = 719_162;

/** The number that `count` digits spell, or -1. */
function digitsAt(bytes: Uint8Array, at: number, end: number, count: number): number {
  let value = 0;
  for (let i = at; i < at + count; i++) {
    if (i >= end || !isDigit(bytes[i]!)) return -1;
    value = value * 10 + bytes[i]! - ZERO;
  }
  return value;
}

/**
 * A reusable reader of ISO 8601 text in its extended form, such as `2020-06-04T18:18:34.504+02:00`. A space may stand
 * for the `T`. Each method takes the bytes between the quotes, and returns false for anything else.
 */
export class IsoTime {
  /** Since 1970-01-01, as written: the offset is not applied. */
  days = 0;
  secondOfDay = 0;
  nanos = 0;
  hasOffset = false;
  offsetSeconds = 0;
  /** After `parseTimestamp`: a date alone, one with a time of day, or one with an offset too. */
  form: 'date' | 'local' | 'instant' = 'date';

  /** Text with no offset counts as UTC. */
  get epochSeconds(): number {
    return this.days * SECONDS_PER_DAY + this.secondOfDay - this.offsetSeconds;
  }

  /** Rounded down. */
  get epochMillis(): number {
    return this.epochSeconds * 1000 + Math.floor(this.nanos / 1e6);
  }

  /** A date, with or without a time of day and an offset. */
  parseTimestamp(bytes: Uint8Array, start: number, end: number): boolean {
    this.form = end - start <= 10 ? 'date' : 'local';
    if (end - start <= 10) return this.parseDate(bytes, start, end);
    const separator = bytes[start + 10]!;
    if (separator !== SPACE && (separator | LOWER_CASE) !== LETTER_T) return false;
    if (!this.parseDate(bytes, start, start + 10)) return false;
    const at = this.readTime(bytes, start + 11, end);
    return at === end || (at >= 0 && this.readOffset(bytes, at, end));
  }

  parseDate(bytes: Uint8Array, start: number, end: number): boolean {
    if (end - start !== 10 || bytes[start + 4] !== MINUS || bytes[start + 7] !== MINUS) return false;
    const year = digitsAt(bytes, start, end, 4);
    const month = digitsAt(bytes, start + 5, end, 2);
    const day = digitsAt(bytes, start + 8, end, 2);
    if (year < 0 || month < 1 || month > 12 || day < 1) return false;
    const leapDay = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0;
    const dayOfYear = DAYS_BEFORE_MONTH[month - 1]! + (month > 2 ? leapDay : 0) + day;
    if (dayOfYear > DAYS_BEFORE_MONTH[month]! + (month >= 2 ? leapDay : 0)) return false;
    const past = year - 1;
    const leapDays = Math.floor(past / 4) - Math.floor(past / 100) + Math.floor(past / 400);
    this.days = past * 365 + leapDays + dayOfYear - 1 - DAYS_FROM_YEAR_1_TO_1970;
    this.secondOfDay = this.nanos = this.offsetSeconds = 0;
    this.hasOffset = false;
    return true;
  }

  /** A time of day with no offset. */
  parseTime(bytes: Uint8Array, start: number, end: number): boolean {
    this.days = this.offsetSeconds = 0;
    this.hasOffset = false;
    return this.readTime(bytes, start, end) === end;
  }

  private readTime(bytes: Uint8Array, start: number, end: number): number {
    const hour = digitsAt(bytes, start, end, 2);
    const minute = digitsAt(bytes, start + 3, end, 2);
    if (hour < 0 || hour > 23 || minute < 0 || minute > 59 || bytes[start + 2] !== COLON) return -1;
    const hasSeconds = start + 5 < end && bytes[start + 5] === COLON;
    const second = hasSeconds ? digitsAt(bytes, start + 6, end, 2) : 0;
    if (second < 0 || second > 59) return -1;
    this.secondOfDay = hour * 3600 + minute * 60 + second;
    this.nanos = 0;
    if (!hasSeconds) return start + 5;
    const point = start + 8;
    if (point >= end || (bytes[point] !== DOT && bytes[point] !== COMMA)) return point;
    let at = point + 1;
    for (let weight = 1e8; at < end && isDigit(bytes[at]!); at++, weight = (weight / 10) | 0) {
      if (weight === 0 && bytes[at] !== ZERO) return -1;
      this.nanos += (bytes[at]! - ZERO) * weight;
    }
    return at === point + 1 ? -1 : at;
  }

  private readOffset(bytes: Uint8Array, at: number, end: number): boolean {
    this.hasOffset = true;
    this.form = 'instant';
    const sign = bytes[at]!;
    const length = end - at;
    if (length === 1) return (sign | LOWER_CASE) === LETTER_Z;
    if (sign !== PLUS && sign !== MINUS) return false;
    if (length !== 3 && length !== 5 && (length !== 6 || bytes[at + 3] !== COLON)) return false;
    const hours = digitsAt(bytes, at + 1, end, 2);
    const minutes = length === 3 ? 0 : digitsAt(bytes, end - 2, end, 2);
    const seconds = hours * 3600 + minutes * 60;
    this.offsetSeconds = sign === MINUS ? 0 - seconds : seconds;
    return hours >= 0 && hours <= 23 && minutes >= 0 && minutes <= 59;
  }
}
