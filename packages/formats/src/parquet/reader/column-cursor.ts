import type { ByteBuffer, JobError } from '@pravega-stream-tools/base';
import type { FileColumn } from './file-schema.ts';
import type { DataPage, PageDecoder } from './page-decoder.ts';
import type { Values } from './page-values.ts';

const MISFIT = 'the nulls and lists do not fit the schema or the other columns';
/** The definition level when no entry is left. */
const ENDED = -1;

/** Walks the entries of a column chunk. An entry is a value, a null or an empty list, with its two levels. */
export class ColumnCursor {
  /** The levels of the next entry. */
  repetition = 0;
  definition = ENDED;

  private page: DataPage | undefined;
  private readonly waiting: DataPage[] = [];
  private entry = 0;
  private slice: Values = [];
  private inSlice = 0;
  private rowsStarted = 0;
  private readonly column: FileColumn;
  private readonly decoder: PageDecoder;
  private readonly failure: (cause: unknown) => JobError;

  constructor(column: FileColumn, decoder: PageDecoder, failure: (cause: unknown) => JobError) {
    this.column = column;
    this.decoder = decoder;
    this.failure = failure;
  }

  /** How many rows of the chunk have been loaded whole. A list may go on in the next page. */
  get loadedRows(): number {
    return this.rowsStarted - Number(this.column.maxRepetition > 0 && this.decoder.hasMore);
  }

  /** Loads pages until `loadedRows` is at least `rows`. */
  async load(rows: number): Promise<void> {
    try {
      while (this.loadedRows < rows) {
        if (!this.decoder.hasMore) throw new Error('the pages have fewer rows than the footer states');
        const page = await this.decoder.next();
        this.rowsStarted += page.rows;
        if (page.count > 0) this.waiting.push(page);
        else page.release();
        if (!this.page) this.turnPage();
      }
    } catch (error) {
      throw this.blamed(error);
    }
  }

  /** Prints the next entry, which must be a value. */
  print(repetition: number, out: ByteBuffer): void {
    try {
      if (this.repetition !== repetition || this.definition !== this.column.maxDefinition) throw new Error(MISFIT);
      if (this.inSlice === this.slice.length) {
        this.slice = this.page!.values.next().value!;
        this.inSlice = 0;
      }
      this.column.type.print(this.slice[this.inSlice++]!, out);
    } catch (error) {
      throw this.blamed(error);
    }
    this.advance();
  }

  /** Passes the next entry, which must have these levels. */
  skip(repetition: number, definition: number): void {
    if (this.repetition !== repetition || this.definition !== definition) throw this.blamed(new Error(MISFIT));
    this.advance();
  }

  expectEnd(): void {
    if (this.page || this.decoder.hasMore)
      throw this.blamed(new Error('the pages have more rows than the footer states'));
  }

  private advance(): void {
    if (++this.entry === this.page!.count) this.turnPage();
    else this.readLevels(this.page!);
  }

  private turnPage(): void {
    this.page?.release();
    this.page = this.waiting.shift();
    this.slice = [];
    this.entry = this.inSlice = this.repetition = 0;
    this.definition = ENDED;
    if (this.page) this.readLevels(this.page);
  }

  private readLevels({ repetitions, definitions }: DataPage): void {
    this.repetition = repetitions.length === 0 ? 0 : repetitions[this.entry]!;
    this.definition = definitions.length === 0 ? 0 : definitions[this.entry]!;
  }

  /** Decoders that run off the end of their bytes throw a RangeError, whose own words would not help. */
  private blamed(cause: unknown): JobError {
    return this.failure(cause instanceof RangeError ? new Error('a page ends before its values do', { cause }) : cause);
  }
}
