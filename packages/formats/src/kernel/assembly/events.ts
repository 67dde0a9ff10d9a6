/** Reads the usual events into columns. It declines all others, and never decides that an event is bad. */
import { readSameLayout } from './same-layout';
import { byteAt } from './bytes';
import { clear, Column, Kind, NO_ARRAY, repeatLast } from './column';
import { MAX_CURSORS } from './cursors';
import { OTHER_KEYS } from './names';
import { DECLINED, skipSpace } from './syntax';
import { readRecord } from './values';

/** A try at events of one layout starts with this many, and doubles. Taking fewer costs more than it saves. */
const MIN_SAME_LAYOUT: usize = 16;
const MAX_REST: usize = 1024;

let nextTry = MIN_SAME_LAYOUT;
/** Events to read one by one, now and after the next try that fails. */
let rest: usize = 0;
let nextRest: usize = 0;

/**
 * Empties the columns and reads up to `count` events, whose offsets from `origin` are listed at `starts` and `ends`.
 * Returns how many came before the first that it declined. That one may have left slots behind, which `root` does not
 * count.
 */
export function readEvents(root: Column, origin: usize, starts: usize, ends: usize, count: usize): usize {
  clear(root);
  store<u32>(OTHER_KEYS, 0);
  store<u8>(origin + load<u32>(ends + count * 4 - 4), 0);
  const flattens = hasSpread(root);
  for (let index: usize = 0; index < count; ) {
    const otherKeys = load<u32>(OTHER_KEYS);
    const isRead = readEvent(root, origin + load<u32>(starts + index * 4), origin + load<u32>(ends + index * 4));
    const rows = !isRead ? 0 : flattens ? spreadLastEvent(root) : 1;
    if (rows == 0) {
      store<u32>(OTHER_KEYS, otherKeys);
      return index;
    }
    root.count += rows;
    index++;
    if (rest > 0) rest--;
    else if (!flattens) index += readWhileSameLayout(root, origin, starts + index * 4, ends + index * 4, count - index);
  }
  return count;
}

@inline
function readEvent(root: Column, start: usize, end: usize): bool {
  const byteAfter = byteAt(end);
  store<u8>(end, 0);
  const after = readRecord(root, skipSpace(start));
  const isWhole = after != DECLINED && skipSpace(after) == end;
  store<u8>(end, byteAfter);
  return isWhole;
}

function readWhileSameLayout(root: Column, origin: usize, starts: usize, ends: usize, count: usize): usize {
  let done: usize = 0;
  while (done < count) {
    const tried = min(nextTry, count - done);
    const taken = readSameLayout(root, origin, starts + done * 4, ends + done * 4, tried);
    done += taken;
    if (taken < tried) {
      rest = done < MIN_SAME_LAYOUT ? nextRest : 0;
      nextRest = min(MAX_REST, rest * 2 + 1);
      nextTry = MIN_SAME_LAYOUT;
      break;
    }
    nextTry = min(MAX_CURSORS, nextTry * 2);
  }
  return done;
}

function hasSpread(root: Column): bool {
  for (let field = root.child; field; field = field!.sibling) if (field.kind == Kind.Spread) return true;
  return false;
}

/** Repeats the other fields for each element of the flattened arrays. Returns the rows, or 0 to decline. */
function spreadLastEvent(root: Column): i32 {
  let rows = NO_ARRAY;
  for (let field = root.child; field; field = field!.sibling) {
    if (field.kind != Kind.Spread || field.length == NO_ARRAY) continue;
    if (field.length == 0 || (rows != NO_ARRAY && field.length != rows)) return 0;
    rows = field.length;
  }
  if (rows <= 1) return 1;
  for (let field = root.child; field; field = field!.sibling) {
    const isSpread = field.kind == Kind.Spread && field.length != NO_ARRAY;
    if (!isSpread && !repeatLast(field, rows - 1)) return 0;
  }
  return rows;
}
