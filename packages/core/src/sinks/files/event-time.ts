import type { Logger } from '@pravega-stream-tools/base';
import {
  DOT,
  type InputUnit,
  Int64,
  IsoTime,
  isDigit,
  MINUS,
  OPEN_OBJECT,
  QUOTE,
  type RowField,
  UNIT_NAMES,
  unwrapUnion,
} from '@pravega-stream-tools/formats';
import type { BucketField } from './bucket-fields.ts';
import { eventUnitOf, isUsualTime, likelyUnit, millisOf, PER_SECOND, STORED_UNITS } from './time-units.ts';

/** The years 1 to 9999. A later time is nearly always microseconds or nanoseconds taken for milliseconds. */
const EARLIEST_MS = Date.parse('0001-01-01T00:00:00Z');
const LATEST_MS = Date.parse('9999-12-31T23:59:59.999Z');
const MS_PER_DAY = 86_400_000;
/** No number in quotes that is a time is longer. */
const MAX_NUMBER_BYTES = 64;
const NUMBER = /^-?\d+(\.\d+)?(e[-+]?\d+)?$/i;
/** Such as 20240610 or 20240610120000, which must not be taken for a count since 1970. */
const COMPACT_DATE = /^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{6})?$/;

/** How many of a whole number in the event make a second. 0 where only the column can tell what such a number means. */
function plainPerSecond(column: RowField | undefined, unit: InputUnit): number {
  if (column === undefined) return PER_SECOND[unit];
  const [type, other] = column.types;
  if (!column.isTopLevel || other || (type?.kind !== 'long' && type?.kind !== 'timestamp')) return 0;
  return PER_SECOND[eventUnitOf(type) ?? unit];
}

/** Reads the value of `--bucketTimeField`. */
export class EventTimeReader {
  /** Why the last `read` gave NaN. */
  problem = '';
  readonly #subject: string;
  readonly #field: BucketField;
  readonly #unit: InputUnit;
  readonly #perSecond: number;
  readonly #log: Logger;
  readonly #integer = new Int64();
  readonly #iso = new IsoTime();
  /** The unit that the last time was read in, if it came from a number. */
  #lastUnit: InputUnit | undefined;
  #wasTimestamp = false;
  /** While every time has been a whole number, how many of its unit make a second. Else 0. */
  #plainPerSecond: number;
  #hasWarned = false;

  /** `unit` is that of numbers to which the schema gives none. */
  constructor(fieldName: string, field: BucketField, unit: InputUnit, log: Logger) {
    this.#field = field;
    this.#plainPerSecond = plainPerSecond(field.column, unit);
    this.#subject = `the bucket time field ${JSON.stringify(fieldName)}`;
    this.#unit = unit;
    this.#perSecond = PER_SECOND[unit];
    this.#log = log;
  }

  /** Epoch milliseconds, or NaN. */
  read(bytes: Buffer): number {
    const field = this.#field;
    const integer = this.#integer;
    field.locate();
    if (this.#plainPerSecond > 0 && integer.parse(bytes, field.start, field.end)) {
      const time = millisOf(integer.high, integer.low, this.#plainPerSecond);
      if (isUsualTime(time)) return time;
    } else if (field.start >= 0) {
      this.#plainPerSecond = 0;
    }
    return this.#readAnySpelling(bytes);
  }

  #readAnySpelling(bytes: Buffer): number {
    const { row, start, end } = this.#field;
    const outcome = row?.read(bytes, start, end);
    if (start < 0 && outcome !== 'scalar') return this.#fail('is missing');
    if (outcome === 'misfit') return this.#fail(`does not fit the schema: ${row!.problem}`);
    this.#lastUnit = this.#unit;
    this.#wasTimestamp = false;
    const time =
      row === undefined ? this.#ofJson(bytes, start, end) : outcome === 'scalar' ? this.#ofRow(row) : Number.NaN;
    return isUsualTime(time) ? time : this.#checkUnusual(time);
  }

  #ofRow(row: RowField): number {
    const { values, start, end } = row;
    const { view } = values;
    const type = row.types[row.typeIndex]!;
    switch (type.kind) {
      case 'long':
        return millisOf(view.getInt32(start + 4, true), view.getInt32(start, true), this.#perSecond);
      case 'timestamp':
        this.#lastUnit = eventUnitOf(type);
        this.#wasTimestamp = true;
        return millisOf(
          view.getInt32(start + 4, true),
          view.getInt32(start, true),
          PER_SECOND[STORED_UNITS[type.unit]],
        );
      case 'date':
        this.#lastUnit = undefined;
        return view.getInt32(start, true) * MS_PER_DAY;
      case 'string':
        return this.#ofText(values.bytes, start, end);
      case 'int':
        return this.#ofDouble(view.getInt32(start, true));
      case 'float':
        return this.#ofDouble(view.getFloat32(start, true));
      case 'double':
        return this.#ofDouble(view.getFloat64(start, true));
      case 'decimal': {
        const text = Buffer.from(row.text());
        return this.#ofNumber(text, 0, text.length);
      }
      default:
        return Number.NaN;
    }
  }

  #ofJson(bytes: Buffer, start: number, end: number): number {
    const first = bytes[start]!;
    if (first === QUOTE) return this.#ofText(bytes, start + 1, end - 1);
    if (first === MINUS || isDigit(first)) return this.#ofNumber(bytes, start, end);
    if (first !== OPEN_OBJECT) return Number.NaN;
    const inner = Buffer.from(unwrapUnion(bytes.toString('utf8', start, end)));
    return inner[0] === OPEN_OBJECT ? Number.NaN : this.#ofJson(inner, 0, inner.length);
  }

  #ofText(bytes: Buffer, start: number, end: number): number {
    if (this.#iso.parseTimestamp(bytes, start, end)) {
      this.#lastUnit = undefined;
      return this.#iso.epochMillis;
    }
    const length = end - start;
    if (length > MAX_NUMBER_BYTES) return Number.NaN;
    if (length !== 8 && length !== 14 && this.#integer.parse(bytes, start, end)) return this.#ofInteger();
    const text = bytes.toString('latin1', start, end);
    return NUMBER.test(text) && !COMPACT_DATE.test(text) ? this.#ofNumber(bytes, start, end) : Number.NaN;
  }

  #ofNumber(bytes: Buffer, start: number, end: number): number {
    // No folder is finer than a second, so a plain fraction can be cut off, which never rounds up.
    let point = start;
    while (point < end && isDigit(bytes[point]!)) point++;
    let last = point + 1;
    while (last < end && isDigit(bytes[last]!)) last++;
    const wholeEnd = last === end && bytes[point] === DOT ? point : end;
    if (this.#integer.parse(bytes, start, wholeEnd)) return this.#ofInteger();
    return this.#ofDouble(Number(bytes.toString('latin1', start, end)));
  }

  #ofInteger(): number {
    return millisOf(this.#integer.high, this.#integer.low, this.#perSecond);
  }

  #ofDouble(count: number): number {
    const perSecond = this.#perSecond;
    return perSecond === 1 ? Math.floor(count) * 1e3 : Math.floor(count / (perSecond / 1e3));
  }

  #checkUnusual(time: number): number {
    if (Number.isNaN(time)) return this.#fail(`is neither epoch ${UNIT_NAMES[this.#unit]} nor ISO 8601 text`);
    const unit = this.#lastUnit;
    const isInRange = time >= EARLIEST_MS && time <= LATEST_MS;
    // The format warns of a timestamp column that reaches its rows.
    if (isInRange && (this.#hasWarned || this.#wasTimestamp)) return time;
    const likely = unit && likelyUnit(time, unit);
    const reading = unit ? ` when read as epoch ${UNIT_NAMES[unit]}` : '';
    if (likely && !this.#hasWarned) {
      this.#hasWarned = true;
      const fate = isInRange ? `gives ${new Date(time).toISOString().slice(0, 10)}` : 'is outside the years 1 to 9999';
      const remedy = this.#wasTimestamp
        ? `set "inputUnit": "${likely}" on its type in the schema`
        : `give --bucketTimeUnit ${likely}`;
      this.#log.warn(
        `A value of ${this.#subject} ${fate}${reading}, and looks like ${UNIT_NAMES[likely]}. If it is, ${remedy}.`,
      );
    }
    if (isInRange) return time;
    return this.#fail(
      `is outside the years 1 to 9999${reading}${likely ? `, and looks like ${UNIT_NAMES[likely]}` : ''}`,
    );
  }

  #fail(problem: string): number {
    this.problem = `${this.#subject} ${problem}`;
    return Number.NaN;
  }
}
