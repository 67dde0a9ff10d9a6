import {
  DOT,
  isDigit,
  LETTER_E,
  LETTER_F,
  LETTER_T,
  LOWER_CASE,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
} from '../json/ascii.ts';
import { END_OF_OBJECT, KeyPredictor } from '../json/key-predictor.ts';
import { skipValue, startsNumber } from '../json/scanner.ts';
import { keysOf, type ValueType } from '../schema/types.ts';
import { type Column, type Input, NO_FIT } from './column.ts';

export interface Branch {
  readonly type: ValueType;
  readonly column: Column;
}

type Kinds = readonly (readonly ValueType['kind'][])[];

/** For each kind of JSON value, the types that may take it: those that keep it best first, then in the union's order. */
const TEMPORAL = ['date', 'time', 'timestamp'] as const;
const FOR_INTEGER: Kinds = [['int', 'long', 'decimal', ...TEMPORAL], ['double'], ['float']];
const FOR_FRACTION: Kinds = [['decimal'], ['double'], ['float'], ['int', 'long', ...TEMPORAL]];
const FOR_STRING: Kinds = [['string', 'enum', 'uuid', ...TEMPORAL], ['bytes'], ['decimal', 'double', 'float']];

function hasFraction(bytes: Uint8Array, start: number, end: number): boolean {
  let at = start + 1;
  while (at < end && isDigit(bytes[at]!)) at++;
  return at < end && (bytes[at] === DOT || (bytes[at]! | LOWER_CASE) === LETTER_E);
}

/** Reads a union's value other than null, given plain or in Avro's `{"type": value}` wrapper, into one branch. */
export class BranchPicker {
  /** The branch that took the last value. */
  picked = 0;
  private readonly owner: Column;
  private readonly columns: readonly Column[];
  private readonly forInteger: readonly number[];
  private readonly forFraction: readonly number[];
  private readonly forString: readonly number[];
  private readonly forQuotedInteger: readonly number[];
  private readonly forQuotedFraction: readonly number[];
  private readonly forBoolean: readonly number[];
  private readonly forArray: readonly number[];
  private readonly forObject: readonly number[];
  private readonly forMap: readonly number[];
  /** Each branch's full name, then each one's short name. */
  readonly wrapperNames: readonly string[];
  private readonly wrapperKeys: KeyPredictor;
  /** For each of those, whether a record among the branches has a field of that name. */
  readonly isAlsoField: readonly boolean[];

  constructor(owner: Column, branches: readonly Branch[]) {
    this.owner = owner;
    this.columns = branches.map(({ column }) => column);
    const takers = (kinds: Kinds): number[] =>
      kinds.flatMap((group) => [...branches.keys()].filter((i) => group.includes(branches[i]!.type.kind)));
    this.forInteger = takers(FOR_INTEGER);
    this.forFraction = takers(FOR_FRACTION);
    this.forString = takers(FOR_STRING);
    this.forQuotedInteger = [...new Set([...this.forInteger, ...this.forString])];
    this.forQuotedFraction = [...new Set([...this.forFraction, ...this.forString])];
    this.forBoolean = takers([['boolean']]);
    this.forArray = takers([['array']]);
    this.forObject = takers([['record'], ['map']]);
    this.forMap = takers([['map']]);
    const fullNames = branches.map(({ type }) => type.name);
    const names = [...fullNames, ...fullNames.map((name) => name.slice(name.lastIndexOf('.') + 1))];
    const fields = branches.flatMap(({ type }) => (type.kind === 'record' ? type.fields : []));
    this.wrapperNames = names;
    this.wrapperKeys = new KeyPredictor(names, 1);
    this.isAlsoField = names.map((key) => fields.some((field) => keysOf(field).includes(key)));
  }

  /** Like `read`, but text at any depth is taken for a number only if no branch fits otherwise. */
  readTextFirst(input: Input, at: number, depth: number, count: number): number {
    if (!input.takesQuotedNumbers) return this.read(input, at, depth, count);
    const leftovers = input.leftovers.count;
    input.takesQuotedNumbers = false;
    try {
      const after = this.read(input, at, depth, count);
      // A number in quotes may be among the misfits, which are no reason to stop looking.
      if (after >= 0 && !(input.keepsMisfits && input.leftovers.count > leftovers)) return after;
      if (after >= 0) this.takeBack(this.picked, input, count, leftovers);
    } finally {
      input.takesQuotedNumbers = true;
    }
    if (input.bytes[at] !== QUOTE) return this.read(input, at, depth, count);
    const takers = hasFraction(input.bytes, at + 1, input.end) ? this.forQuotedFraction : this.forQuotedInteger;
    return this.readFirstFit(takers, input, at, depth, count);
  }

  /** Every branch holds `count` slots. On success one has gained a slot; on failure none has. */
  read(input: Input, at: number, depth: number, count: number): number {
    const first = input.bytes[at]!;
    if (input.isDefault) return this.readFirstFit([...this.columns.keys()], input, at, depth, count);
    if (first === OPEN_OBJECT) return this.readObject(input, at, depth, count);
    if (first === QUOTE) return this.readFirstFit(this.forString, input, at, depth, count);
    if (first === OPEN_ARRAY) return this.readFirstFit(this.forArray, input, at, depth, count);
    if (first === LETTER_T || first === LETTER_F) return this.readFirstFit(this.forBoolean, input, at, depth, count);
    if (!startsNumber(first)) return input.refuse(this.owner, at);
    const takers = hasFraction(input.bytes, at, input.end) ? this.forFraction : this.forInteger;
    return this.readFirstFit(takers, input, at, depth, count);
  }

  private readBranch(branch: number, input: Input, at: number, depth: number, count: number): number {
    const leftovers = input.leftovers.count;
    const after = this.columns[branch]!.read(input, at, depth);
    if (after < 0) this.takeBack(branch, input, count, leftovers);
    this.picked = branch;
    return after;
  }

  private takeBack(branch: number, input: Input, count: number, leftovers: number): void {
    this.columns[branch]!.truncate(count);
    input.leftovers.count = leftovers;
  }

  private readFirstFit(takers: readonly number[], input: Input, at: number, depth: number, count: number): number {
    for (const branch of takers) {
      const after = this.readBranch(branch, input, at, depth, count);
      if (after >= 0) return after;
    }
    // With one candidate, its own refusal says more.
    return takers.length === 1 ? NO_FIT : input.refuse(this.owner, at);
  }

  private readObject(input: Input, at: number, depth: number, count: number): number {
    const { bytes, view, end } = input;
    const keys = this.wrapperKeys;
    const value = keys.next(bytes, view, at, end, 0);
    const key = keys.member;
    if (value < 0 || key < 0 || value >= end) return this.readBestFit(input, at, depth, count);
    if (this.isAlsoField[key]) {
      const plain = this.readBestFit(input, at, depth, count);
      if (plain >= 0) return plain;
    }
    const branch = key % this.columns.length;
    const leftovers = input.leftovers.count;
    const wrapped = this.readBranch(branch, input, value, depth + 1, count);
    const valueEnd = wrapped >= 0 ? wrapped : skipValue(bytes, value, end, depth + 1);
    const after = valueEnd < 0 ? NO_FIT : keys.next(bytes, view, valueEnd, end, 1);
    if (after < 0 || keys.member !== END_OF_OBJECT) {
      this.takeBack(branch, input, count, leftovers);
      return this.readBestFit(input, at, depth, count);
    }
    if (wrapped >= 0) return after;
    // A record would ignore the wrapper's key and lose the value, so only a map may still take the object.
    return this.forMap.length > 0 ? this.readFirstFit(this.forMap, input, at, depth, count) : NO_FIT;
  }

  /** A record ignores keys that it does not name, so of those that fit, the one that ignores fewest is meant. */
  private readBestFit(input: Input, at: number, depth: number, count: number): number {
    if (this.forObject.length < 2) return this.readFirstFit(this.forObject, input, at, depth, count);
    const leftovers = input.leftovers.count;
    let best = -1;
    let fewest = Number.POSITIVE_INFINITY;
    for (const branch of this.forObject) {
      const after = this.readBranch(branch, input, at, depth, count);
      const ignored = input.leftovers.count - leftovers;
      if (after < 0) continue;
      if (ignored === 0) return after;
      this.takeBack(branch, input, count, leftovers);
      if (ignored < fewest) {
        best = branch;
        fewest = ignored;
      }
    }
    return best < 0 ? input.refuse(this.owner, at) : this.readBranch(best, input, at, depth, count);
  }
}
