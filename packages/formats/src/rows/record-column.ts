import { OPEN_OBJECT } from '../json/ascii.ts';
import { END_OF_OBJECT, KeyPredictor } from '../json/key-predictor.ts';
import { skipValue, skipValueByWords, skipWord } from '../json/scanner.ts';
import { type Column, type Input, NO_FIT } from './column.ts';
import { OUTRANKED, PASSED_OVER } from './leftovers.ts';

/** Events often have more keys than the schema names, and predicting those saves as much. */
const PREDICTED_OTHER_KEYS = 64;

export interface RecordField {
  readonly name: string;
  /** The keys that fill it. The first wins over the others. */
  readonly keys: readonly string[];
  readonly column: Column;
  /** What an absent key stands for: a default, null, or nothing if it is required. */
  readonly whenAbsent: Input | null | undefined;
}

const UNSEEN = -1;
const NO_FIELD = -1;

export class RecordColumn implements Column {
  readonly expects = 'an object';
  readonly path: string;
  /** The full name of its Avro type. */
  readonly typeName: string;
  readonly fields: readonly RecordField[];
  count = 0;
  /** How many fields the last object had a key for. */
  filled = 0;
  private readonly columns: readonly Column[];
  /** Each field's first key, then the fields' other keys, then those that are passed over. */
  private readonly keyNames: string[];
  private readonly firstKeyCount: number;
  private readonly fieldOfKey: number[];
  private keys: KeyPredictor;
  /** For each field, the key that has filled it in this object, and where its value starts. */
  private readonly seenKey: Int32Array;
  private readonly seenAt: Int32Array;

  constructor(path: string, typeName: string, fields: readonly RecordField[]) {
    this.path = path;
    this.typeName = typeName;
    this.fields = fields;
    this.columns = fields.map(({ column }) => column);
    const keysFrom = (from: number, to?: number) =>
      fields.flatMap(({ keys }, field) => keys.slice(from, to).map((key) => ({ key, field })));
    const first = keysFrom(0, 1);
    const all = [...first, ...keysFrom(1)];
    this.keyNames = all.map(({ key }) => key);
    this.firstKeyCount = first.length;
    this.fieldOfKey = all.map(({ field }) => field);
    this.keys = this.newPredictor();
    this.seenKey = new Int32Array(fields.length);
    this.seenAt = new Int32Array(fields.length);
  }

  /** From now on the values of this key, which names no field, are marked as `PASSED_OVER`. */
  passOver(key: string): void {
    this.keyNames.push(key);
    this.fieldOfKey.push(NO_FIELD);
    this.keys = this.newPredictor();
  }

  read(input: Input, start: number, depth: number): number {
    const { bytes, view, end, leftovers } = input;
    if (bytes[start] !== OPEN_OBJECT) return input.refuse(this, start);
    const { keys, columns, seenKey } = this;
    const fieldCount = columns.length;
    for (let i = 0; i < fieldCount; i++) seenKey[i] = UNSEEN;
    const leftoversBefore = leftovers.count;
    let filled = 0;
    let at = start;
    for (let position = 0; ; position++) {
      const member = at;
      const value = keys.next(bytes, view, at, end, position);
      if (value < 0) return NO_FIT;
      const key = keys.member;
      at = value;
      if (key === END_OF_OBJECT) break;
      if (value >= end) return NO_FIT;
      const field = key < 0 ? NO_FIELD : this.fieldOfKey[key]!;
      if (field === NO_FIELD) {
        at = skipValueByWords(bytes, view, value, end, depth + 1);
        leftovers.add(this, key < 0 ? member : PASSED_OVER, value, at);
      } else if (seenKey[field] !== UNSEEN && this.outranks(seenKey[field]!, key)) {
        at = skipValue(bytes, value, end, depth + 1);
        if (input.keepsMisfits) leftovers.add(this, OUTRANKED, value, at);
      } else {
        if (seenKey[field] === UNSEEN) filled++;
        else this.takeBack(input, field, key, leftoversBefore);
        seenKey[field] = key;
        this.seenAt[field] = value;
        at = columns[field]!.read(input, value, depth + 1);
        if (at < 0) at = this.skipIfReplacedLater(input, value, depth + 1, position, field);
      }
      if (at < 0) return NO_FIT;
    }
    if (filled < fieldCount && !this.fillAbsent(input)) return NO_FIT;
    this.filled = filled;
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

  private newPredictor(): KeyPredictor {
    return new KeyPredictor(this.keyNames, this.fields.length + PREDICTED_OTHER_KEYS);
  }

  private outranks(key: number, other: number): boolean {
    return key < this.firstKeyCount && key !== other;
  }

  /** Empties a field for the value of `key`. An earlier value under another key is left over. */
  private takeBack(input: Input, field: number, key: number, leftoversBefore: number): void {
    this.columns[field]!.truncate(this.count);
    const start = this.seenAt[field]!;
    const end = skipValue(input.bytes, start, input.end);
    input.leftovers.dropWithin(start, end, leftoversBefore);
    if (input.keepsMisfits && this.seenKey[field] !== key) input.leftovers.add(this, OUTRANKED, start, end);
  }

  /** Of duplicate keys the last wins, so a value that does not fit is no fault when another follows. */
  private skipIfReplacedLater(input: Input, value: number, depth: number, position: number, field: number): number {
    const { bytes, view, end } = input;
    const after = skipValue(bytes, value, end, depth);
    for (let at = after, next = position + 1; at >= 0; at = skipValue(bytes, at, end, depth), next++) {
      at = this.keys.next(bytes, view, at, end, next);
      const key = this.keys.member;
      if (at < 0 || key === END_OF_OBJECT) break;
      if (key >= 0 && this.fieldOfKey[key] === field && !this.outranks(this.seenKey[field]!, key)) return after;
    }
    return NO_FIT;
  }

  private fillAbsent(input: Input): boolean {
    for (let i = 0; i < this.fields.length; i++) {
      if (this.seenKey[i] !== UNSEEN) continue;
      const { column, whenAbsent } = this.fields[i]!;
      if (whenAbsent === undefined) {
        input.miss(column);
        return false;
      }
      if (whenAbsent === null) {
        column.pushEmpty();
      } else {
        whenAbsent.leftovers.count = 0;
        column.read(whenAbsent, 0, 0);
      }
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
