/** Runs of bytes, sixteen at a time. These read and write up to 64 bytes past a run, so every buffer has slack. */

export const SLACK = 64;

/** Sixteen bytes of ones, then sixteen of zeros. */
const MASKS = memory.data<i64>([-1, -1, 0, 0]);

/** Zeroed memory that is never freed. */
export function allocate(size: usize): usize {
  return heap.alloc(size + SLACK);
}

@inline
export function byteAt(at: usize): u32 {
  return load<u8>(at);
}

@inline
export function copyBytes(to: usize, from: usize, length: usize): void {
  let done: usize = 0;
  do {
    v128.store(to + done, v128.load(from + done));
    done += 16;
  } while (done < length);
}

/** A bit for each of the sixteen bytes at `at` that equals its byte of `block`. */
@inline
export function matchesAt(at: usize, block: v128): u32 {
  return i8x16.bitmask(i8x16.eq(v128.load(at), block));
}

/** How many of sixteen bytes are the same at the start of two runs. */
@inline
export function sharedInBlock(one: usize, other: usize): usize {
  return ctz(~matchesAt(one, v128.load(other)));
}

@inline
export function sharedInTwoBlocks(one: usize, other: usize): usize {
  const first = i8x16.bitmask(i8x16.eq(v128.load(one), v128.load(other)));
  const second = i8x16.bitmask(i8x16.eq(v128.load(one, 16), v128.load(other, 16)));
  return ctz(~(first | (second << 16)));
}

/** How many bytes are the same at the start of two runs. It may count past `length`. */
@inline
export function sharedLength(one: usize, other: usize, length: usize): usize {
  let shared: usize = 0;
  let step: usize;
  do {
    step = sharedInBlock(one + shared, other + shared);
    shared += step;
  } while (step == 16 && shared < length);
  return shared;
}

@inline
export function mix(hash: u64, word: u64): u64 {
  const product = (hash ^ word) * 0x9e3779b97f4a7c15;
  return product ^ (product >> 32);
}

/** Its upper bits are the best. */
@inline
export function hashBytes(at: usize, length: usize, seed: u64): u64 {
  let hash = seed + length;
  for (; length > 16; at += 16, length -= 16) hash = mix(mix(hash, load<u64>(at)), load<u64>(at, 8));
  const rest = v128.and(v128.load(at), v128.load(MASKS + 16 - length));
  return mix(mix(hash, i64x2.extract_lane(rest, 0)), i64x2.extract_lane(rest, 1));
}

@inline
export function writeVarint(to: usize, value: u32): usize {
  for (; value >= 0x80; value >>= 7) store<u8>(to++, value | 0x80);
  store<u8>(to, value);
  return to + 1;
}

/** Adds `shift` to each of `count` 32-bit offsets. */
export function shiftOffsets(offsets: usize, count: usize, shift: u32): void {
  const end = offsets + count * 4;
  for (; offsets + 16 <= end; offsets += 16) v128.store(offsets, i32x4.add(v128.load(offsets), i32x4.splat(shift)));
  for (; offsets < end; offsets += 4) store<u32>(offsets, load<u32>(offsets) + shift);
}
