import { randomInt } from 'node:crypto';
import type { ByteBuffer } from './byte-buffer.ts';

const FIRST_SLOTS = 1024;
const MAX_LOAD = 0.7;
/** A table of fewer keys stays in the processor's cache. */
const CACHED_KEYS = 8192;
/** Few enough that the processor still knows their pages when their turn comes. */
const KEYS_AHEAD = 128;

/** Of the padded key in `view[start, end)`. */
function hashOf(view: DataView, start: number, end: number, seed: number): number {
  let hash = seed;
  for (let at = start; at < end; at += 4) {
    hash = Math.imul(hash ^ view.getInt32(at, true), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  hash = Math.imul(hash, 0x85ebca6b);
  return hash ^ (hash >>> 16);
}

/**
 * A hash table from byte keys to a few 32-bit values, held in two typed arrays, so that a lookup allocates nothing and
 * millions of keys cost the garbage collector nothing. Keys are padded with zeros to whole words, so two keys must
 * differ in more than trailing zeros.
 *
 * A record is named by the offset of its first value in `words`. The key's length in words stands before the values,
 * and the key after them.
 */
export class KeyTable {
  /** Replaced when the table grows. */
  words = new Int32Array(FIRST_SLOTS);
  size = 0;
  /** Means nothing, but keeps the compiler from dropping the reads of `#warm`. */
  warmth = 0;
  readonly #valueWords: number;
  /** Keeps keys that collide in one process from colliding in the next. */
  readonly #seed = randomInt(2 ** 31);
  #usedWords = 0;
  /** Open addressing over pairs of hash and record. No record is 0. */
  #slots = new Int32Array(FIRST_SLOTS * 2);

  constructor(valueWords: number) {
    this.#valueWords = valueWords;
  }

  get usedBytes(): number {
    return this.#usedWords * 4 + this.#slots.byteLength;
  }

  /** The record of a key, which is added with values of 0 if it is new. Pads `key`. */
  recordOf(key: ByteBuffer): number {
    key.reserve(4);
    key.view.setInt32(key.length, 0);
    const end = (key.length + 3) & ~3;
    return this.#recordAt(key.view, 0, end, hashOf(key.view, 0, end, this.#seed));
  }

  /** `recordOf` for each padded key `keys[bounds[i], bounds[i + 1])` in turn, only sooner. */
  findAll(keys: DataView, bounds: Int32Array, count: number, records: Int32Array): void {
    const seed = this.#seed;
    for (let from = 0; from < count; from += KEYS_AHEAD) {
      const to = Math.min(count, from + KEYS_AHEAD);
      // Each place holds the hash until it gets the record.
      for (let i = from; i < to; i++) records[i] = hashOf(keys, bounds[i]!, bounds[i + 1]!, seed);
      if (this.size >= CACHED_KEYS) this.#warm(records, from, to);
      for (let i = from; i < to; i++) records[i] = this.#recordAt(keys, bounds[i]!, bounds[i + 1]!, records[i]!);
    }
  }

  /**
   * Draws what lookups of these hashes will read into the processor's cache. In a large table each lookup waits for
   * memory twice; in these loops no read depends on the one before, so the waits overlap.
   */
  #warm(hashes: Int32Array, from: number, to: number): void {
    const slots = this.#slots;
    const { words } = this;
    const mask = slots.length - 2;
    let sum = 0;
    for (let i = from; i < to; i++) sum ^= slots[hashes[i]! & mask]!;
    for (let i = from; i < to; i++) {
      let slot = hashes[i]! & mask;
      while (slots[slot + 1] !== 0 && slots[slot] !== hashes[i]) slot = (slot + 2) & mask;
      sum ^= words[slots[slot + 1]!]!;
    }
    this.warmth = sum;
  }

  /** `recordOf` for the padded key in `view[start, end)`, whose hash is known. */
  #recordAt(view: DataView, start: number, end: number, hash: number): number {
    const keyWords = (end - start) >> 2;
    const slots = this.#slots;
    const { words } = this;
    const mask = slots.length - 2;
    for (let slot = hash & mask; ; slot = (slot + 2) & mask) {
      const record = slots[slot + 1]!;
      if (record === 0) return this.#add(view, start, keyWords, hash, slot);
      if (slots[slot] !== hash || words[record - 1] !== keyWords) continue;
      const keyAt = record + this.#valueWords;
      let same = 0;
      while (same < keyWords && words[keyAt + same] === view.getInt32(start + same * 4, true)) same++;
      if (same === keyWords) return record;
    }
  }

  keyWords(record: number): number {
    return this.words[record - 1]!;
  }

  /** Appends a record's key, with its padding. */
  copyKey(record: number, target: ByteBuffer): void {
    const keyAt = record + this.#valueWords;
    for (let i = 0; i < this.keyWords(record); i++) target.pushInt32(this.words[keyAt + i]!);
  }

  /** Visits the records in the order they were added. */
  forEach(visit: (record: number) => void): void {
    for (let record = 1; record <= this.#usedWords; record += this.#valueWords + this.keyWords(record) + 1) {
      visit(record);
    }
  }

  #add(key: DataView, start: number, keyWords: number, hash: number, slot: number): number {
    const record = this.#usedWords + 1;
    const keyAt = record + this.#valueWords;
    this.#usedWords = keyAt + keyWords;
    if (this.#usedWords > this.words.length) {
      const words = new Int32Array(Math.ceil(this.#usedWords * 1.5));
      words.set(this.words);
      this.words = words;
    }
    this.words[record - 1] = keyWords;
    for (let i = 0; i < keyWords; i++) this.words[keyAt + i] = key.getInt32(start + i * 4, true);
    this.#slots[slot] = hash;
    this.#slots[slot + 1] = record;
    if (++this.size > (this.#slots.length / 2) * MAX_LOAD) this.#doubleSlots();
    return record;
  }

  #doubleSlots(): void {
    const old = this.#slots;
    const slots = new Int32Array(old.length * 2);
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = old[from]! & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from]!;
      slots[slot + 1] = old[from + 1]!;
    }
    this.#slots = slots;
  }
}
