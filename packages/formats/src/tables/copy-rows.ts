import type { FileEncoder } from '../format.ts';
import type { ParquetEncoder, ParquetFormat } from '../parquet/parquet-format.ts';
import { fileLayoutOf } from '../parquet/reader/file-layout.ts';
import { type ParquetFile, type ReadLimits, readFooter, unreadable } from '../parquet/reader/parquet-file.ts';
import { loadRow, openCursors } from '../parquet/reader/read-rows.ts';
import type { FieldRules } from './field-rules.ts';
import { RowCopier } from './row-copier.ts';

/** A step ends with the row that reaches either. */
const STEP_ROWS = 2048;
const STEP_BYTES = 256 * 1024;
/** Sizes are added up after this many rows at most. */
const ROWS_PER_LOOK = 32;

/** Good until the next are asked for. */
export interface CopiedRows {
  readonly count: number;
  /** The encoder must be of the format that copied them. */
  writeTo(encoder: FileEncoder): Promise<void>;
}

/**
 * A file's rows in the columns of a format, which must decode no events meanwhile. What cannot be copied exactly is the
 * error `parquet-unreadable`, and if the footer shows that, it comes before any row.
 */
export async function* copyRows(
  file: ParquetFile,
  format: ParquetFormat,
  rules: FieldRules,
  limits: ReadLimits,
): AsyncGenerator<CopiedRows> {
  const { buffers } = format.decoder;
  const clear = (): void => {
    for (const buffer of buffers.all) buffer.length = 0;
  };
  const { footer, bytes } = await readFooter(file);
  try {
    const { schema, rowGroups } = fileLayoutOf(footer, file.size - bytes.length);
    const copier = new RowCopier(schema, format.layout, rules);
    for (const [index, { rows, chunks }] of rowGroups.entries()) {
      if (rows === 0) continue;
      const group = { rows, chunks: chunks.map((chunk, i) => ({ ...chunk, column: copier.columns[i]! })) };
      copier.cursors = await openCursors(file, group, index, limits);
      for (let row = 0, loaded = 0; row < rows; ) {
        let count = 0;
        for (let isFull = false; row < rows && count < STEP_ROWS && !isFull; row++, count++) {
          if (row >= loaded) loaded = await loadRow(copier.cursors, row);
          copier.copyRow(0);
          if (buffers.hasGrown || count % ROWS_PER_LOOK === 0) isFull = buffers.length >= STEP_BYTES;
          buffers.hasGrown = false;
        }
        if (row === rows) for (const cursor of copier.cursors) cursor.expectEnd();
        yield {
          count,
          async writeTo(encoder) {
            if ((encoder as ParquetEncoder).takeColumns(count)) await encoder.flush();
          },
        };
        clear();
      }
    }
  } catch (error) {
    throw unreadable(file, error);
  } finally {
    clear();
  }
}
