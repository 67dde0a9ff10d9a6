/** Where a file's columns are. A footer has no checksum, so all that it says twice is compared. */

import { counted } from '@pravega-stream-tools/base';
import type { CompressionCodec } from 'hyparquet';
import { CompressionCodecs, ParquetTypes } from 'hyparquet/src/constants.js';
import { CHUNK, COLUMN, FILE, MAGIC, ROW_GROUP } from '../shared/footer.ts';
import { bytesOf, numberOf, type Struct, structOf, structsOf, type Thrift } from '../shared/thrift.ts';
import { type FileColumn, type FileSchema, schemaOf } from './file-schema.ts';

/** One column of one row group. */
export interface Chunk {
  readonly column: FileColumn;
  readonly codec: CompressionCodec;
  /** Nulls and empty lists count too. */
  readonly values: number;
  readonly start: number;
  /** Early versions of parquet-mr left the dictionary's header out, so the pages may end a little later. */
  readonly end: number;
  /** Why its pages cannot be read, though it can be described. */
  readonly obstacle: string | undefined;
}

export interface RowGroup {
  readonly rows: number;
  readonly chunks: readonly Chunk[];
}

export interface FileLayout {
  readonly schema: FileSchema;
  readonly rows: number;
  readonly rowGroups: readonly RowGroup[];
}

export function fileLayoutOf(footer: Struct, footerStart: number): FileLayout {
  const schema = schemaOf(listOf(footer[FILE.schema], 'schema'));
  const rowGroups = listOf(footer[FILE.rowGroups], 'row groups').map((group) => {
    const rows = countOf(group[ROW_GROUP.rows], "row group's rows");
    const chunks = listOf(group[ROW_GROUP.columns], "row group's columns");
    if (chunks.length !== schema.columns.length) {
      throw new Error(`a row group has ${counted(chunks.length, 'column')}, and the schema ${schema.columns.length}`);
    }
    return { rows, chunks: schema.columns.map((column, i) => chunkOf(chunks[i]!, column, rows, footerStart)) };
  });
  const rows = rowGroups.reduce((sum, group) => sum + group.rows, 0);
  const stated = countOf(footer[FILE.rows], 'rows');
  // Early versions of parquet-rs left the total at zero.
  if (stated !== rows && stated !== 0) {
    throw new Error(`its footer states ${counted(stated, 'row')}, but its row groups have ${rows}`);
  }
  return { schema, rows, rowGroups };
}

function chunkOf(chunk: Struct, column: FileColumn, rows: number, footerStart: number): Chunk {
  const subject = `the column ${column.path.join('.')}`;
  const metadata = structOf(chunk[CHUNK.metadata]);
  const path = metadata[COLUMN.path]?.value;
  const isSamePath =
    Array.isArray(path) &&
    path.length === column.path.length &&
    column.path.every((name, i) => bytesOf(path[i])?.toString() === name);
  if (!isSamePath || ParquetTypes[numberOf(metadata[COLUMN.type])] !== column.physical) {
    throw new Error(`${subject} has another name or type in a row group than in the schema`);
  }
  const codec = CompressionCodecs[countOf(metadata[COLUMN.codec], "column's compression")];
  if (!codec) throw new Error(`${subject} has an unknown compression`);
  const values = countOf(metadata[COLUMN.values], "column's values");
  if (values < rows || (values > rows && (column.maxRepetition === 0 || rows === 0))) {
    throw new Error(`${subject} has ${counted(values, 'value')} in a row group of ${counted(rows, 'row')}`);
  }
  const dataStart = countOf(metadata[COLUMN.dataOffset], "column's offset");
  const dictionaryStart = numberOf(metadata[COLUMN.dictionaryOffset]);
  const start = dictionaryStart >= MAGIC.length && dictionaryStart < dataStart ? dictionaryStart : dataStart;
  const end = start + countOf(metadata[COLUMN.size], "column's size");
  const isElsewhere = Boolean(bytesOf(chunk[CHUNK.filePath])?.length);
  if (values > 0 && !isElsewhere && (start < MAGIC.length || end > footerStart))
    throw new Error(`${subject} lies outside the file`);
  const obstacle = isElsewhere ? 'the pages are in another file' : chunk[CHUNK.encryption] && 'the pages are encrypted';
  return { column, codec, values, start, end, obstacle };
}

function listOf(field: Thrift | undefined, what: string): Struct[] {
  if (!Array.isArray(field?.value)) throw new Error(`its footer lacks the ${what}`);
  return structsOf(field);
}

function countOf(field: Thrift | undefined, what: string): number {
  const count = numberOf(field);
  if (!field || !Number.isSafeInteger(count) || count < 0)
    throw new Error(`its footer has no valid number for the ${what}`);
  return count;
}
