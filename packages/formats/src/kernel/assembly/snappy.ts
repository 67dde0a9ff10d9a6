/** Snappy's raw format: the length, then literals and copies of earlier bytes. */
import { copyBytes, sharedLength, writeVarint } from './bytes';

/** Copies stay within a block, so that an offset fits sixteen bits. */
const BLOCK_BYTES: usize = 65536;
const HASH_BITS = 14;
/** Its zeros leave five bytes to be hashed. With four, digits match by chance, which saves 3% and takes twice as long. */
const HASH_FACTOR: u64 = 0x9e3779b97f4a7c15 << 24;
const MIN_COPY: usize = 4;
const MAX_COPY: usize = 64;
/** For each so many bytes since the last copy, a byte more is passed over. So random bytes cost little. */
const BYTES_PER_STRIDE: usize = 32;

/** By the hash of some bytes, where in the block they were last seen. */
const LAST_SEEN = memory.data(2 << HASH_BITS, 16);

/** Returns where the output ends. It takes at most `32 + length * 7 / 6` bytes. */
export function compress(from: usize, length: usize, to: usize): usize {
  to = writeVarint(to, <u32>length);
  for (const end = from + length; from < end; from += BLOCK_BYTES) to = compressBlock(from, min(end, from + BLOCK_BYTES), to);
  return to;
}

@inline
function entryOf(word: u64): usize {
  return LAST_SEEN + <usize>((word * HASH_FACTOR) >> (64 - HASH_BITS)) * 2;
}

/** Notes that `word` stands at `offset` in the block, and returns where it may have stood before. */
@inline
function swapLastSeen(word: u64, offset: usize): usize {
  const entry = entryOf(word);
  const earlier = load<u16>(entry);
  store<u16>(entry, offset);
  return earlier;
}

function compressBlock(start: usize, end: usize, to: usize): usize {
  memory.fill(LAST_SEEN, 0, 2 << HASH_BITS);
  let written = start;
  let at = start + 1;
  while (at + 8 <= end) {
    // One load serves three looks.
    const word = load<u64>(at);
    let earlier = start + swapLastSeen(word, at - start);
    if (load<u32>(earlier) != <u32>word) {
      earlier = start + swapLastSeen(word >> 8, ++at - start);
      if (load<u32>(earlier) != <u32>(word >> 8)) {
        earlier = start + swapLastSeen(word >> 16, ++at - start);
        if (load<u32>(earlier) != <u32>(word >> 16)) {
          at += 1 + (at - written) / BYTES_PER_STRIDE;
          continue;
        }
      }
    }
    if (at > written) to = writeLiteral(to, written, at - written);
    const length = min(end - at, sharedLength(earlier, at, end - at));
    to = writeCopy(to, at - earlier, length);
    written = at += length;
    store<u16>(entryOf(load<u64>(at - 1)), at - 1 - start);
  }
  return written < end ? writeLiteral(to, written, end - written) : to;
}

@inline
function writeLiteral(to: usize, from: usize, length: usize): usize {
  if (length <= 60) {
    store<u8>(to++, (length - 1) << 2);
  } else {
    const lengthBytes: usize = length <= 256 ? 1 : 2;
    store<u32>(to, ((59 + lengthBytes) << 2) | ((length - 1) << 8));
    to += 1 + lengthBytes;
  }
  copyBytes(to, from, length);
  return to + length;
}

@inline
function writeCopy(to: usize, offset: usize, length: usize): usize {
  for (; length > MAX_COPY; to += 3) {
    const part = min(MAX_COPY, length - MIN_COPY);
    store<u32>(to, longCopy(offset, part));
    length -= part;
  }
  // Which form fits is hard to predict, so both are worked out and no branch is taken.
  const isShort = <usize>(length < 12) & <usize>(offset < 2048);
  const shortCopy = 1 | ((length - MIN_COPY) << 2) | ((offset >> 8) << 5) | (offset << 8);
  store<u32>(to, select<usize>(shortCopy, longCopy(offset, length), isShort));
  return to + 3 - isShort;
}

@inline
function longCopy(offset: usize, length: usize): usize {
  return 2 | ((length - 1) << 2) | (offset << 8);
}
