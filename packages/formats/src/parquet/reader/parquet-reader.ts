/** Reading Parquet files back. The libraries behind it load at the first call. */
import { constants } from 'node:buffer';
import { formatBytes } from '@pravega-stream-tools/base';
import {
  type ParquetDescription,
  type ParquetFile,
  type ParquetRows,
  type PrintedRows,
  Unsupported,
  unreadable,
} from './parquet-file.ts';

/** The first `limit` rows of a file, a few at a time. */
export async function* printParquetRows(file: ParquetFile, limit = Infinity): AsyncGenerator<PrintedRows> {
  yield* (await import('./read-rows.ts')).readRows(file, limit);
}

/** Each value as a string of its own, cut after `maxBytes`. */
export function cellsOf({ names, count, lines, bounds }: PrintedRows, maxBytes = Infinity): ParquetRows {
  const cell = (at: number): string =>
    lines.toString('utf8', bounds[at], Math.min(bounds[at + 1]!, bounds[at]! + maxBytes));
  const rowAt = (row: number): string[] => names.map((_, field) => cell(2 * (row * names.length + field)));
  return { names, rows: Array.from({ length: count }, (_, row) => rowAt(row)) };
}

/** The first `limit` rows of a file, a few at a time. */
export async function* readParquetRows(file: ParquetFile, limit = Infinity): AsyncGenerator<ParquetRows> {
  for await (const rows of printParquetRows(file, limit)) {
    if (rows.lines.length > constants.MAX_STRING_LENGTH) {
      throw unreadable(
        file,
        new Unsupported(`a row is over ${formatBytes(constants.MAX_STRING_LENGTH)}, too long for strings`),
      );
    }
    yield cellsOf(rows);
  }
}

export function jsonLinesOf({ names, rows }: ParquetRows): Buffer {
  const keys = names.map((name) => `${JSON.stringify(name)}:`);
  return Buffer.from(rows.map((row) => `{${row.map((value, i) => keys[i] + value).join(',')}}\n`).join(''));
}

/** All rows of a file as JSON lines. Each buffer holds whole lines. */
export async function* readParquetLines(file: ParquetFile): AsyncGenerator<Buffer> {
  for await (const { lines } of printParquetRows(file)) yield lines;
}

export async function describeParquet(file: ParquetFile): Promise<ParquetDescription> {
  return (await import('./describe.ts')).describe(file);
}
