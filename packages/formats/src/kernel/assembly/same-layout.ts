/**
 * Reads events that have the same keys and spacing as the one before them, a key at a time: the first value of each,
 * then the second of each. Each loop then does one thing, and no turn of it waits for the one before.
 *
 * No zero byte ends these events, so the reading of a broken one may run on into the next. An event is taken only if
 * its object closes within it, and the loops that copy stop at the first overrun, which bounds what they write.
 */
import { byteAt } from './bytes';
import { Column, Kind, truncate } from './column';
import { Names, OTHER_KEYS } from './names';
import {
  advance,
  skipSeparators,
  CURSOR_BYTES,
  CURSORS,
  MAX_CURSORS,
  readPlainTexts,
  readShortIntegers,
  readShortNumberKeys,
  skipPlainTexts,
  skipShortIntegers,
} from './cursors';
import { skipValue } from './skip';
import { CLOSE_OBJECT, OPEN_OBJECT, QUOTE, skipSpace } from './syntax';
import { fillAbsent, readAny } from './values';

/** Keys that could not be learnt share one name, so following the names may go round in a circle. */
const MAX_KEYS = 1024;
/** After a value that a quick loop could not take, the rest of that key's go back to it only so often. */
const MAX_RETURNS = 8;
/** Laid out as the cursors are: each event's keys without a column in nested objects, which count only if it is taken. */
const NESTED_OTHER_KEYS = memory.data(<i32>(MAX_CURSORS * CURSOR_BYTES), 8);

/** Appends up to `count` events as `readEvents` would, and returns how many. It leaves no slot of any other behind. */
export function readSameLayout(root: Column, origin: usize, starts: usize, ends: usize, count: usize): usize {
  const names = changetype<Names>(root.names);
  const serial = ++root.serial;
  let missing = root.fieldCount;
  let stop = openAll(origin, starts, ends, count);
  let previous = names.opening;
  const otherKeysBefore = load<u32>(OTHER_KEYS);
  let otherKeysOfEach: u32 = 0;
  for (let keys = 0; previous != names.last && stop > CURSORS; keys++) {
    const name = previous.follower;
    const field = name ? changetype<Column | null>(name.column) : null;
    if (!name || keys == MAX_KEYS || (field && field.seenIn == serial)) {
      stop = CURSORS;
      break;
    }
    if (field) {
      field.seenIn = serial;
      missing--;
    } else {
      otherKeysOfEach++;
    }
    stop = skipSeparators(previous, stop);
    stop = !field ? skipField(stop) : field.child ? readNestedField(field, stop) : readField(field, stop);
    previous = name;
  }
  let taken = (closeAll(stop) - CURSORS) / CURSOR_BYTES;
  if (missing > 0) for (let filled: usize = 0; filled < taken; filled++) if (!fillAbsent(root)) taken = filled;
  truncate(root, root.count + taken);
  const nested = load<u32>(OTHER_KEYS) == otherKeysBefore ? 0 : takeNestedOtherKeys(taken);
  store<u32>(OTHER_KEYS, otherKeysBefore + otherKeysOfEach * <u32>taken + nested);
  return taken;
}

function takeNestedOtherKeys(events: usize): u32 {
  let sum: u32 = 0;
  for (let index: usize = 0; index < events; index++) sum += load<u32>(NESTED_OTHER_KEYS + index * CURSOR_BYTES);
  memory.fill(NESTED_OTHER_KEYS, 0, MAX_CURSORS * CURSOR_BYTES);
  return sum;
}

// Each function below works on the cursors before `stop`, and returns the first at which it could not.

function openAll(origin: usize, starts: usize, ends: usize, count: usize): usize {
  let cursor = CURSORS;
  for (let index: usize = 0; index < count; index++, cursor += CURSOR_BYTES) {
    const start = origin + load<u32>(starts + index * 4);
    if (byteAt(start) != OPEN_OBJECT) break;
    store<usize>(cursor, start + 1);
    store<usize>(cursor, origin + load<u32>(ends + index * 4), 4);
  }
  return cursor;
}

function closeAll(stop: usize): usize {
  let cursor = CURSORS;
  for (; cursor < stop; cursor += CURSOR_BYTES) {
    const close = skipSpace(load<usize>(cursor));
    const end = load<usize>(cursor, 4);
    if (byteAt(close) != CLOSE_OBJECT || (close + 1 != end && (close >= end || skipSpace(close + 1) < end))) break;
  }
  return cursor;
}

function skipField(stop: usize): usize {
  let cursor = CURSORS;
  for (let returns = 0; cursor < stop; cursor += CURSOR_BYTES) {
    if (returns++ < MAX_RETURNS) {
      cursor = byteAt(load<usize>(cursor)) == QUOTE ? skipPlainTexts(cursor, stop) : skipShortIntegers(cursor, stop);
    }
    if (cursor == stop || !advance(cursor, skipValue(load<usize>(cursor), 0))) break;
  }
  return cursor;
}

function readField(field: Column, stop: usize): usize {
  let cursor = CURSORS;
  for (let returns = 0; cursor < stop; cursor += CURSOR_BYTES) {
    if (returns++ < MAX_RETURNS) cursor = readUsualValues(field, cursor, stop);
    if (cursor == stop || !advance(cursor, readAny(field, load<usize>(cursor)))) break;
  }
  return cursor;
}

function readNestedField(field: Column, stop: usize): usize {
  let cursor = CURSORS;
  for (; cursor < stop; cursor += CURSOR_BYTES) {
    const before = load<u32>(OTHER_KEYS);
    if (!advance(cursor, readAny(field, load<usize>(cursor)))) break;
    const count = NESTED_OTHER_KEYS + (cursor - CURSORS);
    store<u32>(count, load<u32>(count) + load<u32>(OTHER_KEYS) - before);
  }
  return cursor;
}

function readUsualValues(field: Column, first: usize, stop: usize): usize {
  let cursor = first;
  if (field.kind == Kind.Int) cursor = readShortIntegers<i32>(field, first, stop);
  else if (field.kind == Kind.Long) cursor = readShortIntegers<i64>(field, first, stop);
  else if (field.kind == Kind.Text && !field.names) cursor = readPlainTexts(field, first, stop);
  else if (field.kind == Kind.Key) cursor = readShortNumberKeys(field, first, stop);
  const taken = (cursor - first) / CURSOR_BYTES;
  if (field.present && taken > 0) memory.fill(field.present + field.count, 1, taken);
  field.count += taken;
  return cursor;
}
