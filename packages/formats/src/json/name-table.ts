import { viewOf } from '@pravega-stream-tools/base';
import { QUOTE } from './ascii.ts';
import { plainBytesIn } from './scanner.ts';
import { unescapeString } from './strings.ts';

/** An escape takes at most six bytes to spell one. */
const MAX_ESCAPE_GROWTH = 6;

function hashStep(hash: number, word: number): number {
  return Math.imul(hash ^ (hash >>> 15) ^ word, 0x2c1b3c6d);
}

/** The last word of `bytes[at, end)`, which has up to three bytes, filled up with zeros. */
function partWord(bytes: Uint8Array, at: number, end: number): number {
  let word = 0;
  for (let i = end - 1; i >= at; i--) word = (word << 8) | bytes[i]!;
  return word;
}

export function hashOf(bytes: Uint8Array, view: DataView, start: number, end: number): number {
  let hash = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) hash = hashStep(hash, view.getInt32(at, true));
  return hashStep(hash, partWord(bytes, at, end));
}

/** Finds which of a fixed list of names some bytes spell, a word at a time and without making a string. */
export class NameTable {
  /** The outcome of `readPlain`: the first index of the name, or -1. */
  found = -1;
  private readonly lengths: Int32Array;
  /** Where each name starts in `words`, in which it is filled up with zeros. */
  private readonly firstWords: Int32Array;
  private readonly words: Int32Array;
  /** Open addressing: the index of a name, or -1. */
  private readonly slots: Int32Array;
  private readonly shift: number;
  private readonly unescaped: Buffer;
  private readonly unescapedView: DataView;

  constructor(names: readonly string[]) {
    const encoded = names.map((name) => Buffer.from(name));
    const words: number[] = [];
    this.lengths = Int32Array.from(encoded, (name) => name.length);
    this.firstWords = new Int32Array(names.length);
    this.shift = Math.clz32(names.length * 8 + 1);
    this.slots = new Int32Array(2 ** (32 - this.shift)).fill(-1);
    encoded.forEach((name, index) => {
      this.firstWords[index] = words.length;
      for (let at = 0; at <= name.length; at += 4) words.push(partWord(name, at, Math.min(at + 4, name.length)));
      let slot = hashOf(name, viewOf(name), 0, name.length) >>> this.shift;
      while (this.slots[slot] !== -1) slot = (slot + 1) & (this.slots.length - 1);
      this.slots[slot] = index;
    });
    this.words = Int32Array.from(words);
    this.unescaped = Buffer.alloc(this.lengths.reduce((most, length) => Math.max(most, length), 0) * MAX_ESCAPE_GROWTH);
    this.unescapedView = viewOf(this.unescaped);
  }

  /** The first index of the name in `bytes[start, end)`, or -1. */
  indexOf(bytes: Uint8Array, view: DataView, start: number, end: number): number {
    const lastWord = partWord(bytes, end - ((end - start) & 3), end);
    return this.lookUp(view, start, end - start, lastWord, hashOf(bytes, view, start, end));
  }

  /** The same for a scanned string, given without its quotes, that may hold escapes. */
  indexOfEscaped(bytes: Uint8Array, start: number, end: number): number {
    const length = end - start > this.unescaped.length ? -1 : unescapeString(bytes, start, end, this.unescaped, 0);
    return length < 0 ? -1 : this.indexOf(this.unescaped, this.unescapedView, 0, length);
  }

  /**
   * Scans and looks up a string of plain ASCII that starts at `start`, after its quote. Returns the offset after it, or
   * -1 for any other string and for one too near `end`.
   */
  readPlain(view: DataView, start: number, end: number): number {
    for (let at = start, hash = 0; at + 4 <= end; at += 4) {
      const word = view.getInt32(at, true);
      const plain = plainBytesIn(word);
      if (plain < 4) {
        if (((word >> (plain * 8)) & 0xff) !== QUOTE) break;
        const lastWord = word & ((1 << (plain * 8)) - 1);
        this.found = this.lookUp(view, start, at + plain - start, lastWord, hashStep(hash, lastWord));
        return at + plain + 1;
      }
      hash = hashStep(hash, word);
    }
    return -1;
  }

  private lookUp(view: DataView, start: number, length: number, lastWord: number, hash: number): number {
    const { slots, words } = this;
    const wholeWords = length >> 2;
    for (let slot = hash >>> this.shift; ; slot = (slot + 1) & (slots.length - 1)) {
      const index = slots[slot]!;
      if (index < 0) return -1;
      if (this.lengths[index] !== length) continue;
      const first = this.firstWords[index]!;
      let difference = words[first + wholeWords]! ^ lastWord;
      for (let i = 0; i < wholeWords; i++) difference |= words[first + i]! ^ view.getInt32(start + i * 4, true);
      if (difference === 0) return index;
    }
  }
}
