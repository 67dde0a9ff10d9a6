/** Reading Parquet files back. The libraries behind it load at the first call. */
import type { ParquetFile } from './parquet-file.ts';
import type { ParquetDescription, ParquetRows } from './results.ts';

/** The first `limit` rows of a file, a row group at a time. */
export async function* readParquetRows(file: ParquetFile, limit = Infinity): AsyncGenerator<ParquetRows> {
  yield* (await import('./read-rows.ts')).readRows(file, limit);
}

/** The same rows as JSON lines. Each buffer holds whole lines. */
export async function* readParquetLines(file: ParquetFile, limit = Infinity): AsyncGenerator<Buffer> {
  for await (const { names, rows } of readParquetRows(file, limit)) {
    const keys = names.map((name) => `${JSON.stringify(name)}:`);
    yield Buffer.from(rows.map((row) => `{${row.map((value, i) => keys[i] + value).join(',')}}\n`).join(''));
  }
}

export async function describeParquet(file: ParquetFile): Promise<ParquetDescription> {
  return (await import('./describe.ts')).describe(file);
}
