import { OPEN_OBJECT } from '../json/ascii.ts';
import { END_OF_OBJECT, KeyPredictor } from '../json/key-predictor.ts';
import { skipValue, skipValueByWords, skipWord } from '../json/scanner.ts';
import { type Column, type Input, NO_FIT } from './column.ts';

/** Events often have more keys than the schema names, and predicting those saves as much. */
const PREDICTED_OTHER_KEYS = 64;

export interface RecordField {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly column: Column;
  /** What an absent key stands for: a default, null, or nothing if it is required. */
  readonly whenAbsent: Input | null | undefined;
}

const UNSEEN = 0;
const SEEN_BY_ALIAS = 1;
const SEEN_BY_NAME = 2;

export class RecordColumn implements Column {
  readonly expects = 'an object';
  readonly path: string;
  readonly fields: readonly RecordField[];
  count = 0;
  private readonly columns: readonly Column[];
  /** The fields' names, then their aliases. */
  readonly keyNames: readonly string[];
  private readonly fieldOfKey: Int32Array;
  private readonly keys: KeyPredictor;
  private readonly seen: Uint8Array;

  constructor(path: string, fields: readonly RecordField[]) {
    this.path = path;
    this.fields = fields;
    this.columns = fields.map(({ column }) => column);
    this.keyNames = [...fields.map(({ name }) => name), ...fields.flatMap(({ aliases }) => aliases)];
    this.fieldOfKey = Int32Array.from([...fields.keys(), ...fields.flatMap(({ aliases }, i) => aliases.map(() => i))]);
    this.keys = new KeyPredictor(this.keyNames, fields.length + PREDICTED_OTHER_KEYS);
    this.seen = new Uint8Array(fields.length);
  }

  read(input: Input, start: number, depth: number): number {
    const { bytes, view, end } = input;
    if (bytes[start] !== OPEN_OBJECT) return input.refuse(this, start);
    const { keys, columns, seen } = this;
    const fieldCount = columns.length;
    for (let i = 0; i < fieldCount; i++) seen[i] = UNSEEN;
    let filled = 0;
    let at = start;
    for (let position = 0; ; position++) {
      const value = keys.next(bytes, view, at, end, position);
      if (value < 0) return NO_FIT;
      const key = keys.member;
      at = value;
      if (key === END_OF_OBJECT) break;
      if (value >= end) return NO_FIT;
      if (key < 0) {
        input.ignoredKeys++;
        at = skipValueByWords(bytes, view, value, end, depth + 1);
      } else {
        const field = this.fieldOfKey[key]!;
        const rank = key < fieldCount ? SEEN_BY_NAME : SEEN_BY_ALIAS;
        const earlier = seen[field]!;
        if (earlier === UNSEEN) filled++;
        if (earlier > rank) {
          at = skipValue(bytes, value, end, depth + 1);
        } else {
          if (earlier !== UNSEEN) columns[field]!.truncate(this.count);
          seen[field] = rank;
          at = columns[field]!.read(input, value, depth + 1);
          if (at < 0) at = this.skipIfReplacedLater(input, value, depth + 1, position, field);
        }
      }
      if (at < 0) return NO_FIT;
    }
    if (filled < fieldCount && !this.fillAbsent(input)) return NO_FIT;
    this.count++;
    return at;
  }

  pushEmpty(): void {
    for (const column of this.columns) column.pushEmpty();
    this.count++;
  }

  repeat(from: number, to: number): void {
    for (const column of this.columns) column.repeat(from, to);
    this.count += to - from;
  }

  truncate(count: number): void {
    for (const column of this.columns) column.truncate(count);
    this.count = count;
  }

  /** Of duplicate keys the last wins, so a value that does not fit is no fault when another follows. */
  private skipIfReplacedLater(input: Input, value: number, depth: number, position: number, field: number): number {
    const { bytes, view, end } = input;
    const after = skipValue(bytes, value, end, depth);
    for (let at = after, next = position + 1; at >= 0; at = skipValue(bytes, at, end, depth), next++) {
      at = this.keys.next(bytes, view, at, end, next);
      const key = this.keys.member;
      if (at < 0 || key === END_OF_OBJECT) break;
      if (key === field || (key >= 0 && this.fieldOfKey[key] === field && this.seen[field] === SEEN_BY_ALIAS))
        return after;
    }
    return NO_FIT;
  }

  private fillAbsent(input: Input): boolean {
    for (let i = 0; i < this.fields.length; i++) {
      if (this.seen[i] !== UNSEEN) continue;
      const { column, whenAbsent } = this.fields[i]!;
      if (whenAbsent === undefined) {
        input.miss(column);
        return false;
      }
      if (whenAbsent === null) column.pushEmpty();
      else column.read(whenAbsent, 0, 0);
    }
    return true;
  }
}

/** A field of Avro's type `null`. It stores nothing. */
export class NullColumn implements Column {
  readonly expects = 'null';
  readonly path: string;

  constructor(path: string) {
    this.path = path;
  }

  read(input: Input, at: number): number {
    const after = skipWord(input.bytes, at, input.end, 'null');
    return after < 0 ? input.refuse(this, at) : after;
  }

  pushEmpty(): void {}
  repeat(): void {}
  truncate(): void {}
}
