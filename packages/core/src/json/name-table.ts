import { hasEscape, unescapeString } from './strings.ts';

/** An escape takes at most six bytes to spell one. */
const MAX_ESCAPE_GROWTH = 6;

export const HASH_START = 0x1505;

export function hashStep(hash: number, byte: number): number {
  return Math.imul(hash ^ byte, 0x01000193);
}

export function hashOf(bytes: Uint8Array, start: number, end: number): number {
  let hash = HASH_START;
  for (let at = start; at < end; at++) hash = hashStep(hash, bytes[at]!);
  return hash;
}

/** Finds which of a fixed list of names some bytes spell, without making a string. */
export class NameTable {
  private readonly names: readonly Buffer[];
  /** Open addressing: the index of a name, or -1. */
  private readonly slots: Int32Array;
  private readonly shift: number;
  private readonly unescaped: Buffer;

  constructor(names: readonly string[]) {
    this.names = names.map((name) => Buffer.from(name));
    this.shift = Math.clz32(names.length * 4 + 1);
    this.slots = new Int32Array(2 ** (32 - this.shift)).fill(-1);
    this.names.forEach((name, index) => {
      let slot = hashOf(name, 0, name.length) >>> this.shift;
      while (this.slots[slot] !== -1) slot = (slot + 1) & (this.slots.length - 1);
      this.slots[slot] = index;
    });
    const longest = this.names.reduce((most, name) => Math.max(most, name.length), 0);
    this.unescaped = Buffer.alloc(longest * MAX_ESCAPE_GROWTH);
  }

  /** The first index of the name that a scanned string, given without its quotes, spells in any way; or -1. */
  indexOf(bytes: Uint8Array, start: number, end: number): number {
    if (end - start > this.unescaped.length) return -1;
    if (!hasEscape(bytes, start, end)) return this.indexOfPlain(bytes, start, end, hashOf(bytes, start, end));
    const length = unescapeString(bytes, start, end, this.unescaped, 0);
    return length < 0 ? -1 : this.indexOfPlain(this.unescaped, 0, length, hashOf(this.unescaped, 0, length));
  }

  /** The same for bytes with no escape, whose hash the caller worked out while it scanned them. */
  indexOfPlain(bytes: Uint8Array, start: number, end: number, hash: number): number {
    const { names, slots } = this;
    const length = end - start;
    for (let slot = hash >>> this.shift; ; slot = (slot + 1) & (slots.length - 1)) {
      const index = slots[slot]!;
      if (index < 0) return -1;
      const name = names[index]!;
      if (name.length !== length) continue;
      let same = 0;
      while (same < length && name[same] === bytes[start + same]) same++;
      if (same === length) return index;
    }
  }
}
