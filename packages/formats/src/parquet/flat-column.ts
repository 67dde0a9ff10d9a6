import { randomInt } from 'node:crypto';
import type { ByteBuffer } from '@pravega-stream-tools/base';
import { type Address, Kernel } from '../kernel/kernel.ts';
import type { ScalarColumn } from '../rows/scalar-column.ts';
import type { Leaf } from './layout.ts';
import type { PendingRows } from './pending-rows.ts';

/** A page ends at this many rows, or before this much text unless that is its first value. */
const PAGE_ROWS = 32 * 1024;
const PAGE_TEXT_BYTES = 1024 * 1024;
/** Readers keep a whole dictionary in memory. Values that come after it is full are stored plain. */
const DICTIONARY_BYTES = 1024 * 1024;
const MAX_DICTIONARY_ENTRIES = DICTIONARY_BYTES / 4;

/** Values end to end in the kernel's memory. Only text has offsets: one more than there are values. */
export interface Values {
  readonly address: Address;
  readonly offsets: Address;
  readonly count: number;
}

/** The rows of a page, and which of the values that are not null they hold. */
export interface Page {
  readonly firstRow: number;
  readonly rows: number;
  readonly firstValue: number;
  readonly values: number;
}

/** One top-level column of one row group at a time, in the memory of a kernel. */
export class FlatColumn {
  readonly kernel = new Kernel();
  readonly capacity: number;
  /** A byte for each row. */
  readonly present: Address;
  /** A word for each value that `index` has seen. */
  readonly indexes: Address;
  /** Room for one page, and for all pages when compressed. */
  readonly page: Address;
  readonly output: Address;
  private readonly address: Address;
  private readonly offsets: Address;
  private readonly entries = this.kernel.allocate(DICTIONARY_BYTES);
  private readonly entryOffsets = this.kernel.allocate(MAX_DICTIONARY_ENTRIES * 4 + 4);
  private readonly slots = this.kernel.allocate(MAX_DICTIONARY_ENTRIES * 8);
  private readonly found = this.kernel.allocate(8);
  /** Keeps values that collide in one process from colliding in the next. It does not change the output. */
  private readonly seed = randomInt(2 ** 31);
  private column!: ScalarColumn;
  private count = 0;

  /** `capacity` is the most bytes that a column's values, or a word for each of its rows, may take. */
  constructor(capacity: number) {
    const { kernel } = this;
    this.capacity = capacity;
    this.present = kernel.allocate(capacity / 4);
    this.indexes = kernel.allocate(capacity);
    this.address = kernel.allocate(capacity);
    this.offsets = kernel.allocate(capacity + 4);
    this.page = kernel.allocate(capacity + 2 * DICTIONARY_BYTES);
    this.output = kernel.allocate(3 * capacity + 2 * DICTIONARY_BYTES);
  }

  /** Those that are not null. */
  get values(): Values {
    return { address: this.address, offsets: this.offsets, count: this.count };
  }

  get dictionary(): Values {
    return { address: this.entries, offsets: this.entryOffsets, count: this.kernel.call.dictionarySize() };
  }

  /** Takes a leaf's values, drops its nulls, and cuts it into pages. */
  load({ column, present }: Leaf, rows: PendingRows): Page[] {
    this.column = column;
    this.count = 0;
    this.gather(rows, column.values, this.address);
    if (present) this.gather(rows, present, this.present);
    if (column.ends) this.gatherEnds(rows, column.ends.buffer);
    // A null has no text, so only its end has to go.
    const [slots, width] = column.ends ? [this.offsets + 4, 4] : [this.address, column.width];
    let firstRow = 0;
    return this.cutPages(rows.rows).map((pageRows) => {
      const [from, to] = [slots + firstRow * width, slots + this.count * width];
      const values = present
        ? this.kernel.call.dropNulls(this.present + firstRow, pageRows, width, from, to)
        : pageRows;
      const page = { firstRow, rows: pageRows, firstValue: this.count, values };
      firstRow += pageRows;
      this.count += values;
      return page;
    });
  }

  /** `count` values from number `first` on. */
  range(first: number, count: number): Values {
    return { address: this.address + first * this.column.width, offsets: this.offsets + first * 4, count };
  }

  startDictionary(): void {
    const bits = 33 - Math.clz32(Math.min(this.count, MAX_DICTIONARY_ENTRIES - 1));
    this.kernel.call.startDictionary(this.slots, bits, this.entries, this.entryOffsets, DICTIONARY_BYTES, this.seed);
  }

  /** Looks up the values `[first, end)` in the dictionary, and adds the new ones. False when it is full. */
  index(first: number, end: number): boolean {
    const { call } = this.kernel;
    const { width } = this.column;
    const { address, offsets, count } = this.range(first, end - first);
    const to = this.indexes + first * 4;
    return (
      (width > 0 ? call.indexNumbers(address, width, count, to) : call.indexTexts(address, offsets, count, to)) === 1
    );
  }

  /** Writes Parquet's plain encoding at `to`, and returns where it ends. */
  writePlain({ address, offsets, count }: Values, to: Address): Address {
    const { call, bytes } = this.kernel;
    const { width, type } = this.column;
    if (type.kind === 'boolean') return call.writeBits(address, count, to);
    if (width === 0) return call.writeTexts(address, offsets, count, to);
    bytes.copyWithin(to, address, address + count * width);
    return to + count * width;
  }

  /** Views of the least and the greatest value. Undefined when there is none, or one is NaN. */
  extremesOf({ address, offsets, count }: Values): [Buffer, Buffer] | undefined {
    const { kernel, found } = this;
    const { width, type } = this.column;
    if (count === 0) return undefined;
    const isFloat = type.kind === 'float' || type.kind === 'double';
    if (width === 0) kernel.call.boundTexts(address, offsets, count, found);
    else if (!kernel.call.boundNumbers(address, width, isFloat, count, found)) return undefined;
    const startOf = (index: number): Address =>
      address + (width > 0 ? index * width : kernel.wordAt(offsets + index * 4));
    const valueAt = (index: number): Buffer => kernel.bytes.subarray(startOf(index), startOf(index + 1));
    return [valueAt(kernel.wordAt(found)), valueAt(kernel.wordAt(found + 4))];
  }

  private gather(
    rows: PendingRows,
    source: ByteBuffer,
    to: Address,
    visit?: (part: Address, size: number) => void,
  ): void {
    const { bytes } = this.kernel;
    rows.forEachPart(source, ({ buffer, byteOffset }, start, end) => {
      bytes.set(new Uint8Array(buffer, byteOffset + start, end - start), to);
      visit?.(to, end - start);
      to += end - start;
    });
  }

  /** The ends of each part count from that part's start. */
  private gatherEnds(rows: PendingRows, source: ByteBuffer): void {
    const { kernel } = this;
    this.gather(rows, source, this.offsets + 4, (part, size) => {
      kernel.call.shiftOffsets(part, size / 4, kernel.wordAt(part - 4));
    });
  }

  /** The number of rows in each page. */
  private cutPages(totalRows: number): number[] {
    const textBefore = (row: number): number => (this.column.ends ? this.kernel.wordAt(this.offsets + row * 4) : 0);
    const pages: number[] = [];
    for (let row = 0; row < totalRows; row += pages.at(-1)!) {
      let rows = Math.min(PAGE_ROWS, totalRows - row);
      while (rows > 1 && textBefore(row + rows) - textBefore(row) > PAGE_TEXT_BYTES) rows >>= 1;
      pages.push(rows);
    }
    return pages;
  }
}
