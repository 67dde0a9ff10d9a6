/** Reads one JSON value into its column, and whatever is inside it into the columns below. */
import { byteAt } from './bytes';
import { Column, Kind, pushEmpty } from './column';
import { readKey } from './keys';
import { Name, Names, OTHER_KEYS } from './names';
import { double, integer, readDouble, readInteger, roundsToFloat } from './numbers';
import { skipValue } from './skip';
import { readString, skipPlainBytes, textEnd } from './strings';
import {
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COMMA,
  DECLINED,
  LOWER_CASE,
  NULL_WORD,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  skipBoolean,
  skipColon,
  skipSpace,
  TRUE_WORD,
} from './syntax';

/** Declines a field that is repeated, and a key that is not plain ASCII. */
export function readRecord(record: Column, at: usize): usize {
  if (byteAt(at) != OPEN_OBJECT) return DECLINED;
  const names = changetype<Names>(record.names);
  const serial = ++record.serial;
  let previous = names.opening;
  let missing = record.fieldCount;
  at++;
  while (true) {
    let name: Name;
    // Producers nearly always write keys in the same order, and with the same spacing.
    if (previous.hasSeparatorAt(at)) {
      name = changetype<Name>(previous.follower);
      at = skipSpace(at + previous.separatorLength);
    } else {
      const separator = at;
      at = skipSpace(at);
      if (byteAt(at) == CLOSE_OBJECT) break;
      if (previous != names.opening) {
        if (byteAt(at) != COMMA) return DECLINED;
        at = skipSpace(at + 1);
      }
      if (byteAt(at) != QUOTE) return DECLINED;
      const key = at + 1;
      at = skipPlainBytes(key);
      if (byteAt(at) != QUOTE) return DECLINED;
      const known = names.find(key, at - key);
      if (!known && names.declinesOthers) return DECLINED;
      name = known ? known : names.learn(key, at - key);
      at = skipColon(at + 1);
      if (at == DECLINED) return DECLINED;
      previous.expectNext(name, separator, at - separator);
    }
    previous = name;
    if (name.column) {
      const field = changetype<Column>(name.column);
      if (field.seenIn == serial) return DECLINED;
      field.seenIn = serial;
      missing--;
      at = readAny(field, at);
    } else {
      store<u32>(OTHER_KEYS, load<u32>(OTHER_KEYS) + 1);
      at = skipValue(at, 0);
    }
    if (at == DECLINED) return DECLINED;
  }
  names.last = previous;
  if (missing == 0) return at + 1;
  if (missing == record.fieldCount && names.declinesFieldless) return DECLINED;
  return fillAbsent(record) ? at + 1 : DECLINED;
}

export function fillAbsent(record: Column): bool {
  for (let field = record.child; field; field = field!.sibling) {
    if (field.seenIn == record.serial) continue;
    if (!field.absentJson) return false;
    if (field.spareText && field.lastEnd + field.absentLength > field.spareText) return false;
    const json = field.absentJson;
    if (readAny(field, json) != json + field.absentLength) return false;
  }
  return true;
}

function readArray(array: Column, at: usize): usize {
  if (byteAt(at) != OPEN_ARRAY) return DECLINED;
  const element = changetype<Column>(array.child);
  const before = element.count;
  at = skipSpace(at + 1);
  if (byteAt(at) != CLOSE_ARRAY) {
    while (true) {
      at = readAny(element, at);
      if (at == DECLINED) return DECLINED;
      at = skipSpace(at);
      if (byteAt(at) != COMMA) break;
      at = skipSpace(at + 1);
    }
  }
  if (array.kind == Kind.List) array.pushEnd(element.count);
  array.length = <i32>(element.count - before);
  return byteAt(at) == CLOSE_ARRAY ? at + 1 : DECLINED;
}

/** Appends the value at `at` to a column. */
@inline
export function readAny(column: Column, at: usize): usize {
  // The two brackets differ as the cases of a letter do.
  return (byteAt(at) | LOWER_CASE) == OPEN_OBJECT ? readNested(column, at) : readScalar(column, at);
}

/** Appends a value that is no object or array. */
@inline
function readScalar(column: Column, at: usize): usize {
  if (column.present && load<u32>(at) == NULL_WORD) {
    pushEmpty(column);
    return at + 4;
  }
  at = readValue(column, at);
  column.endSlot(true);
  return at;
}

/** Appends an object or an array, or any value in Avro's wrapper. */
function readNested(column: Column, at: usize): usize {
  const value = column.present && byteAt(at) == OPEN_OBJECT ? enterWrapper(column, at) : at;
  if (value == DECLINED) return DECLINED;
  let after: usize;
  if (column.kind == Kind.Record) after = readRecord(column, value);
  else if (column.kind == Kind.List || column.kind == Kind.Spread) after = readArray(column, value);
  else after = readValue(column, value);
  column.endSlot(true);
  if (value == at || after == DECLINED) return after;
  after = skipSpace(after);
  return byteAt(after) == CLOSE_OBJECT ? after + 1 : DECLINED;
}

/** The start of the value inside the object at `at` if that is a wrapper, and otherwise `at`. */
function enterWrapper(column: Column, at: usize): usize {
  const wrappers = column.wrappers;
  const quote = skipSpace(at + 1);
  if (!wrappers || byteAt(quote) != QUOTE) return at;
  const keyEnd = skipPlainBytes(quote + 1);
  if (byteAt(keyEnd) != QUOTE) return DECLINED;
  return wrappers.find(quote + 1, keyEnd - quote - 1) ? skipColon(keyEnd + 1) : at;
}

@inline
function readValue(column: Column, at: usize): usize {
  const to = column.values + column.count * column.width;
  switch (column.kind) {
    case Kind.Int: {
      const after = readInteger(at);
      store<i32>(to, <i32>integer);
      return integer == <i32>integer ? after : DECLINED;
    }
    case Kind.Long: {
      const after = readInteger(at);
      store<i64>(to, integer);
      return after;
    }
    case Kind.Float: {
      const after = readDouble(at, false);
      store<f32>(to, <f32>double);
      return roundsToFloat(double) ? after : DECLINED;
    }
    case Kind.Double:
    case Kind.ExactDouble: {
      const after = readDouble(at, column.kind == Kind.ExactDouble);
      store<f64>(to, double);
      return after;
    }
    case Kind.Boolean:
      store<u8>(to, load<u32>(at) == TRUE_WORD);
      return skipBoolean(at);
    case Kind.Text:
      return readText(column, at);
    case Kind.Key:
      return readKey(column, at);
    default:
      return DECLINED;
  }
}

@inline
function readText(column: Column, at: usize): usize {
  const text = column.values + column.lastEnd;
  const after = readString(at, text);
  if (after == DECLINED) return DECLINED;
  column.pushEnd(textEnd - column.values);
  const symbols = column.names;
  return !symbols || symbols.find(text, textEnd - text) != null ? after : DECLINED;
}
