import { CLOSE_ARRAY, CLOSE_OBJECT, COMMA, OPEN_ARRAY, OPEN_OBJECT } from '../json/ascii.ts';
import { hashOf } from '../json/name-table.ts';
import { skipColon, skipSpace, skipString, skipValue } from '../json/scanner.ts';
import { stringAt } from '../json/strings.ts';
import { type Column, type ColumnBuffers, Ends, type Input, NO_FIT } from './column.ts';
import { StringColumn } from './text-columns.ts';

/** Reads JSON arrays into the column of their elements. */
export abstract class ArrayReader {
  readonly expects: string = 'an array';
  readonly path: string;
  readonly element: Column;
  /** How many elements the last array had. */
  length = 0;

  constructor(path: string, element: Column) {
    this.path = path;
    this.element = element;
  }

  /** `start` is the opening bracket. */
  protected readElements(input: Input, start: number, depth: number): number {
    const { bytes, end } = input;
    const { element } = this;
    let length = 0;
    let at = skipSpace(bytes, start + 1, end);
    if (at >= end) return NO_FIT;
    while (length > 0 || bytes[at] !== CLOSE_ARRAY) {
      at = element.read(input, at, depth + 1);
      if (at < 0) return NO_FIT;
      length++;
      at = skipSpace(bytes, at, end);
      if (at >= end) return NO_FIT;
      if (bytes[at] === CLOSE_ARRAY) break;
      if (bytes[at] !== COMMA) return NO_FIT;
      at = skipSpace(bytes, at + 1, end);
      if (at >= end) return NO_FIT;
    }
    this.length = length;
    return at + 1;
  }
}

export class ListColumn extends ArrayReader implements Column {
  readonly ends: Ends;

  constructor(path: string, element: Column, buffers: ColumnBuffers) {
    super(path, element);
    this.ends = new Ends(buffers.create());
  }

  read(input: Input, at: number, depth: number): number {
    if (input.bytes[at] !== OPEN_ARRAY) return input.refuse(this, at);
    const after = this.readElements(input, at, depth);
    if (after >= 0) this.ends.push(this.ends.last + this.length);
    return after;
  }

  pushEmpty(): void {
    this.ends.push(this.ends.last);
  }

  repeat(from: number, to: number): void {
    this.element.repeat(this.ends.startOf(from), this.ends.startOf(to));
    this.ends.repeat(from, to);
  }

  truncate(count: number): void {
    this.element.truncate(this.ends.truncate(count));
  }
}

/** Up to this many keys are compared in pairs, and more are sorted. */
const FEW_KEYS = 32;
const fewHashes = new Int32Array(FEW_KEYS);

export class MapColumn implements Column {
  readonly expects = 'an object';
  readonly path: string;
  readonly ends: Ends;
  readonly key: StringColumn;
  readonly value: Column;

  constructor(path: string, value: Column, buffers: ColumnBuffers) {
    this.path = path;
    this.ends = new Ends(buffers.create());
    this.key = new StringColumn({ kind: 'string', name: 'string' }, `${path} key`, buffers);
    this.value = value;
  }

  read(input: Input, at: number, depth: number): number {
    if (input.bytes[at] !== OPEN_OBJECT) return input.refuse(this, at);
    const leftovers = input.leftovers.count;
    let after = this.readEntries(input, at, depth + 1);
    if (after < 0 || this.mayRepeatKey()) after = this.keepLastOfEachKey(input, at, depth, after, leftovers);
    if (after >= 0) this.ends.push(this.key.ends!.count);
    return after;
  }

  pushEmpty(): void {
    this.ends.push(this.ends.last);
  }

  repeat(from: number, to: number): void {
    this.key.repeat(this.ends.startOf(from), this.ends.startOf(to));
    this.value.repeat(this.ends.startOf(from), this.ends.startOf(to));
    this.ends.repeat(from, to);
  }

  truncate(count: number): void {
    const entries = this.ends.truncate(count);
    this.key.truncate(entries);
    this.value.truncate(entries);
  }

  private readEntries(input: Input, start: number, depth: number): number {
    const { bytes, end } = input;
    let at = skipSpace(bytes, start + 1, end);
    if (at < end && bytes[at] === CLOSE_OBJECT) return at + 1;
    while (at < end) {
      at = this.readEntry(input, at, depth);
      if (at < 0) break;
      at = skipSpace(bytes, at, end);
      if (at < end && bytes[at] === CLOSE_OBJECT) return at + 1;
      if (at >= end || bytes[at] !== COMMA) break;
      at = skipSpace(bytes, at + 1, end);
    }
    return NO_FIT;
  }

  private readEntry(input: Input, key: number, depth: number): number {
    const keyEnd = this.key.read(input, key);
    const value = keyEnd < 0 ? NO_FIT : skipColon(input.bytes, keyEnd, input.end);
    return value < 0 || value >= input.end ? NO_FIT : this.value.read(input, value, depth);
  }

  /** Whether two keys of the map just read have one hash. */
  private mayRepeatKey(): boolean {
    const { key } = this;
    const first = this.ends.last;
    const count = key.ends!.count - first;
    const hashes = count <= FEW_KEYS ? fewHashes : new Int32Array(count);
    for (let i = 0; i < count; i++) {
      hashes[i] = hashOf(key.values.bytes, key.values.view, key.startOf(first + i), key.startOf(first + i + 1));
      for (let j = 0; count <= FEW_KEYS && j < i; j++) if (hashes[j] === hashes[i]) return true;
    }
    return count > FEW_KEYS && hashes.sort().some((hash, i) => hash === hashes[i + 1]);
  }

  /** Reads the map again as `JSON.parse` would if it repeats a key. Otherwise `outcome` stands. */
  private keepLastOfEachKey(input: Input, start: number, depth: number, outcome: number, leftovers: number): number {
    const { bytes, end } = input;
    const after = skipValue(bytes, start, end, depth);
    if (after < 0) return NO_FIT;
    const places = new Map<string, number>();
    let entries = 0;
    for (let at = start; at < after - 1; entries++) {
      const key = skipSpace(bytes, at + 1, end);
      const keyEnd = skipString(bytes, key, end);
      places.set(stringAt(bytes, key, keyEnd), key);
      at = skipSpace(bytes, skipValue(bytes, skipColon(bytes, keyEnd, end), end), end);
    }
    if (places.size === entries) return outcome;
    this.truncate(this.ends.count);
    input.leftovers.count = leftovers;
    for (const key of places.values()) if (this.readEntry(input, key, depth + 1) < 0) return NO_FIT;
    return after;
  }
}
