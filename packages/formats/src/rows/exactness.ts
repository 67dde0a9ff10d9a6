import { LETTER_E, LOWER_CASE, QUOTE } from '../json/ascii.ts';
import { isHeldByDouble } from '../json/held-number.ts';
import { IsoTime } from '../json/iso-time.ts';
import type { ValueType } from '../schema/types.ts';
import type { Input } from './column.ts';
import { readShortText, shortText } from './scalar-column.ts';

/** A double holds any number that is spelt in so few bytes, and with no exponent. */
const SHORT_NUMBER_BYTES = 15;

/** What an exact field asks of a value besides fitting its type: that the column gives it back as what it was. */
export interface Exactness {
  /** What fits, given the column's own words. */
  expects(usual: string): string;
  holds(input: Input, start: number, end: number): boolean;
}

const time = new IsoTime();

const ANY: Exactness = { expects: (usual) => usual, holds: () => true };

const BARE_NUMBER: Exactness = {
  expects: (usual) => `${usual}, without quotes`,
  holds: ({ bytes }, start) => bytes[start] !== QUOTE,
};

const HELD_NUMBER: Exactness = {
  expects: () => 'a number without quotes that a double holds exactly',
  holds({ bytes }, start, end) {
    if (bytes[start] === QUOTE) return false;
    let isShort = end - start <= SHORT_NUMBER_BYTES;
    for (let at = start; isShort && at < end; at++) isShort = (bytes[at]! | LOWER_CASE) !== LETTER_E;
    return isShort || isHeldByDouble(bytes.toString('latin1', start, end));
  },
};

function timeText(form: IsoTime['form'], text: string): Exactness {
  return {
    expects: () => text,
    holds: (input, start) =>
      input.bytes[start] === QUOTE &&
      readShortText(input, start) >= 0 &&
      time.parseTimestamp(shortText.bytes, 0, shortText.length) &&
      time.form === form,
  };
}

export function exactnessOf(type: ValueType): Exactness {
  switch (type.kind) {
    case 'int':
    case 'long':
    case 'float':
    case 'decimal':
      return BARE_NUMBER;
    case 'double':
      return HELD_NUMBER;
    case 'date':
      return timeText('date', 'a date such as "2020-06-04"');
    case 'timestamp':
      return type.isUtc
        ? timeText('instant', `ISO 8601 text in whole ${type.unit}, with a time and an offset`)
        : timeText('local', `ISO 8601 text in whole ${type.unit}, with a time and no offset`);
    default:
      return ANY;
  }
}
