import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { parquetTable, queryDuckDb, sqlText } from '@pravega-stream-tools/testkit';
import type { Dataset } from './dataset.ts';
import type { Scenario } from './scenarios.ts';
import type { Field, Scalar } from './workloads.ts';

const SQL_TYPES: Record<Scalar, string> = {
  int: 'INTEGER',
  long: 'BIGINT',
  double: 'DOUBLE',
  boolean: 'BOOLEAN',
  string: 'VARCHAR',
};

/** The number of rows and the sum of their hashes, which no order of files or rows changes. */
export interface Tally {
  readonly rows: bigint;
  readonly checksum: bigint;
}

const sqlList = (files: readonly string[]): string => `[${files.map(sqlText).join(', ')}]`;

/** A query for the dataset's events as typed rows, with arrays flattened. */
export function selectRows({ workload: { fields }, files }: Dataset): string {
  const typed = ({ name, type, shape }: Field): string =>
    `"${name}": '${SQL_TYPES[type]}${shape === 'array' ? '[]' : ''}'`;
  const selected = ({ name, shape }: Field): string =>
    shape === 'array' ? `unnest("${name}") AS "${name}"` : `"${name}"`;
  const source = `read_json(${sqlList(files)}, format = 'newline_delimited', columns = {${fields.map(typed)}})`;
  return `SELECT ${fields.map(selected)} FROM ${source}`;
}

function linesTable(files: readonly string[]): string {
  const asTheyAre = "auto_detect = false, header = false, delim = '\x01', quote = '', escape = ''";
  return `read_csv(${sqlList(files)}, columns = {line: 'VARCHAR'}, ${asTheyAre})`;
}

async function tally(table: string): Promise<Tally> {
  const [row] = await queryDuckDb(`SELECT count(*) AS rows, sum(hash(*COLUMNS(*))) AS checksum FROM ${table}`);
  return row as unknown as Tally;
}

/** What the output must hold, worked out from the input files by DuckDB alone. */
export async function expectedTally(
  { output, deduplicate, fileCopies = 1 }: Scenario,
  dataset: Dataset,
): Promise<Tally> {
  const table = output === 'parquet' ? `(${selectRows(dataset)})` : linesTable(dataset.files);
  // Counters only rise in these workloads, so the events to drop are exactly the repeated ones.
  const { rows, checksum } = await tally(deduplicate ? `(SELECT DISTINCT * FROM ${table})` : table);
  return { rows: rows * BigInt(fileCopies), checksum: checksum * BigInt(fileCopies) };
}

export async function checkOutput({ output }: Scenario, files: readonly string[], expected: Tally): Promise<void> {
  if (files.length === 0) throw new Error('Nothing was published.');
  const found = await tally(output === 'parquet' ? parquetTable(files) : linesTable(files));
  if (found.rows !== expected.rows) throw new Error(`The output has ${found.rows} rows, not ${expected.rows}.`);
  if (found.checksum !== expected.checksum) throw new Error('The rows of the output differ from those of the input.');
}

export async function parquetRowCount(files: readonly string[]): Promise<bigint> {
  const [row] = await queryDuckDb(`SELECT sum(num_rows) AS rows FROM parquet_file_metadata(${sqlList(files)})`);
  return row!.rows as bigint;
}

/** The files that a reader of the folder would see. */
export function publishedFiles(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !/^[._]/.test(name))
    .flatMap((entry) => (entry.isDirectory() ? publishedFiles(join(folder, entry.name)) : join(folder, entry.name)));
}
