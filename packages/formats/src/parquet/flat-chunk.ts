/** Writes the pages of top-level numbers, booleans and text with the kernel, several times sooner than parquet-wasm. */
import { joinInto, outputBuffers } from '@pravega-stream-tools/base';
import type { Address } from '../kernel/kernel.ts';
import type { Chunk, ChunkSettings } from './chunk-encoder.ts';
import { MAX_DISTINCT_SHARE, SAMPLE_SLOTS } from './dictionary-choice.ts';
import { FlatColumn, type Page } from './flat-column.ts';
import { type Leaf, physicalTypeOf } from './layout.ts';
import type { PendingRows } from './pending-rows.ts';
import { CODEC, COLUMN, ENCODING, MAGIC, PHYSICAL } from './shared/footer.ts';
import { binary, encodeStruct, i32, i64, list, type Struct, struct } from './shared/thrift.ts';
import { statisticsFrom } from './statistics.ts';

const PAGE = { type: 1, rawSize: 2, size: 3, data: 5, dictionary: 7 };
const PAGE_TYPE = { data: 0, dictionary: 2 };
const PAGE_DETAILS = { values: 1, encoding: 2, definitionEncoding: 3, repetitionEncoding: 4 };

/** Enough for any column of a usual row group. Memory that a larger one needed is given back. */
const USUAL_CAPACITY = 20 * 1024 * 1024;
/** Keeps the kernel's addresses below 2 GiB. */
const MAX_CAPACITY = 64 * 1024 * 1024;

/** All files of a thread share it, since a chunk is encoded without a wait. */
let usualColumn: FlatColumn | undefined;

function capacityFor(rows: PendingRows): number {
  return Math.max(rows.columnBytes, rows.rows * 4);
}

export function isFlatChunk({ ancestors, column }: Leaf, rows: PendingRows, { compression }: ChunkSettings): boolean {
  const { type } = column;
  const isBinary =
    type.kind === 'bytes' || (type.kind === 'decimal' && !type.isInteger) || physicalTypeOf(column) === 'fixed';
  return compression in CODEC && ancestors.length === 0 && !isBinary && capacityFor(rows) <= MAX_CAPACITY;
}

export function encodeFlatChunk(leaf: Leaf, rows: PendingRows, settings: ChunkSettings): Chunk {
  usualColumn ??= new FlatColumn(USUAL_CAPACITY);
  const column = capacityFor(rows) <= USUAL_CAPACITY ? usualColumn : new FlatColumn(MAX_CAPACITY);
  const pages = column.load(leaf, rows);
  const indexedPages =
    settings.parquetDictionary && leaf.column.type.kind !== 'boolean' ? indexPages(column, pages) : 0;

  const isCompressed = settings.compression === 'snappy';
  const writer = new PageWriter(column, isCompressed, leaf.present !== undefined);
  if (indexedPages > 0) writer.addDictionary();
  const dictionarySize = writer.size;
  for (const [number, page] of pages.entries()) writer.addData(page, number < indexedPages);

  const extremes = column.extremesOf(indexedPages === pages.length ? column.dictionary : column.values);
  const encodings = [ENCODING.plain, ENCODING.rle, ...(indexedPages > 0 ? [ENCODING.dictionary] : [])];
  return {
    pages: joinInto(outputBuffers, writer.parts),
    // The offsets are those of a file with no other column.
    metadata: {
      [COLUMN.type]: i32(PHYSICAL[physicalTypeOf(leaf.column)]),
      [COLUMN.encodings]: list(encodings.map(i32)),
      [COLUMN.path]: list(leaf.path.map(binary)),
      [COLUMN.codec]: i32(isCompressed ? CODEC.snappy : CODEC.none),
      [COLUMN.values]: i64(rows.rows),
      [COLUMN.rawSize]: i64(writer.rawSize),
      [COLUMN.size]: i64(writer.size),
      [COLUMN.dataOffset]: i64(MAGIC.length + dictionarySize),
      [COLUMN.dictionaryOffset]: indexedPages > 0 ? i64(MAGIC.length) : undefined,
      [COLUMN.statistics]: struct(statisticsFrom(leaf.column, rows.rows - column.values.count, extremes)),
    },
  };
}

/** Builds a dictionary if the first values repeat enough. Returns how many pages it covers. */
function indexPages(column: FlatColumn, pages: readonly Page[]): number {
  let indexed = Math.min(column.values.count, SAMPLE_SLOTS);
  column.startDictionary();
  if (!column.index(0, indexed) || column.dictionary.count >= indexed * MAX_DISTINCT_SHARE) return 0;
  for (const [number, { firstValue, values }] of pages.entries()) {
    const end = Math.max(indexed, firstValue + values);
    if (!column.index(indexed, end)) return number;
    indexed = end;
  }
  return pages.length;
}

class PageWriter {
  /** Headers, and views of the kernel's memory. */
  readonly parts: Uint8Array[] = [];
  size = 0;
  rawSize = 0;
  private readonly column: FlatColumn;
  private readonly isCompressed: boolean;
  private readonly hasLevels: boolean;
  private free: Address;

  constructor(column: FlatColumn, isCompressed: boolean, hasLevels: boolean) {
    this.column = column;
    this.isCompressed = isCompressed;
    this.hasLevels = hasLevels;
    this.free = column.output;
  }

  addDictionary(): void {
    const { dictionary } = this.column;
    this.add(this.column.writePlain(dictionary, this.start), {
      [PAGE.type]: i32(PAGE_TYPE.dictionary),
      [PAGE.dictionary]: struct({
        [PAGE_DETAILS.values]: i32(dictionary.count),
        [PAGE_DETAILS.encoding]: i32(ENCODING.plain),
      }),
    });
  }

  addData({ firstRow, rows, firstValue, values }: Page, isIndexed: boolean): void {
    const { column, start } = this;
    const { call } = column.kernel;
    const body = this.hasLevels ? call.writeLevels(column.present + firstRow, rows, values, start) : start;
    const end = isIndexed
      ? call.writeIndexes(column.indexes + firstValue * 4, values, bitsFor(column.dictionary.count), body)
      : column.writePlain(column.range(firstValue, values), body);
    this.add(end, {
      [PAGE.type]: i32(PAGE_TYPE.data),
      [PAGE.data]: struct({
        [PAGE_DETAILS.values]: i32(rows),
        [PAGE_DETAILS.encoding]: i32(isIndexed ? ENCODING.dictionary : ENCODING.plain),
        [PAGE_DETAILS.definitionEncoding]: i32(ENCODING.rle),
        [PAGE_DETAILS.repetitionEncoding]: i32(ENCODING.rle),
      }),
    });
  }

  /** Where the next page is to be written, before any compression. */
  private get start(): Address {
    return this.isCompressed ? this.column.page : this.free;
  }

  private add(end: Address, description: Struct): void {
    const { kernel } = this.column;
    const rawSize = end - this.start;
    const size = this.isCompressed ? kernel.call.compress(this.start, rawSize, this.free) - this.free : rawSize;
    const header = encodeStruct({ ...description, [PAGE.rawSize]: i32(rawSize), [PAGE.size]: i32(size) });
    this.parts.push(header, kernel.slice(this.free, size));
    this.free += size;
    this.size += header.length + size;
    this.rawSize += header.length + rawSize;
  }
}

/** Not every reader takes a width of 0. */
function bitsFor(entries: number): number {
  return Math.max(1, 32 - Math.clz32(entries - 1));
}
