import { spawnSync } from 'node:child_process';
import { mkdir, writeFile } from 'node:fs/promises';
import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { dirname, join } from 'node:path';
import { javaCommand, missingTools, PRAVEGA_VERSION } from '@pravega-stream-tools/standalone';
import { queryDuckDb } from '@pravega-stream-tools/testkit';
import { Arena } from './arena.ts';
import { type Dataset, datasetOf } from './dataset.ts';
import { FLINK_VERSION } from './flink-build.ts';
import { figure, type Results } from './results.ts';
import type { Contender, Scenario } from './scenarios.ts';

export interface Plan {
  readonly scenarios: readonly Scenario[];
  readonly contenders: readonly Contender[];
  readonly size: number;
  readonly repeats: number;
  /** A running Pravega to use, in place of starting one. */
  readonly controller?: string;
  /** The `dist` folder of the build that runs as the contender `baseline`. */
  readonly baseline?: string;
  /** For generated events, which are kept, and for output, which is not. */
  readonly folder: string;
  readonly resultsFile: string;
  log(line: string): void;
}

async function describeMachine(): Promise<string> {
  const java = missingTools().includes('Java') ? '' : spawnSync(...javaCommand(['-version'])).stderr.toString();
  const [duckDb] = await queryDuckDb('SELECT version() AS version');
  const software = [
    `Node ${process.versions.node}`,
    `Java ${/"(.+)"/.exec(java)?.[1] ?? 'absent'}`,
    `Pravega ${PRAVEGA_VERSION}`,
    `Flink ${FLINK_VERSION}`,
    `DuckDB ${String(duckDb!.version).replace(/^v/, '')}`,
  ];
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  return `${availableParallelism()} cores of ${cpus()[0]?.model}, ${memory}, ${type()}. ${software.join(', ')}.`;
}

/** Contenders take turns, so that a slow spell of the machine falls on all of them. Saves after every run. */
export async function runBenchmark(plan: Plan): Promise<Results> {
  const { size, repeats, folder, resultsFile, log } = plan;
  const [date, machine] = [new Date().toISOString(), await describeMachine()];
  const results: Results = { version: 1, date, machine, size, repeats, runs: [], failures: [] };
  const arena = new Arena(folder, plan.controller, plan.baseline);

  async function runOnce(scenario: Scenario, contender: Contender, dataset: Dataset): Promise<void> {
    const label = `${scenario.name}, ${contender}`;
    try {
      const run = await arena.run(scenario, contender, dataset);
      results.runs.push(run);
      log(`${label}: ${figure(run.wallSeconds)} s, CPU ${figure(run.cpuSeconds)} s, ${figure(run.peakBytes / 1e6)} MB`);
    } catch (error) {
      const message = error instanceof Error ? error.message : String(error);
      results.failures.push({ scenario: scenario.name, contender, message });
      log(`${label} FAILED: ${message}`);
    }
    await writeFile(resultsFile, `${JSON.stringify(results, null, 2)}\n`);
  }

  await mkdir(dirname(resultsFile), { recursive: true });
  try {
    for (const workload of new Set(plan.scenarios.map((scenario) => scenario.workload))) {
      const dataset = await datasetOf(workload, size, join(folder, 'data'));
      log(`${workload.name}: ${dataset.events} events, ${figure(dataset.bytes / 1e6)} MB, in ${dataset.folder}`);
      for (let round = 0; round < repeats; round++) {
        for (const scenario of plan.scenarios.filter((each) => each.workload === workload)) {
          for (const contender of scenario.contenders) {
            if (plan.contenders.includes(contender)) await runOnce(scenario, contender, dataset);
          }
        }
      }
      await arena.unload(dataset);
    }
  } finally {
    await arena.close();
  }
  return results;
}
