import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { javaCommand } from '@pravega-stream-tools/standalone';
import { argumentsOf, type Flags, sqlText } from '@pravega-stream-tools/testkit';
import { bundle } from '../../tools/build/bundle.ts';
import { type Dataset, totalSize } from './dataset.ts';
import { buildFlinkJob } from './flink-build.ts';
import type { Program } from './measure.ts';
import { parquetRowCount, publishedFiles, selectRows } from './rows.ts';
import type { Contender, Scenario } from './scenarios.ts';

const CHECKPOINT_INTERVAL_MS = 3_000;
const APPS = { parquet: 'stream-to-parquet', text: 'stream-to-file', stream: 'stream-to-stream' } as const;

/** One run of a scenario. */
export interface Task {
  readonly scenario: Scenario;
  readonly dataset: Dataset;
  readonly expectedRows: bigint;
  /** Flags, under the names that flink-tools and our jobs share. */
  readonly input: Flags;
  readonly output: Flags;
  /** An empty folder for whatever else the run needs to write. */
  readonly scratch: string;
  readonly baseline: string | undefined;
}

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

function jobFlags({ scenario, dataset, input, output }: Task): Flags {
  return {
    ...input,
    ...output,
    checkpointIntervalMs: CHECKPOINT_INTERVAL_MS,
    ...(scenario.output === 'parquet' && { avroSchemaFile: dataset.schemaFile }),
    ...(scenario.deduplicate && { keyFieldNames: 'sensorId', counterFieldName: 'eventNumber' }),
  };
}

function ours(task: Task, dist: string = pathOf('../../dist')): Program {
  const { output, workload, parallelism, fileCopies } = task.scenario;
  const flags = {
    ...jobFlags(task),
    'input-endAtTail': fileCopies ? undefined : true,
    flatten: workload.fields.some(({ shape }) => shape === 'array') || undefined,
    parallelism,
    logLevel: 'debug',
  };
  return {
    command: [process.execPath, join(dist, `${APPS[output]}.js`), ...argumentsOf(flags)],
    firstEventText: 'The first events have arrived.',
  };
}

async function flink(task: Task): Promise<Program> {
  const classPath = await buildFlinkJob(() => console.error('Fetching Flink with Maven.'));
  const [java] = javaCommand([]);
  const jvmFlags = [
    // Flink 1.15 predates Java 17's closed modules.
    ...['java.lang', 'java.util'].map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
    `-Djava.io.tmpdir=${task.scratch}`,
  ];
  const flags = { ...jobFlags(task), stateDir: join(task.scratch, 'checkpoints') };
  let filesSeen = 0;
  return {
    command: [java, ...jvmFlags, '-cp', classPath, 'FlinkJob', ...argumentsOf(flags)],
    firstEventText: 'first event',
    async isDone() {
      const files = publishedFiles(String(task.output.output));
      if (files.length === filesSeen) return false;
      filesSeen = files.length;
      if (task.scenario.output === 'text') return (await totalSize(files)) >= task.dataset.bytes;
      return (await parquetRowCount(files)) >= task.expectedRows;
    },
  };
}

function duckdb({ dataset, output }: Task): Program {
  const script = `require(process.argv[1]).DuckDBInstance.create(':memory:', { threads: '1' })
    .then((database) => database.connect()).then((connection) => connection.run(process.argv[2]))`;
  const file = sqlText(join(String(output.output), 'part-0-0'));
  const sql = `COPY (${selectRows(dataset)}) TO ${file} (FORMAT parquet, COMPRESSION snappy)`;
  return { command: [process.execPath, '-e', script, createRequire(import.meta.url).resolve('@duckdb/node-api'), sql] };
}

async function limit({ dataset, input, output, scratch }: Task): Promise<Program> {
  // Bundled as the jobs are, so that compiling it is not part of its time.
  await bundle({ limit: pathOf('limit.ts') }, join(scratch, 'program'));
  const args = [input.controller, input['input-stream'], dataset.events, output['output-stream'] ?? []].flat();
  return { command: [process.execPath, join(scratch, 'program', 'limit.js'), ...args.map(String)] };
}

export const PROGRAMS: Record<Contender, (task: Task) => Program | Promise<Program>> = {
  ours,
  baseline: (task) => ours(task, task.baseline),
  flink,
  duckdb,
  limit,
};
