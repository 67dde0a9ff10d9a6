/** Finds a column's distinct values. Values are laid out as in pages.ts, and so are the dictionary's entries. */
import { copyBytes, hashBytes, mix, sharedInTwoBlocks, sharedLength } from './bytes';

@unmanaged
class Dictionary {
  /** Open addressing: one more than an entry's index, or 0. */
  slots: usize;
  bits: u32;
  entries: usize;
  offsets: usize;
  size: u32;
  /** What the entries may still take in their page. */
  room: isize;
  seed: u32;
}

const dictionary = changetype<Dictionary>(memory.data(offsetof<Dictionary>(), 8));

/** `slots` has `2 ** bits` words, which must be more than the entries that can come. */
export function startDictionary(slots: usize, bits: u32, entries: usize, offsets: usize, room: isize, seed: u32): void {
  memory.fill(slots, 0, 4 << bits);
  store<u32>(offsets, 0);
  dictionary.slots = slots;
  dictionary.bits = bits;
  dictionary.entries = entries;
  dictionary.offsets = offsets;
  dictionary.size = 0;
  dictionary.room = room;
  dictionary.seed = seed;
}

export function dictionarySize(): u32 {
  return dictionary.size;
}

/** Writes each value's index, and adds those that are new. False when the dictionary is full. `width` is 4 or 8. */
export function indexNumbers(values: usize, width: usize, count: usize, indexes: usize): bool {
  return width == 8 ? indexWords<u64>(values, count, indexes) : indexWords<u32>(values, count, indexes);
}

function indexWords<T>(values: usize, count: usize, indexes: usize): bool {
  const slots = dictionary.slots;
  const bits = dictionary.bits;
  const entries = dictionary.entries;
  const seed = dictionary.seed;
  for (let i: usize = 0; i < count; i++) {
    const value = load<T>(values + i * sizeof<T>());
    let slot = <usize>(mix(mix(seed, <u64>value), 0) >> (64 - bits));
    let entry = load<u32>(slots + slot * 4);
    while (entry != 0 && load<T>(entries + (entry - 1) * sizeof<T>()) != value) {
      slot = (slot + 1) & ((1 << bits) - 1);
      entry = load<u32>(slots + slot * 4);
    }
    if (entry == 0) {
      if ((dictionary.room -= sizeof<T>()) < 0) return false;
      store<T>(entries + dictionary.size * sizeof<T>(), value);
      entry = ++dictionary.size;
      store<u32>(slots + slot * 4, entry);
    }
    store<u32>(indexes + i * 4, entry - 1);
    if (load<T>(values + i * sizeof<T>(), sizeof<T>()) == value) {
      while (i + 1 < count && load<T>(values + i * sizeof<T>(), sizeof<T>()) == value) store<u32>(indexes + ++i * 4, entry - 1);
    }
  }
  return true;
}

/** The same for text. */
export function indexTexts(values: usize, offsets: usize, count: usize, indexes: usize): bool {
  const slots = dictionary.slots;
  const bits = dictionary.bits;
  for (let i: usize = 0; i < count; i++) {
    const start = load<u32>(offsets + i * 4);
    const length = load<u32>(offsets + i * 4, 4) - start;
    const text = values + start;
    let slot = <usize>(hashBytes(text, length, dictionary.seed) >> (64 - bits));
    let entry = load<u32>(slots + slot * 4);
    while (entry != 0 && !holdsText(entry - 1, text, length)) {
      slot = (slot + 1) & ((1 << bits) - 1);
      entry = load<u32>(slots + slot * 4);
    }
    if (entry == 0) {
      if ((dictionary.room -= 4 + length) < 0) return false;
      entry = addText(text, length);
      store<u32>(slots + slot * 4, entry);
    }
    store<u32>(indexes + i * 4, entry - 1);
    if (length <= 32 && isRepeated(values, offsets + i * 4, length)) {
      while (i + 1 < count && isRepeated(values, offsets + i * 4, length)) store<u32>(indexes + ++i * 4, entry - 1);
    }
  }
  return true;
}

/** Whether the text after the one whose offset is at `offset` is the same. Times and names often come in runs. */
@inline
function isRepeated(values: usize, offset: usize, length: u32): bool {
  const next = load<u32>(offset, 4);
  return load<u32>(offset, 8) - next == length && sharedInTwoBlocks(values + next - length, values + next) >= length;
}

@inline
function holdsText(index: u32, text: usize, length: u32): bool {
  const offset = dictionary.offsets + index * 4;
  const start = load<u32>(offset);
  return load<u32>(offset, 4) - start == length && sharedLength(dictionary.entries + start, text, length) >= length;
}

function addText(text: usize, length: u32): u32 {
  const offset = dictionary.offsets + dictionary.size * 4;
  copyBytes(dictionary.entries + load<u32>(offset), text, length);
  store<u32>(offset, load<u32>(offset) + length, 4);
  return ++dictionary.size;
}
