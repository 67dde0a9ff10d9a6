/** Reading Parquet files back. The libraries behind it load at the first call. */
import type { ParquetDescription, ParquetFile, ParquetRows } from './parquet-file.ts';

/** The first `limit` rows of a file, a row group at a time. */
export async function* readParquetRows(file: ParquetFile, limit = Infinity): AsyncGenerator<ParquetRows> {
  yield* (await import('./read-rows.ts')).readRows(file, limit);
}

export function jsonLinesOf({ names, rows }: ParquetRows): Buffer {
  const keys = names.map((name) => `${JSON.stringify(name)}:`);
  return Buffer.from(rows.map((row) => `{${row.map((value, i) => keys[i] + value).join(',')}}\n`).join(''));
}

/** All rows of a file as JSON lines. Each buffer holds whole lines. */
export async function* readParquetLines(file: ParquetFile): AsyncGenerator<Buffer> {
  for await (const rows of readParquetRows(file)) yield jsonLinesOf(rows);
}

export async function describeParquet(file: ParquetFile): Promise<ParquetDescription> {
  return (await import('./describe.ts')).describe(file);
}
