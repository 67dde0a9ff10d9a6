import { ByteBuffer, viewOf } from '@pravega-stream-tools/base';
import { skipValue } from '../json/scanner.ts';
import { Leftovers, MISFIT } from './leftovers.ts';

export const NO_FIT = -1;
const MAX_QUOTED_BYTES = 48;

/** What a refusal says of a column. */
export type Expectation = Pick<Column, 'path' | 'expects'>;

/** The JSON that columns read from, and what went wrong last. */
export class Input {
  bytes: Buffer;
  view: DataView;
  end: number;
  /** A schema's default follows Avro's own rules for unions and decimals. */
  readonly isDefault: boolean;
  /** By their number, a union also tells which of its records suits an object best. */
  readonly leftovers = new Leftovers<Column>();
  /** A value that does not fit an optional column is then a leftover, and no fault of the event. */
  keepsMisfits = false;
  /** Whether `"42"` fits a number or a time. A union turns this off to find a type that takes it as text. */
  takesQuotedNumbers: boolean;
  /** Whether strings spell bytes and decimals in base64. */
  hasBase64 = false;
  private failedColumn: Expectation | undefined = undefined;
  private failedAt = 0;

  constructor(bytes: Buffer, isDefault: boolean) {
    this.bytes = bytes;
    this.view = viewOf(bytes);
    this.end = bytes.length;
    this.isDefault = isDefault;
    this.takesQuotedNumbers = !isDefault;
  }

  /** Notes that the value at `at` does not fit. It makes no message, since a union may yet try another branch. */
  refuse(column: Expectation, at: number): typeof NO_FIT {
    this.failedColumn = column;
    this.failedAt = at;
    return NO_FIT;
  }

  /** Makes a leftover of the value at `at`, in place of all since `leftoversBefore`. Returns the offset after it. */
  keepMisfit(column: Column, at: number, depth: number, leftoversBefore: number): number {
    const after = skipValue(this.bytes, at, this.end, depth);
    this.leftovers.count = leftoversBefore;
    this.leftovers.add(column, MISFIT, at, after);
    return after;
  }

  miss(column: Column): typeof NO_FIT {
    return this.refuse(column, -1);
  }

  /** The last refusal in words. The input must be valid JSON. */
  describeRefusal(): string {
    const { path, expects } = this.failedColumn!;
    if (path === '') return 'the event is not a JSON object';
    if (this.failedAt < 0) return `field "${path}" is missing, and has no default`;
    const valueEnd = skipValue(this.bytes, this.failedAt, this.end);
    let cut = Math.min(valueEnd, this.failedAt + MAX_QUOTED_BYTES);
    while (cut < valueEnd && (this.bytes[cut]! & 0xc0) === 0x80) cut--;
    const quoted = this.bytes.toString('utf8', this.failedAt, cut).replace(/\p{Cc}+/gu, ' ');
    return `field "${path}" must be ${expects}, not ${quoted}${cut < valueEnd ? '…' : ''}`;
  }
}

/**
 * The values of one place in the schema, one slot for each row or list element, laid out much as Arrow has them.
 * A null has a slot in every column below it.
 */
export interface Column {
  /** Such as `readings[].unit`. */
  readonly path: string;
  /** What fits, to follow "must be". */
  readonly expects: string;
  /**
   * Appends the JSON value that starts at `at`, before `input.end` and inside `depth` objects and arrays. Returns the
   * offset after it, or a negative number; the column is then in disorder until `truncate` is called.
   */
  read(input: Input, at: number, depth: number): number;
  /** Appends a null, or a slot of no meaning where the column has no nulls. */
  pushEmpty(): void;
  /** Appends the slots `[from, to)` again. */
  repeat(from: number, to: number): void;
  /** Keeps the first `count` slots. */
  truncate(count: number): void;
}

/** Where each slot's bytes or elements end. */
export class Ends {
  readonly buffer: ByteBuffer;

  constructor(buffer: ByteBuffer) {
    this.buffer = buffer;
  }

  get count(): number {
    return this.buffer.length >> 2;
  }

  get last(): number {
    return this.startOf(this.count);
  }

  startOf(slot: number): number {
    return slot === 0 ? 0 : this.buffer.view.getInt32(slot * 4 - 4, true);
  }

  push(end: number): void {
    this.buffer.pushInt32(end);
  }

  repeat(from: number, to: number): void {
    const shift = this.last - this.startOf(from);
    for (let slot = from; slot < to; slot++) this.push(this.startOf(slot + 1) + shift);
  }

  /** Returns where the slots that remain end. */
  truncate(count: number): number {
    this.buffer.length = count * 4;
    return this.last;
  }
}

/** Flatten, defaults and nulls can make rows far larger than their event. */
export const MAX_EVENT_ROW_BYTES = 256 * 1024 * 1024;

export class RowsTooLarge extends Error {}

/** All the buffers of one decoder's columns. */
export class ColumnBuffers {
  readonly all: ByteBuffer[] = [];
  /** Set whenever a buffer grows: the cheap sign that the sizes are worth a look. */
  hasGrown = false;

  create(): ByteBuffer {
    const buffer = new ByteBuffer((count) => {
      this.hasGrown = true;
      // Small steps go unchecked, or a wide schema would add up all its buffers for each of them.
      if (buffer.length + count > 4096) this.checkRoom(count);
    });
    this.all.push(buffer);
    return buffer;
  }

  get length(): number {
    return this.all.reduce((sum, buffer) => sum + buffer.length, 0);
  }

  get capacity(): number {
    return this.all.reduce((sum, buffer) => sum + buffer.capacity, 0);
  }

  private checkRoom(count: number): void {
    if (this.length + count > MAX_EVENT_ROW_BYTES) throw new RowsTooLarge();
  }
}
