import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { usePravega, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { runBenchmark } from '../src/benchmark.ts';
import { chart } from '../src/chart.ts';
import { datasetOf } from '../src/dataset.ts';
import { report } from '../src/report.ts';
import { checkOutput, expectedTally } from '../src/rows.ts';
import { SCENARIOS } from '../src/scenarios.ts';
import { sensors } from '../src/workloads.ts';

const pravega = await usePravega();
const newFolder = useTemporaryFolders();
const named = (...names) => SCENARIOS.filter(({ name }) => names.includes(name));

test('runs, checks and saves a small benchmark without Flink', async () => {
  const folder = await newFolder();
  const resultsFile = join(folder, 'results.json');

  const results = await runBenchmark({
    scenarios: named('parquet', 'keys-dedup'),
    contenders: ['ours', 'duckdb', 'limit'],
    size: 2000,
    repeats: 1,
    controller: pravega.controllerUri,
    folder,
    resultsFile,
    log() {},
  });

  expect(results.failures).toEqual([]);
  expect(results.runs.map(({ contender }) => contender)).toEqual(['ours', 'duckdb', 'limit', 'ours']);
  expect(results.runs[0].firstEventSeconds).toBeLessThan(results.runs[0].wallSeconds);
  expect(JSON.parse(await readFile(resultsFile, 'utf8'))).toEqual(results);
});

test('refuses output with a lost or an altered event', async () => {
  const folder = await newFolder();
  const [text] = named('text');
  const dataset = await datasetOf(sensors, 100, folder);
  const expected = await expectedTally(text, dataset);
  const [first, ...others] = dataset.files;
  const altered = join(folder, 'altered');
  await writeFile(altered, (await readFile(first, 'utf8')).replace('"sensorId":0', '"sensorId":1'));

  await checkOutput(text, [...others, first], expected);
  await expect(checkOutput(text, others, expected)).rejects.toThrow('75 rows, not 100');
  await expect(checkOutput(text, [altered, ...others], expected)).rejects.toThrow('differ');
});

test('judges targets by medians, and gives no verdict on a contender that failed', () => {
  const runsOf = (scenario, contender, ...times) =>
    times.map((wallSeconds) => ({ scenario, contender, wallSeconds, cpuSeconds: 1, peakBytes: 1e8 }));
  const runs = [
    ...runsOf('parquet', 'ours', 9, 2, 3),
    ...runsOf('parquet', 'flink', 60),
    ...runsOf('parquet', 'duckdb', 2),
    ...runsOf('text', 'ours', 1),
    ...runsOf('text', 'flink', 30),
  ];
  const failures = [{ scenario: 'text', contender: 'ours', message: 'Nothing was published.' }];
  const results = { date: '2026-01-01', machine: '', size: 1, repeats: 3, runs, failures };

  const printed = report(results).replace(/ +/g, ' ');

  expect(printed).toContain('| Parquet | Stream Tools | 3.00 (2.00–9.00) |');
  expect(printed).toContain("| Parquet: speed, to Flink's | at least 15 | 20.0 | met |");
  expect(printed).toContain("| Parquet: time, to DuckDB's | at most 1.25 | 1.50 | **missed** |");
  expect(printed).toContain("| Text: speed, to Flink's | at least 20 | | not run |");
  expect(chart(results)).toContain('>60.0</text>');
});
