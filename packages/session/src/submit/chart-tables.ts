import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { FlagTable, FlagTraits } from '@pravega-stream-tools/base';
import { parse } from 'yaml';

// The tables that the chart's templates read too.

export type Flags = Readonly<Record<string, string>>;

interface FlinkNames {
  readonly mainClasses: Readonly<Record<string, { readonly job: string; readonly flags?: Flags }>>;
  readonly clusterConfiguration: Flags;
}

interface JobTables {
  readonly flags: Readonly<Record<string, FlagTraits>>;
  readonly jobs: Readonly<Record<string, { readonly flags: readonly string[]; readonly defaults: Flags }>>;
}

const flinkNamesFile = createRequire(import.meta.url).resolve('../../../../helm/stream-tools/flink-tools.yaml');
const jobsFile = createRequire(import.meta.url).resolve('../../../../helm/stream-tools/jobs.yaml');
const flinkNames: FlinkNames = parse(readFileSync(flinkNamesFile, 'utf8'));
const tables: JobTables = parse(readFileSync(jobsFile, 'utf8'));
const JOBS = new Map(Object.entries(tables.jobs));

export const JOB_BY_CLASS = new Map(Object.entries(flinkNames.mainClasses));
export const FLAG_BY_CLUSTER_KEY = new Map(Object.entries(flinkNames.clusterConfiguration));
export const ALL_FLAGS: FlagTable = new Map(Object.entries(tables.flags));

export function defaultsOf(job: string): Flags {
  return JOBS.get(job)?.defaults ?? {};
}

/** The flags that the job takes. */
export function flagsOf(job: string): FlagTable {
  const names = JOBS.get(job)?.flags ?? [];
  return new Map(
    names.map((name) => {
      const traits = ALL_FLAGS.get(name)!;
      return [name, { ...traits, fallbackOf: traits.fallbackOf?.filter((each) => names.includes(each)) }];
    }),
  );
}
