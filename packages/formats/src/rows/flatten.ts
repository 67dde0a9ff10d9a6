import type { ExactJson, ExactObject } from '@pravega-stream-tools/base';
import { LETTER_N, OPEN_ARRAY, OPEN_OBJECT } from '../json/ascii.ts';
import { END_OF_OBJECT, KeyPredictor } from '../json/key-predictor.ts';
import { skipWord } from '../json/scanner.ts';
import { type Field, type Schema, soleBranch, type ValueType } from '../schema/types.ts';
import { type Column, type Input, NO_FIT } from './column.ts';
import { ArrayReader } from './list-columns.ts';
import type { RecordColumn } from './record-column.ts';
import { OptionalColumn } from './union-columns.ts';

export const NO_ARRAY = -1;

/**
 * What a top-level field gives each row when flattened; undefined unless it is an array, or an array or null. One that
 * a job has added stays a list, or it would change how many rows an event makes.
 */
export function flattenedType({ type, isExact, staysList }: Field): ValueType | undefined {
  if (isExact || staysList) return undefined;
  if (type.kind === 'array') return type.items;
  const array = soleBranch(type);
  if (array?.kind !== 'array') return undefined;
  const { items } = array;
  const branches = items.kind === 'union' ? items.branches : [items];
  return { kind: 'union', name: 'union', branches, isNullable: true, first: items };
}

/** The Avro schema of the flattened rows. */
export function flattenedSchema({ root, json }: Schema): ExactObject {
  const fields = (json.get('fields') as ExactObject[]).map((field, index) => {
    const { type } = root.fields[index]!;
    if (!flattenedType(root.fields[index]!)) return field;
    const given = [field.get('type')].flat();
    const items = given.find((each): each is ExactObject => each instanceof Map && each.has('items'))!.get('items')!;
    const isNull = (branch: ExactJson): boolean => (branch instanceof Map ? branch.get('type') : branch) === 'null';
    const rowField = new Map(field);
    rowField.set('type', type.kind === 'array' ? items : ['null', ...[items].flat().filter((each) => !isNull(each))]);
    rowField.delete('default');
    return rowField;
  });
  return new Map(json).set('fields', fields);
}

/** A flattened array: each element takes a slot of its own. A null array takes one, to be repeated. */
export class SpreadColumn extends ArrayReader implements Column {
  readonly isNullable: boolean;
  /** Only where the array may be null, and so may come as `{"array": […]}`. */
  private readonly wrapperKey: KeyPredictor | undefined;
  /** Where the last array begins in its event. Negative for a default. */
  start = 0;

  constructor(path: string, element: Column, isNullable: boolean) {
    super(path, element);
    this.isNullable = isNullable;
    this.wrapperKey = isNullable ? new KeyPredictor(['array'], 1) : undefined;
  }

  read(input: Input, at: number, depth: number): number {
    const { element } = this;
    const isLenient = input.keepsMisfits && this.isNullable && element instanceof OptionalColumn;
    if (!isLenient) return this.readArray(input, at, depth);
    const [slots, leftovers] = [element.present.length, input.leftovers.count];
    const after = this.readArray(input, at, depth);
    if (after >= 0) return after;
    this.truncate(slots);
    this.pushEmpty();
    return input.keepMisfit(this, at, depth, leftovers);
  }

  protected override readElements(input: Input, start: number, depth: number): number {
    this.start = input.isDefault ? -1 : start;
    return super.readElements(input, start, depth);
  }

  private readArray(input: Input, at: number, depth: number): number {
    const { bytes, view, end } = input;
    const keys = this.wrapperKey;
    if (bytes[at] === OPEN_ARRAY) return this.readElements(input, at, depth);
    if (keys && bytes[at] === LETTER_N) {
      this.pushEmpty();
      return skipWord(bytes, at, end, 'null');
    }
    if (!keys || bytes[at] !== OPEN_OBJECT) return input.refuse(this, at);
    const value = keys.next(bytes, view, at, end, 0);
    if (value < 0 || keys.member !== 0 || bytes[value] !== OPEN_ARRAY) return input.refuse(this, at);
    const valueEnd = this.readElements(input, value, depth + 1);
    if (valueEnd < 0) return NO_FIT;
    const after = keys.next(bytes, view, valueEnd, end, 1);
    return (keys.member as number) === END_OF_OBJECT ? after : input.refuse(this, at);
  }

  pushEmpty(): void {
    this.element.pushEmpty();
    this.length = NO_ARRAY;
  }

  repeat(from: number, to: number): void {
    this.element.repeat(from, to);
  }

  truncate(count: number): void {
    this.element.truncate(count);
  }
}

/** Turns the event that `root` has just read into a row for each element. Returns the reason if it cannot. */
export function spreadLastEvent(root: RecordColumn, arrays: readonly SpreadColumn[]): string | undefined {
  let leader: SpreadColumn | undefined;
  for (const array of arrays) {
    if (array.length === NO_ARRAY) continue;
    leader ??= array;
    if (array.length !== leader.length) {
      return (
        `field "${array.path}" has a length of ${array.length} and field "${leader.path}" of ${leader.length}, ` +
        'but --flatten needs arrays of one length'
      );
    }
  }
  const first = root.count - 1;
  const rows = leader?.length ?? 1;
  for (const { column } of root.fields) {
    if (column instanceof SpreadColumn && column.length !== NO_ARRAY) continue;
    if (rows === 0) column.truncate(first);
    for (let made = 1; made < rows; made *= 2) column.repeat(first, first + Math.min(made, rows - made));
  }
  root.count = first + rows;
  return undefined;
}
