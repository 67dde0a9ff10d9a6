/**
 * Parquet's encodings. Values lie end to end at `values`. Text has `offsets`, with one more than there are values.
 * A function that writes returns where its output ends.
 */
import { byteAt, copyBytes, writeVarint } from './bytes';

/** So that the header of a bit-packed run takes one byte. */
const MAX_PACKED_GROUPS = 63;

/** Moves the slots that are present from `from` down to `to`, and counts them. `width` is 1, 4 or 8. */
export function dropNulls(present: usize, count: usize, width: usize, from: usize, to: usize): usize {
  if (width == 8) return keepPresent<u64>(present, count, from, to);
  return width == 4 ? keepPresent<u32>(present, count, from, to) : keepPresent<u8>(present, count, from, to);
}

function keepPresent<T>(present: usize, count: usize, from: usize, to: usize): usize {
  let kept: usize = 0;
  for (let slot: usize = 0; slot < count; slot++) {
    store<T>(to + kept * sizeof<T>(), load<T>(from + slot * sizeof<T>()));
    kept += byteAt(present + slot);
  }
  return kept;
}

/** Packs bytes that are 0 or 1 into bits. */
export function writeBits(flags: usize, count: usize, to: usize): usize {
  for (let slot: usize = 0; slot < count; slot += 16) {
    const bits = i8x16.bitmask(i8x16.shl(v128.load(flags + slot), 7));
    store<u16>(to + (slot >> 3), bits & ((1 << <i32>min<usize>(16, count - slot)) - 1));
  }
  return to + ((count + 7) >> 3);
}

/** The definition levels of a top-level column, after their length. */
export function writeLevels(present: usize, count: u32, presentCount: u32, to: usize): usize {
  let end: usize;
  if (presentCount == 0 || presentCount == count) {
    end = writeVarint(to + 4, count << 1);
    store<u8>(end++, presentCount > 0);
  } else {
    end = writeBits(present, count, writeVarint(to + 4, (((count + 7) >> 3) << 1) | 1));
  }
  store<u32>(to, end - to - 4);
  return end;
}

/** Each text after its length. */
export function writeTexts(values: usize, offsets: usize, count: usize, to: usize): usize {
  for (const end = offsets + count * 4; offsets < end; offsets += 4) {
    const start = load<u32>(offsets);
    const length = load<u32>(offsets, 4) - start;
    store<u32>(to, length);
    copyBytes(to + 4, values + start, length);
    to += 4 + length;
  }
  return to;
}

/** Dictionary indexes of 32 bits: their width, then runs of one index and bit-packed groups of eight. */
export function writeIndexes(at: usize, count: usize, bits: u32, to: usize): usize {
  store<u8>(to++, bits);
  const end = at + count * 4;
  let header: usize = 0;
  let groups = 0;
  while (at < end) {
    const index = load<u32>(at);
    let runEnd = at + 4;
    while (runEnd < end && load<u32>(runEnd) == index) runEnd += 4;
    if (runEnd - at >= 32) {
      to = writeVarint(to, <u32>((runEnd - at) >> 2) << 1);
      store<u32>(to, index);
      to += (bits + 7) >> 3;
      at = runEnd;
      groups = 0;
    } else {
      if (groups == 0) header = to++;
      store<u8>(header, (++groups << 1) | 1);
      if (groups == MAX_PACKED_GROUPS) groups = 0;
      packGroup(at, min(end, at + 32), bits, to);
      at += 32;
      to += bits;
    }
  }
  return to;
}

@inline
function packGroup(at: usize, end: usize, bits: u32, to: usize): void {
  if (end - at < 32) memory.fill(to, 0, bits);
  let waiting: u64 = 0;
  let waitingBits: u32 = 0;
  for (; at < end; at += 4) {
    waiting |= <u64>load<u32>(at) << waitingBits;
    waitingBits += bits;
    store<u64>(to, waiting);
    to += waitingBits >> 3;
    waiting >>= waitingBits & ~7;
    waitingBits &= 7;
  }
}
