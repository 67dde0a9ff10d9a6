import { formatBytes, messageOf } from '@pravega-stream-tools/base';
import { type ChunkPages, isCount, type PageHeader } from './chunk-pages.ts';
import { decompressorOf } from './decompress.ts';
import type { Chunk } from './file-layout.ts';
import { type Dictionary, readDictionary, readRuns, readValues, splitAtLength, type Values } from './page-values.ts';
import { Unsupported } from './parquet-file.ts';

/** The most that a value takes beside its page, for its levels and an index, length or number. */
const ENTRY_BYTES = 10;
const NO_LEVELS = new Uint8Array(0);

/** What the columns of one row group hold. */
export class PageMemory {
  private bytes = 0;
  private readonly maxBytes: number;

  constructor(maxBytes: number) {
    this.maxBytes = maxBytes;
  }

  /** Makes room for a page of `count` values, and returns the function that gives it back. */
  take(header: PageHeader, count: number): () => void {
    const size = Math.max(header.uncompressed_page_size, header.compressed_page_size) + count * ENTRY_BYTES;
    this.bytes += size;
    if (this.bytes > this.maxBytes) {
      throw new Unsupported(`the pages of a row need over ${formatBytes(this.maxBytes)} of memory`);
    }
    return () => {
      this.bytes -= size;
    };
  }
}

export interface DataPage {
  /** Its values, nulls and empty lists. */
  readonly count: number;
  /** How many rows start in it. */
  readonly rows: number;
  /** Empty if all must be 0. */
  readonly repetitions: Uint8Array;
  readonly definitions: Uint8Array;
  readonly values: Iterator<Values, void>;
  release(): void;
}

/** Unpacks the pages of a column chunk in turn. */
export class PageDecoder {
  private dictionary: Dictionary | undefined;
  private valuesLeft: number;
  private readonly chunk: Chunk;
  private readonly pages: ChunkPages;
  private readonly memory: PageMemory;

  constructor(chunk: Chunk, pages: ChunkPages, memory: PageMemory) {
    this.chunk = chunk;
    this.pages = pages;
    this.memory = memory;
    this.valuesLeft = chunk.values;
  }

  get hasMore(): boolean {
    return this.valuesLeft > 0;
  }

  async next(): Promise<DataPage> {
    if (this.chunk.obstacle) throw new Unsupported(this.chunk.obstacle);
    for (;;) {
      const header = await this.pages.header();
      if (header.type === 'DICTIONARY_PAGE') await this.loadDictionary(header);
      else if (header.type === 'INDEX_PAGE') await this.pages.body(header);
      else return this.readData(header);
    }
  }

  private async loadDictionary(header: PageHeader): Promise<void> {
    const count = header.dictionary_page_header?.num_values;
    if (!isCount(count) || this.dictionary) throw new Error('the header of a dictionary is damaged');
    this.memory.take(header, count);
    const bytes = await this.unpack(await this.pages.body(header), header.uncompressed_page_size);
    this.dictionary = readDictionary(bytes, count, this.chunk.column);
  }

  private async readData(header: PageHeader): Promise<DataPage> {
    const { column } = this.chunk;
    const second = header.type === 'DATA_PAGE_V2' ? header.data_page_header_v2 : undefined;
    const details = header.type === 'DATA_PAGE' ? header.data_page_header : second;
    if (!isCount(details?.num_values)) throw new Error('the header of a page is damaged');
    const { num_values: count, encoding } = details;
    if (count > this.valuesLeft) throw new Error('the pages have more values than the footer states');
    this.valuesLeft -= count;
    const release = this.memory.take(header, count);

    const body = await this.pages.body(header);
    const parts = await (second ? this.partsOfVersion2(header, body) : this.partsOfVersion1(header, body));
    const repetitions = levelsOf(parts.repetitions, column.maxRepetition, count);
    const definitions = levelsOf(parts.definitions, column.maxDefinition, count);
    const rows = column.maxRepetition === 0 ? count : occurrences(repetitions, 0);
    const present = column.maxDefinition === 0 ? count : occurrences(definitions, column.maxDefinition);
    if (second && column.path.length === 1 && column.maxRepetition === 0 && second.num_nulls !== count - present) {
      throw new Error('a page has another number of nulls than its header states');
    }
    const values = readValues(parts.values, present, encoding, column, this.dictionary);
    return { count, rows, repetitions, definitions, values, release };
  }

  /** The levels are compressed with the values. */
  private async partsOfVersion1(header: PageHeader, body: Uint8Array): Promise<PageParts> {
    const { maxRepetition, maxDefinition } = this.chunk.column;
    let rest = await this.unpack(body, header.uncompressed_page_size);
    const levels = (max: number, encoding: string | undefined): Uint8Array => {
      if (max === 0) return NO_LEVELS;
      if (encoding === 'BIT_PACKED') throw new Unsupported('levels in the encoding BIT_PACKED are not supported');
      if (encoding !== 'RLE') throw new Error('the header of a page is damaged');
      const [runs, after] = splitAtLength(rest);
      rest = after;
      return runs;
    };
    const repetitions = levels(maxRepetition, header.data_page_header?.repetition_level_encoding);
    const definitions = levels(maxDefinition, header.data_page_header?.definition_level_encoding);
    return { repetitions, definitions, values: rest };
  }

  private async partsOfVersion2(header: PageHeader, body: Uint8Array): Promise<PageParts> {
    const details = header.data_page_header_v2!;
    const { repetition_levels_byte_length: first, definition_levels_byte_length: second } = details;
    if (!isCount(first) || !isCount(second) || first + second > Math.min(body.length, header.uncompressed_page_size)) {
      throw new Error('the header of a page is damaged');
    }
    const packed = body.subarray(first + second);
    const size = header.uncompressed_page_size - first - second;
    return {
      repetitions: body.subarray(0, first),
      definitions: body.subarray(first, first + second),
      values: details.is_compressed === false ? packed : await this.unpack(packed, size),
    };
  }

  private async unpack(packed: Uint8Array, size: number): Promise<Uint8Array> {
    if (size === 0) return packed.subarray(0, 0);
    const decompress = await decompressorOf(this.chunk.codec);
    try {
      const bytes = decompress(packed, size);
      if (bytes.length !== size) throw new Error('it has another size than its header states');
      return bytes;
    } catch (cause) {
      throw new Error(`a page cannot be unpacked (${this.chunk.codec}): ${messageOf(cause)}`, { cause });
    }
  }
}

interface PageParts {
  readonly repetitions: Uint8Array;
  readonly definitions: Uint8Array;
  readonly values: Uint8Array;
}

function levelsOf(runs: Uint8Array, max: number, count: number): Uint8Array {
  return max === 0 ? NO_LEVELS : readRuns(runs, 32 - Math.clz32(max), new Uint8Array(count));
}

function occurrences(levels: Uint8Array, level: number): number {
  let count = 0;
  for (let i = 0; i < levels.length; i++) if (levels[i] === level) count++;
  return count;
}
