/** Events as plain bytes. Their offsets are listed in words at `starts` and `ends`. */
import { matchesAt } from './bytes';

const NEWLINE: i8 = 0x0a;

/** How many events come before the first that overlaps an earlier one or ends after `limit`. */
export function countInOrder(starts: usize, ends: usize, count: usize, limit: u32): usize {
  let reached: u32 = 0;
  for (let index: usize = 0; index < count; index++) {
    const start = load<u32>(starts + index * 4);
    const end = load<u32>(ends + index * 4);
    if (start < reached || end < start || end > limit) return index;
    reached = end;
  }
  return count;
}

/** Writes each event and a newline, and returns where they end. The word at `found` says if an event had a newline. */
export function joinLines(origin: usize, starts: usize, ends: usize, count: usize, to: usize, found: usize): usize {
  const newlines = i8x16.splat(NEWLINE);
  let inBlocks = i8x16.splat(0);
  let inTails = 0;
  for (let index: usize = 0; index < count; index++) {
    let at = origin + load<u32>(starts + index * 4);
    let left = load<u32>(ends + index * 4) - load<u32>(starts + index * 4);
    for (; left > 32; left -= 32, at += 32, to += 32) {
      const first = v128.load(at);
      const second = v128.load(at, 16);
      v128.store(to, first);
      v128.store(to, second, 16);
      inBlocks = v128.or(inBlocks, v128.or(i8x16.eq(first, newlines), i8x16.eq(second, newlines)));
    }
    const first = v128.load(at);
    const second = v128.load(at, 16);
    v128.store(to, first);
    v128.store(to, second, 16);
    const marks = i8x16.bitmask(i8x16.eq(first, newlines)) | (i8x16.bitmask(i8x16.eq(second, newlines)) << 16);
    inTails |= marks & <i32>((<u64>1 << left) - 1);
    to += left;
    store<u8>(to++, NEWLINE);
  }
  store<u32>(found, v128.any_true(inBlocks) || inTails != 0);
  return to;
}

/** Lists the offset of each `byte` in a text, as words at `to`, and counts them. It overwrites the slack. */
export function findBytes(text: usize, length: usize, byte: i8, to: usize): usize {
  const wanted = i8x16.splat(byte);
  memory.fill(text + length, ~byte, 64);
  let count: usize = 0;
  for (let offset: usize = 0; offset < length; offset += 64) {
    const at = text + offset;
    const low = matchesAt(at, wanted) | (matchesAt(at + 16, wanted) << 16);
    const high = matchesAt(at + 32, wanted) | (matchesAt(at + 48, wanted) << 16);
    let marks = <u64>low | (<u64>high << 32);
    // Whether a block has one is hard to predict, so the first is stored either way.
    store<u32>(to + count * 4, offset + <usize>ctz(marks));
    count += <usize>(marks != 0);
    for (marks &= marks - 1; marks != 0; marks &= marks - 1) store<u32>(to + count++ * 4, offset + <usize>ctz(marks));
  }
  return count;
}
