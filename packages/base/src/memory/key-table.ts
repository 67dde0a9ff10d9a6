import { randomInt } from 'node:crypto';
import type { ByteBuffer } from './byte-buffer.ts';

const FIRST_SLOTS = 1024;
const MAX_LOAD = 0.7;
/** A table of fewer keys stays in the processor's cache. */
const CACHED_KEYS = 8192;
/** Few enough that the processor still knows their pages when their turn comes. */
const KEYS_AHEAD = 128;
/** Keeps keys that collide in one process from colliding in the next. */
export const KEY_SEED = randomInt(2 ** 30);

/** Of the key in `keys[start, end)`. The kernel's `joinKeys` works out the same. */
function hashOf(keys: Int32Array, start: number, end: number, seed: number): number {
  let hash = seed;
  for (let at = start; at < end; at++) {
    hash = Math.imul(hash ^ keys[at]!, 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  hash = Math.imul(hash, 0x85ebca6b);
  return hash ^ (hash >>> 16);
}

/** Keys to be looked up together. */
export interface KeyList {
  readonly count: number;
  /** Key `i` is `keys[bounds[i], bounds[i + 1])`, padded with zeros to whole words. */
  readonly keys: Int32Array;
  readonly bounds: Int32Array;
  /** Each key's hash under `KEY_SEED`. A lookup puts the key's record in its place. */
  readonly hashes: Int32Array;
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
  #usedWords = 0;
  /** The key that `recordOf` is looking up. */
  #key = new Int32Array(16);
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
    return this.#lookUp(key, true);
  }

  /** As `recordOf`, but it adds nothing. */
  find(key: ByteBuffer): number | undefined {
    return this.#lookUp(key, false) || undefined;
  }

  #lookUp(key: ByteBuffer, adds: boolean): number {
    key.reserve(4);
    key.view.setInt32(key.length, 0);
    const length = (key.length + 3) >> 2;
    if (this.#key.length < length) this.#key = new Int32Array(length * 2);
    const words = this.#key;
    for (let i = 0; i < length; i++) words[i] = key.view.getInt32(i * 4, true);
    return this.#recordAt(words, 0, length, hashOf(words, 0, length, KEY_SEED), adds);
  }

  /** `recordOf` for each key in turn, only sooner. */
  findAll({ keys, bounds, hashes, count }: KeyList): void {
    for (let from = 0; from < count; from += KEYS_AHEAD) {
      const to = Math.min(count, from + KEYS_AHEAD);
      if (this.size >= CACHED_KEYS) this.#warm(hashes, from, to);
      for (let i = from; i < to; i++) hashes[i] = this.#recordAt(keys, bounds[i]!, bounds[i + 1]!, hashes[i]!, true);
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

  /** `recordOf` for the padded key in `keys[start, end)`, whose hash is known. */
  #recordAt(keys: Int32Array, start: number, end: number, hash: number, adds: boolean): number {
    const keyWords = end - start;
    const slots = this.#slots;
    const { words } = this;
    const mask = slots.length - 2;
    for (let slot = hash & mask; ; slot = (slot + 2) & mask) {
      const record = slots[slot + 1]!;
      if (record === 0) return adds ? this.#add(keys, start, keyWords, hash, slot) : 0;
      if (slots[slot] !== hash || words[record - 1] !== keyWords) continue;
      const keyAt = record + this.#valueWords;
      let same = 0;
      while (same < keyWords && words[keyAt + same] === keys[start + same]) same++;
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

  #add(keys: Int32Array, start: number, keyWords: number, hash: number, slot: number): number {
    const record = this.#usedWords + 1;
    const keyAt = record + this.#valueWords;
    this.#usedWords = keyAt + keyWords;
    if (this.#usedWords > this.words.length) {
      const words = new Int32Array(Math.ceil(this.#usedWords * 1.5));
      words.set(this.words);
      this.words = words;
    }
    this.words[record - 1] = keyWords;
    for (let i = 0; i < keyWords; i++) this.words[keyAt + i] = keys[start + i]!;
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
