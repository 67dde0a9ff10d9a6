import type { DuckDBInstance, DuckDBResultReader, DuckDBValue } from '@duckdb/node-api';

export type DuckDbRow = Record<string, unknown>;

let opening: Promise<DuckDBInstance> | undefined;

/** Text as an SQL literal. */
export function sqlText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

async function run(sql: string): Promise<DuckDBResultReader> {
  opening ??= import('@duckdb/node-api').then(({ DuckDBInstance }) =>
    DuckDBInstance.create(':memory:', { threads: '1', autoinstall_known_extensions: 'false' }),
  );
  const connection = await (await opening).connect();
  try {
    return await connection.runAndReadAll(sql);
  } finally {
    connection.closeSync();
  }
}

/** Rows as plain values: a BIGINT is a bigint and a time a Date. Cast a DECIMAL to VARCHAR to keep its digits. */
export async function queryDuckDb(sql: string): Promise<DuckDbRow[]> {
  return (await run(sql)).getRowObjectsJS();
}

/** Rows as lists of DuckDB's own values, which are exact at any depth. */
export async function queryDuckDbValues(sql: string): Promise<DuckDBValue[][]> {
  return (await run(sql)).getRows();
}

/** What to put after `FROM` to read local Parquet files in the order given, or a glob. Folders add no columns. */
export function parquetTable(files: string | readonly string[]): string {
  return `read_parquet([${[files].flat().map(sqlText).join(', ')}], hive_partitioning = false)`;
}

export function readParquet(files: string | readonly string[], columns = '*'): Promise<DuckDbRow[]> {
  return queryDuckDb(`SELECT ${columns} FROM ${parquetTable(files)}`);
}
