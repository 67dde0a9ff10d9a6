/**
 * Reads events that have the same keys and spacing as the one before them, a key at a time: the first value of each,
 * then the second of each. Each loop then does one thing, and no turn of it waits for the one before.
 *
 * No zero byte ends these events, so the reading of a broken one may run on into the next. An event is taken only if
 * its object closes within it, and the loops that copy stop at the first overrun, which bounds what they write.
 */
import { byteAt } from './bytes';
import { Column, Kind, truncate } from './column';
import { Name, Names } from './names';
import { integer, readInteger } from './numbers';
import { skipValue } from './skip';
import { readString, textEnd } from './strings';
import { CLOSE_OBJECT, DECLINED, OPEN_OBJECT, skipSpace } from './syntax';
import { fillAbsent, readAny } from './values';

/** So many small events stay in the processor's nearest cache. */
export const MAX_ALIKE: usize = 128;
/** Keys that could not be learnt share one name, so following the names may go round in a circle. */
const MAX_KEYS = 1024;

/** Two words for each event: how far it has been read, and its end. A place is the address of such a pair. */
const PLACES = memory.data(<i32>MAX_ALIKE * 8, 8);
const PLACE_BYTES: usize = 8;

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
    stop = field ? readField(field, previous, stop) : skipField(previous, stop);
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

/** Moves a place on, unless its value was declined or ran past the event. */
@inline
function advance(place: usize, after: usize): bool {
  // DECLINED wraps around.
  if (after - 1 >= load<usize>(place, 4)) return false;
  store<usize>(place, after);
  return true;
}

function skipField(previous: Name, stop: usize): usize {
  let place = PLACES;
  for (; place < stop; place += PLACE_BYTES) {
    const at = load<usize>(place);
    if (!previous.leadsOnAt(at) || !advance(place, skipValue(at + previous.leadLength, 0))) break;
  }
  return place;
}

/** The commonest types have loops of their own, which go as far as the first null or wrapper. */
function readField(field: Column, previous: Name, stop: usize): usize {
  let place = PLACES;
  if (field.kind == Kind.Int) place = readIntegers<i32>(field, previous, stop);
  else if (field.kind == Kind.Long) place = readIntegers<i64>(field, previous, stop);
  else if (field.kind == Kind.Text && !field.names) place = readTexts(field, previous, stop);
  const taken = (place - PLACES) / PLACE_BYTES;
  if (field.present) memory.fill(field.present + field.count, 1, taken);
  field.count += taken;
  for (; place < stop; place += PLACE_BYTES) {
    const at = load<usize>(place);
    if (!previous.leadsOnAt(at) || !advance(place, readAny(field, at + previous.leadLength))) break;
  }
  return place;
}

function readIntegers<T extends number>(field: Column, previous: Name, stop: usize): usize {
  let to = field.values + field.count * sizeof<T>();
  let place = PLACES;
  for (; place < stop; place += PLACE_BYTES, to += sizeof<T>()) {
    const at = load<usize>(place);
    if (!previous.leadsOnAt(at)) break;
    const after = readInteger(at + previous.leadLength);
    if (after == DECLINED || integer != <T>integer) break;
    store<T>(to, <T>integer);
    store<usize>(place, after);
  }
  return place;
}

function readTexts(field: Column, previous: Name, stop: usize): usize {
  const values = field.values;
  let to = values + field.lastEnd;
  let ends = field.ends + field.count * 4;
  let place = PLACES;
  for (; place < stop; place += PLACE_BYTES, ends += 4) {
    const at = load<usize>(place);
    if (!previous.leadsOnAt(at) || !advance(place, readString(at + previous.leadLength, to))) break;
    to = textEnd;
    store<u32>(ends, to - values);
  }
  field.lastEnd = to - values;
  return place;
}
