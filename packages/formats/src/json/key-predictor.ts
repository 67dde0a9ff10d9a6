import { CLOSE_OBJECT, COLON, COMMA, QUOTE, SPACE } from './ascii.ts';
import { NameTable } from './name-table.ts';
import { failureAt, skipColon, skipSpace, skipString } from './scanner.ts';

/** `member` after the object's closing brace. */
export const END_OF_OBJECT = -2;

const MAX_LEAD_WORDS = 16;
/** A prediction that missed is replaced at the first miss and then once in this many, in case the order is random. */
const MISSES_PER_LESSON = 61;

/**
 * Reads the keys of objects of one kind. Producers nearly always write them in the same order, so it remembers the
 * bytes that led to each value last time, such as `,"sensorId": `, and first compares those, a word at a time.
 */
export class KeyPredictor {
  /** After `next`: the index of the key among the names, -1 for any other key, or `END_OF_OBJECT`. */
  member = 0;
  private readonly names: NameTable;
  private readonly predicted: number;
  private readonly leadLengths: Uint8Array;
  private readonly leadMembers: Int32Array;
  private readonly leadWords: Int32Array;
  private readonly missesLeft: Uint8Array;

  /** It remembers the first `predicted` members of an object. */
  constructor(names: readonly string[], predicted: number) {
    this.names = new NameTable(names);
    this.predicted = predicted;
    this.leadLengths = new Uint8Array(predicted);
    this.leadMembers = new Int32Array(predicted);
    this.leadWords = new Int32Array(predicted * MAX_LEAD_WORDS);
    this.missesLeft = new Uint8Array(predicted);
  }

  /**
   * Steps to the value of the object's member number `position`, or past the closing brace. `at` is the opening brace
   * for the first member, and the end of the previous value for the others. Returns an offset or a scanner failure.
   */
  next(bytes: Uint8Array, view: DataView, at: number, end: number, position: number): number {
    const length = position < this.predicted ? this.leadLengths[position]! : 0;
    const after = at + length;
    if (length === 0 || after >= end) return this.scan(bytes, view, at, end, position);
    const words = this.leadWords;
    let word = position * MAX_LEAD_WORDS;
    for (let from = at; from < after - 4; from += 4) {
      if (view.getInt32(from, true) !== words[word++]) return this.scan(bytes, view, at, end, position);
    }
    if (view.getInt32(after - 4, true) !== words[word]) return this.scan(bytes, view, at, end, position);
    this.member = this.leadMembers[position]!;
    return bytes[after]! > SPACE ? after : skipSpace(bytes, after, end);
  }

  private scan(bytes: Uint8Array, view: DataView, at: number, end: number, position: number): number {
    const isCompact = at + 1 < end && bytes[at + 1] === QUOTE && (position === 0 || bytes[at] === COMMA);
    const colon = isCompact ? this.names.readPlain(view, at + 2, end) : -1;
    let value = colon + 1;
    if (colon >= 0 && value < end && bytes[colon] === COLON && bytes[value]! > SPACE) this.member = this.names.found;
    else value = this.scanAnySpelling(bytes, view, at, end, position);
    const isLead = value >= 0 && this.member !== END_OF_OBJECT && position < this.predicted;
    if (isLead && this.missesLeft[position]!-- === 0) this.learn(view, at, value, position);
    return value;
  }

  private scanAnySpelling(bytes: Uint8Array, view: DataView, at: number, end: number, position: number): number {
    let key = skipSpace(bytes, position === 0 ? at + 1 : at, end);
    if (key < end && bytes[key] === CLOSE_OBJECT) {
      this.member = END_OF_OBJECT;
      return key + 1;
    }
    if (position > 0) {
      if (key >= end || bytes[key] !== COMMA) return failureAt(key);
      key = skipSpace(bytes, key + 1, end);
    }
    let keyEnd = key < end && bytes[key] === QUOTE ? this.names.readPlain(view, key + 1, end) : -1;
    if (keyEnd >= 0) this.member = this.names.found;
    else keyEnd = this.readAnyKey(bytes, key, end);
    return keyEnd < 0 ? keyEnd : skipColon(bytes, keyEnd, end);
  }

  private readAnyKey(bytes: Uint8Array, key: number, end: number): number {
    const keyEnd = skipString(bytes, key, end);
    if (keyEnd >= 0) this.member = this.names.indexOfEscaped(bytes, key + 1, keyEnd - 1);
    return keyEnd;
  }

  private learn(view: DataView, at: number, after: number, position: number): void {
    this.missesLeft[position] = MISSES_PER_LESSON;
    if (after - at > MAX_LEAD_WORDS * 4) return;
    let word = position * MAX_LEAD_WORDS;
    for (let from = at; from < after - 4; from += 4) this.leadWords[word++] = view.getInt32(from, true);
    // The shortest lead, `{"":`, is one word, so the last word can always overlap the one before.
    this.leadWords[word] = view.getInt32(after - 4, true);
    this.leadLengths[position] = after - at;
    this.leadMembers[position] = this.member;
  }
}
