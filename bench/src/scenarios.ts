import { arrays, keys, large, sensors, type Workload, wide } from './workloads.ts';

export const CONTENDERS = ['ours', 'baseline', 'flink', 'duckdb', 'limit'] as const;
export type Contender = (typeof CONTENDERS)[number];

/** One job on one workload, and who runs it. */
export interface Scenario {
  readonly name: string;
  readonly title: string;
  readonly workload: Workload;
  readonly output: 'parquet' | 'text' | 'stream';
  readonly contenders: readonly Contender[];
  readonly deduplicate?: boolean;
  readonly toS3?: boolean;
  readonly toTable?: boolean;
  /** Reads this many copies of the workload's files, and not its stream. */
  readonly fileCopies?: number;
  readonly parallelism?: number;
}

function scenario(name: string, title: string, peers: Contender[], changes: Partial<Scenario> = {}): Scenario {
  return { name, title, workload: sensors, output: 'parquet', contenders: ['ours', ...peers], ...changes };
}

export const SCENARIOS: readonly Scenario[] = [
  scenario('parquet', 'Parquet', ['baseline', 'flink', 'duckdb', 'limit']),
  scenario('dedup', 'Parquet, deduplicated', ['flink'], { deduplicate: true }),
  scenario('text', 'Text', ['baseline', 'flink'], { output: 'text' }),
  scenario('copy', 'Stream copy', ['limit'], { output: 'stream' }),
  scenario('s3', 'Parquet to S3', [], { toS3: true }),
  scenario('table', 'Iceberg table', [], { toTable: true }),
  scenario('files', 'Parquet from files', [], { fileCopies: 1 }),
  scenario('files-parallel', 'Parquet from files, parallelism 2', [], { fileCopies: 1, parallelism: 2 }),
  scenario('files-tenfold', 'Parquet from files, ten times the data', [], { fileCopies: 10 }),
  scenario('files-tenfold-parallel', 'Ten times the data, parallelism 2', [], { fileCopies: 10, parallelism: 2 }),
  scenario('wide', 'Parquet, 50 fields', ['duckdb'], { workload: wide }),
  scenario('arrays', 'Parquet, flattened arrays', ['duckdb'], { workload: arrays }),
  scenario('large', 'Parquet, 100 KiB events', ['duckdb', 'limit'], { workload: large }),
  scenario('keys', 'Parquet, many keys', [], { workload: keys }),
  scenario('keys-dedup', 'Parquet, many keys, deduplicated', [], { workload: keys, deduplicate: true }),
];
