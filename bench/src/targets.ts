import { type Metric, type Results, summarise } from './results.ts';
import type { Contender } from './scenarios.ts';

type Side = `${string} ${Contender}`;

/** The median of `of`, divided by the median of `over` or by a unit, must lie within the bounds. */
export interface Target {
  readonly title: string;
  readonly metric: Metric;
  readonly of: Side;
  readonly over: Side | number;
  readonly atLeast?: number;
  readonly atMost?: number;
}

const faster = (title: string, slow: Side, fast: Side, atLeast: number): Target => ({
  title,
  metric: 'wallSeconds',
  of: slow,
  over: fast,
  atLeast,
});

const within = (
  title: string,
  of: Side,
  over: Side | number,
  atMost: number,
  metric: Metric = 'wallSeconds',
): Target => ({
  title,
  metric,
  of,
  over,
  atMost,
});

export const TARGETS: readonly Target[] = [
  faster("Parquet: speed, to Flink's", 'parquet flink', 'parquet ours', 15),
  within("Parquet: time, to DuckDB's", 'parquet ours', 'parquet duckdb', 1.25),
  within("Parquet: file size, to Flink's", 'parquet ours', 'parquet flink', 1.1, 'outputBytes'),
  within("50 fields: time, to DuckDB's", 'wide ours', 'wide duckdb', 1.5),
  within("Flattened arrays: time, to DuckDB's", 'arrays ours', 'arrays duckdb', 1.5),
  faster("Deduplication: speed, to Flink's", 'dedup flink', 'dedup ours', 25),
  within('Deduplication: time, to ours without it', 'dedup ours', 'parquet ours', 1.25),
  within('The same with a million keys', 'keys-dedup ours', 'keys ours', 1.25),
  within("Iceberg table: time, to a folder's", 'table ours', 'parquet ours', 1.15),
  faster("Text: speed, to Flink's", 'text flink', 'text ours', 20),
  within('Stream copy: time, to only reading and appending', 'copy ours', 'copy limit', 2),
  faster('Parallelism 2 on files: speed, to ours at 1', 'files ours', 'files-parallel ours', 1.6),
  faster('The same on ten times the data', 'files-tenfold ours', 'files-tenfold-parallel ours', 1.6),
  within('Parquet: peak memory in MB', 'parquet ours', 1e6, 256, 'peakBytes'),
  within("Parquet: peak memory, to Flink's", 'parquet ours', 'parquet flink', 0.33, 'peakBytes'),
  within('Ten times the files: peak memory, to ours on one', 'files-tenfold ours', 'files ours', 1.2, 'peakBytes'),
  within("Start until the first event: time, to Flink's", 'parquet ours', 'parquet flink', 0.1, 'firstEventSeconds'),
];

/** Undefined if a side was not run. */
export function judge(target: Target, results: Results): { value: number; met: boolean } | undefined {
  const { metric, of, over, atLeast = 0, atMost = Number.POSITIVE_INFINITY } = target;
  const medianOf = (side: Side): number | undefined => {
    const [scenario, contender] = side.split(' ') as [string, Contender];
    return summarise(results, scenario, contender, metric)?.median;
  };
  const [above, below] = [medianOf(of), typeof over === 'number' ? over : medianOf(over)];
  if (above === undefined || below === undefined) return undefined;
  const value = above / below;
  return { value, met: value >= atLeast && value <= atMost };
}
