import { QUOTE } from '../json/ascii.ts';
import { IsoTime, SECONDS_PER_DAY } from '../json/iso-time.ts';
import { Int64 } from '../json/numbers.ts';
import {
  defaultScale,
  inputScale,
  type ScalarType,
  type TimestampType,
  type TimeUnit,
  UNIT_NAMES,
  UNITS_PER_SECOND,
  type Units,
} from '../schema/types.ts';
import type { Input } from './column.ts';
import { type NumberReader, readNumber, readShortText, ScalarColumn, shortText } from './scalar-column.ts';

const integer = new Int64();
const time = new IsoTime();
/** The days from 1970 to 9999-12-31. */
const LAST_ISO_DAY = 2_932_896;

/** Sets `integer` to the time just parsed. False when the unit would drop digits or cannot reach that far. */
function countUnits(unit: TimeUnit): boolean {
  const perSecond = UNITS_PER_SECOND[unit];
  const fraction = time.nanos / (1e9 / perSecond);
  return Number.isInteger(fraction) && integer.setScaled(time.epochSeconds, perSecond, fraction);
}

/** Takes a number of the type's units, or ISO 8601 text. */
abstract class TemporalColumn<T extends ScalarType> extends ScalarColumn<T> {
  /** Sets `integer` from `shortText`. */
  protected abstract parseText(): boolean;
  protected abstract isInRange(): boolean;

  /** Sets `integer` from a number. Returns the offset after it, or -1. */
  protected readCount(input: Input, at: number): number {
    return readNumber(input, at, integer);
  }

  read(input: Input, at: number): number {
    let after = input.bytes[at] === QUOTE ? readShortText(input, at) : -1;
    if (after < 0 || !this.parseText()) after = this.readCount(input, at);
    if (after < 0 || !this.isInRange()) return input.refuse(this, at);
    this.values.pushInt32(integer.low);
    if (this.width === 8) this.values.pushInt32(integer.high);
    return after;
  }
}

export class DateColumn extends TemporalColumn<ScalarType> {
  readonly expects = 'a date (days since 1970, or text such as 2020-06-04)';

  protected override readCount(input: Input, at: number): number {
    const after = super.readCount(input, at);
    // "20200604" is a date without its dashes, and not a day in the year 57277.
    return input.bytes[at] === QUOTE && integer.toNumber() > LAST_ISO_DAY ? -1 : after;
  }

  protected parseText(): boolean {
    return time.parseDate(shortText.bytes, 0, shortText.length) && integer.setScaled(time.days, 1, 0);
  }

  protected isInRange(): boolean {
    return integer.high === integer.low >> 31;
  }
}

function scaledReader(scale: number): NumberReader {
  return scale === 0 ? integer : { read: (bytes, start, end) => integer.readScaled(bytes, start, end, scale) };
}

/** Its events may count another unit than it stores. */
abstract class ScaledColumn<T extends ScalarType & Units> extends TemporalColumn<T> {
  private readonly ofEvents = scaledReader(inputScale(this.type));
  private readonly ofDefaults = scaledReader(defaultScale(this.type));

  protected override readCount(input: Input, at: number): number {
    return readNumber(input, at, input.isDefault ? this.ofDefaults : this.ofEvents);
  }
}

function aNumberOf({ inputUnit, declaredUnit }: Units): string {
  const unit = inputUnit ?? declaredUnit;
  return unit ? `a number of ${UNIT_NAMES[unit]}` : 'a number';
}

export class TimeColumn extends ScaledColumn<ScalarType & { kind: 'time' }> {
  readonly expects =
    `a time of day in whole ${UNIT_NAMES[this.type.unit]} (${aNumberOf(this.type)}, or text such as 18:18:34.504)`;

  protected parseText(): boolean {
    return time.parseTime(shortText.bytes, 0, shortText.length) && countUnits(this.type.unit);
  }

  protected isInRange(): boolean {
    return integer.high >= 0 && integer.toNumber() < SECONDS_PER_DAY * UNITS_PER_SECOND[this.type.unit];
  }
}

export class TimestampColumn extends ScaledColumn<TimestampType> {
  readonly expects =
    `a timestamp in whole ${UNIT_NAMES[this.type.unit]} (${aNumberOf(this.type)}, or ISO 8601 text${this.type.isUtc ? '' : ' with no offset'})`;

  protected parseText(): boolean {
    if (!time.parseTimestamp(shortText.bytes, 0, shortText.length)) return false;
    return (this.type.isUtc || !time.hasOffset) && countUnits(this.type.unit);
  }

  protected isInRange(): boolean {
    return true;
  }
}
