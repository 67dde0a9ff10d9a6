import { LETTER_T, QUOTE } from '../json/ascii.ts';
import { DoubleReader, floatAtTie, isFloatTie } from '../json/doubles.ts';
import { Int64 } from '../json/numbers.ts';
import { skipNonFinite, skipWord } from '../json/scanner.ts';
import type { Input } from './column.ts';
import { readNumber, readShortText, ScalarColumn, shortText } from './scalar-column.ts';

const integer = new Int64();
const double = new DoubleReader();

export class BooleanColumn extends ScalarColumn {
  readonly expects = 'true or false';

  read(input: Input, at: number): number {
    const isTrue = input.bytes[at] === LETTER_T;
    const after = skipWord(input.bytes, at, input.end, isTrue ? 'true' : 'false');
    if (after < 0) return input.refuse(this, at);
    this.values.pushByte(isTrue ? 1 : 0);
    return after;
  }
}

export class IntColumn extends ScalarColumn {
  readonly expects = 'an int (a whole number within 32 bits)';

  read(input: Input, at: number): number {
    const after = readNumber(input, at, integer);
    if (after < 0 || integer.high !== integer.low >> 31) return input.refuse(this, at);
    this.values.pushInt32(integer.low);
    return after;
  }
}

export class LongColumn extends ScalarColumn {
  readonly expects = 'a long (a whole number within 64 bits)';

  read(input: Input, at: number): number {
    const after = readNumber(input, at, integer);
    if (after < 0) return input.refuse(this, at);
    const { values } = this;
    values.reserve(8);
    values.view.setInt32(values.length, integer.low, true);
    values.view.setInt32(values.length + 4, integer.high, true);
    values.length += 8;
    return after;
  }
}

/** JSON has no numbers for these three, so Avro spells them as strings, and Python bare. */
function readNonFinite(input: Input, at: number): number {
  if (input.bytes[at] !== QUOTE) {
    const after = skipNonFinite(input.bytes, at, input.end);
    if (after >= 0) double.value = Number(input.bytes.toString('latin1', at, after));
    return after;
  }
  const after = readShortText(input, at);
  const text = after < 0 ? '' : shortText.contents().toString('latin1');
  double.value = Number(text);
  return text === 'NaN' || text === 'Infinity' || text === '-Infinity' ? after : -1;
}

export class DoubleColumn extends ScalarColumn {
  readonly expects = 'a number within the range of a double';

  read(input: Input, at: number): number {
    let after = readNumber(input, at, double);
    if (after < 0 || !Number.isFinite(double.value)) after = readNonFinite(input, at);
    if (after < 0) return input.refuse(this, at);
    const { values } = this;
    values.reserve(8);
    values.view.setFloat64(values.length, double.value, true);
    values.length += 8;
    return after;
  }
}

export class FloatColumn extends ScalarColumn {
  readonly expects = 'a number within the range of a float';

  read(input: Input, at: number): number {
    let after = readNumber(input, at, double);
    let value = Math.fround(double.value);
    if (after < 0 || !Number.isFinite(value)) {
      after = readNonFinite(input, at);
      if (after < 0) return input.refuse(this, at);
      value = double.value;
    } else if (isFloatTie(double.value)) {
      const quotes = input.bytes[at] === QUOTE ? 1 : 0;
      value = floatAtTie(input.bytes, at + quotes, after - quotes, double.value);
    }
    const { values } = this;
    values.reserve(4);
    values.view.setFloat32(values.length, value, true);
    values.length += 4;
    return after;
  }
}
