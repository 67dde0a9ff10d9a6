import { LETTER_T, QUOTE } from '../json/ascii.ts';
import { DoubleReader, floatAtTie, isFloatTie } from '../json/doubles.ts';
import { Int64 } from '../json/numbers.ts';
import { skipWord } from '../json/scanner.ts';
import type { Input } from './column.ts';
import { readShortText, ScalarColumn, shortText } from './scalar-column.ts';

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
    const after = integer.read(input.bytes, at, input.end);
    if (after < 0 || integer.high !== integer.low >> 31) return input.refuse(this, at);
    this.values.pushInt32(integer.low);
    return after;
  }
}

export class LongColumn extends ScalarColumn {
  readonly expects = 'a long (a whole number within 64 bits)';

  read(input: Input, at: number): number {
    const after = integer.read(input.bytes, at, input.end);
    if (after < 0) return input.refuse(this, at);
    const { values } = this;
    values.reserve(8);
    values.view.setInt32(values.length, integer.low, true);
    values.view.setInt32(values.length + 4, integer.high, true);
    values.length += 8;
    return after;
  }
}

/** JSON has no numbers for these three, so Avro spells them as strings. */
function readNonFinite(input: Input, at: number): number {
  const after = readShortText(input, at);
  const text = after < 0 ? '' : shortText.contents().toString('latin1');
  double.value = Number(text);
  return text === 'NaN' || text === 'Infinity' || text === '-Infinity' ? after : -1;
}

export class DoubleColumn extends ScalarColumn {
  readonly expects = 'a number within the range of a double';

  read(input: Input, at: number): number {
    const isText = input.bytes[at] === QUOTE;
    const after = isText ? readNonFinite(input, at) : double.read(input.bytes, at, input.end);
    if (after < 0 || !(isText || Number.isFinite(double.value))) return input.refuse(this, at);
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
    const isText = input.bytes[at] === QUOTE;
    const after = isText ? readNonFinite(input, at) : double.read(input.bytes, at, input.end);
    let value = Math.fround(double.value);
    if (after < 0 || !(isText || Number.isFinite(value))) return input.refuse(this, at);
    if (!isText && isFloatTie(double.value)) value = floatAtTie(input.bytes, at, after, double.value);
    const { values } = this;
    values.reserve(4);
    values.view.setFloat32(values.length, value, true);
    values.length += 4;
    return after;
  }
}
