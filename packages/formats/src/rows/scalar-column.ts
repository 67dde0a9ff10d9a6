import { ByteBuffer } from '@pravega-stream-tools/base';
import { QUOTE } from '../json/ascii.ts';
import { readString } from '../json/strings.ts';
import type { ScalarType } from '../schema/types.ts';
import { type Column, type ColumnBuffers, Ends, type Input } from './column.ts';

/** The bytes that a value takes, or undefined when that varies. A boolean takes one. */
export function widthOf(type: ScalarType): number | undefined {
  switch (type.kind) {
    case 'boolean':
      return 1;
    case 'int':
    case 'float':
    case 'date':
      return 4;
    case 'time':
      return type.unit === 'millis' ? 4 : 8;
    case 'long':
    case 'double':
    case 'timestamp':
      return 8;
    default:
      return 'size' in type ? type.size : undefined;
  }
}

/** A leaf of the schema. Its values lie end to end, each as Parquet's plain encoding has it. */
export abstract class ScalarColumn<T extends ScalarType = ScalarType> implements Column {
  abstract readonly expects: string;
  readonly type: T;
  readonly path: string;
  readonly values: ByteBuffer;
  /** Only where values vary in size, and `width` is 0. */
  readonly ends: Ends | undefined;
  readonly width: number;

  constructor(type: T, path: string, buffers: ColumnBuffers) {
    this.type = type;
    this.path = path;
    this.width = widthOf(type) ?? 0;
    this.ends = this.width === 0 ? new Ends(buffers.create()) : undefined;
    this.values = buffers.create();
  }

  abstract read(input: Input, at: number): number;

  startOf(slot: number): number {
    return this.ends ? this.ends.startOf(slot) : slot * this.width;
  }

  pushEmpty(): void {
    if (this.ends) this.ends.push(this.values.length);
    else this.values.pushZeros(this.width);
  }

  repeat(from: number, to: number): void {
    this.values.pushRange(this.values.view, this.startOf(from), this.startOf(to));
    this.ends?.repeat(from, to);
  }

  truncate(count: number): void {
    this.values.length = this.ends ? this.ends.truncate(count) : count * this.width;
  }
}

export interface NumberReader {
  /** Returns the offset after the number at `start`, or -1. */
  read(bytes: Buffer, start: number, end: number): number;
}

/** Reads a number that is bare, or is all that a string holds. Returns the offset after the value, or -1. */
export function readNumber(input: Input, at: number, reader: NumberReader): number {
  const { bytes, end } = input;
  if (bytes[at] !== QUOTE) return reader.read(bytes, at, end);
  const close = input.takesQuotedNumbers ? reader.read(bytes, at + 1, end) : -1;
  return close >= 0 && close < end && bytes[close] === QUOTE ? close + 1 : -1;
}

/** No date, number or UUID in a string is longer. */
const MAX_SHORT_TEXT_BYTES = 1024;

/** The text of the last `readShortText`. */
export const shortText = new ByteBuffer();

/** Reads a string that stands for another kind of value into `shortText`. Returns the offset after it, or -1. */
export function readShortText(input: Input, at: number): number {
  shortText.length = 0;
  return readString(input.bytes, input.view, at, Math.min(input.end, at + MAX_SHORT_TEXT_BYTES), shortText);
}
