/**
 * Reads events that have the same keys and spacing as the one before them, a key at a time: the first value of each,
 * then the second of each. Each loop then does one thing, and no turn of it waits for the one before.
 *
 * No zero byte ends these events, so the reading of a broken one may run on into the next. An event is taken only if
 * its object closes within it, and the loops that copy stop at the first overrun, which bounds what they write.
 */
import { byteAt } from './bytes';
import { Column, Kind, truncate } from './column';
import { Names } from './names';
import {
  advance,
  passLeads,
  PLACE_BYTES,
  PLACES,
  readPlainTexts,
  readShortIntegers,
  readShortNumberKeys,
  skipPlainTexts,
  skipShortIntegers,
} from './places';
import { skipValue } from './skip';
import { CLOSE_OBJECT, OPEN_OBJECT, QUOTE, skipSpace } from './syntax';
import { fillAbsent, readAny } from './values';

/** Keys that could not be learnt share one name, so following the names may go round in a circle. */
const MAX_KEYS = 1024;
/** After a value that a quick loop could not take, the rest of that key's go back to it only so often. */
const MAX_RETURNS = 8;

/** Appends up to `count` events as `readEvents` would, and returns how many. It leaves no slot of any other behind. */
export function readAlike(root: Column, origin: usize, starts: usize, ends: usize, count: usize): usize {
  const names = changetype<Names>(root.names);
  const serial = ++root.serial;
  let missing = root.fieldCount;
  let stop = openAll(origin, starts, ends, count);
  let previous = names.opening;
  for (let keys = 0; previous != names.last && stop > PLACES; keys++) {
    const name = previous.follower;
    const field = name ? changetype<Column | null>(name.column) : null;
    if (!name || keys == MAX_KEYS || (field && field.seenIn == serial)) {
      stop = PLACES;
      break;
    }
    if (field) {
      field.seenIn = serial;
      missing--;
    }
    stop = passLeads(previous, stop);
    stop = field ? readField(field, stop) : skipField(stop);
    previous = name;
  }
  let taken = (closeAll(stop) - PLACES) / PLACE_BYTES;
  if (missing > 0) for (let filled: usize = 0; filled < taken; filled++) if (!fillAbsent(root)) taken = filled;
  truncate(root, root.count + taken);
  return taken;
}

// Each function below works on the places before `stop`, and returns the first at which it could not.

function openAll(origin: usize, starts: usize, ends: usize, count: usize): usize {
  let place = PLACES;
  for (let index: usize = 0; index < count; index++, place += PLACE_BYTES) {
    const start = origin + load<u32>(starts + index * 4);
    if (byteAt(start) != OPEN_OBJECT) break;
    store<usize>(place, start + 1);
    store<usize>(place, origin + load<u32>(ends + index * 4), 4);
  }
  return place;
}

function closeAll(stop: usize): usize {
  let place = PLACES;
  for (; place < stop; place += PLACE_BYTES) {
    const close = skipSpace(load<usize>(place));
    const end = load<usize>(place, 4);
    if (byteAt(close) != CLOSE_OBJECT || (close + 1 != end && (close >= end || skipSpace(close + 1) < end))) break;
  }
  return place;
}

function skipField(stop: usize): usize {
  let place = PLACES;
  for (let returns = 0; place < stop; place += PLACE_BYTES) {
    if (returns++ < MAX_RETURNS) {
      place = byteAt(load<usize>(place)) == QUOTE ? skipPlainTexts(place, stop) : skipShortIntegers(place, stop);
    }
    if (place == stop || !advance(place, skipValue(load<usize>(place), 0))) break;
  }
  return place;
}

function readField(field: Column, stop: usize): usize {
  let place = PLACES;
  for (let returns = 0; place < stop; place += PLACE_BYTES) {
    if (returns++ < MAX_RETURNS) place = readUsualValues(field, place, stop);
    if (place == stop || !advance(place, readAny(field, load<usize>(place)))) break;
  }
  return place;
}

function readUsualValues(field: Column, first: usize, stop: usize): usize {
  let place = first;
  if (field.kind == Kind.Int) place = readShortIntegers<i32>(field, first, stop);
  else if (field.kind == Kind.Long) place = readShortIntegers<i64>(field, first, stop);
  else if (field.kind == Kind.Text && !field.names) place = readPlainTexts(field, first, stop);
  else if (field.kind == Kind.Key) place = readShortNumberKeys(field, first, stop);
  const taken = (place - first) / PLACE_BYTES;
  if (field.present && taken > 0) memory.fill(field.present + field.count, 1, taken);
  field.count += taken;
  return place;
}
