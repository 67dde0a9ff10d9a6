import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import schema from '../../helm/stream-tools/values.schema.json' with { type: 'json' };
import { CHART_TABLES_PATH, chartTables } from '../../tools/chart-tables.ts';
import { CONTROLLER, copyChartWithNotes, fileJob, render, TABLES } from '../deploy/support/chart.ts';

const newFolder = useTemporaryFolders();

test("the chart's tables match the declarations; `npm run docs` rewrites them", () => {
  expect(readFileSync(CHART_TABLES_PATH, 'utf8')).toBe(chartTables());
});

test("the chart's schema names every job", () => {
  expect(schema.properties.job.enum).toEqual(['', ...Object.keys(TABLES.jobs)]);
});

test("a default of the chart's own reaches the jobs that take it, and gives way to any value", async () => {
  const chart = copyChartWithNotes(newFolder());
  writeFileSync(join(chart, 'jobs.yaml'), chartTables({ targetRate: '7', maxPartSize: '1GiB', 's3.region': 'north' }));
  const values = fileJob({ targetRate: 8 }, { clusterConfiguration: { 's3.region': 'south' } });
  const toFile = await render(values, { chart });
  expect(toFile.settings).toMatchObject({ targetRate: '8', maxPartSize: '1GiB', 's3.region': 'south' });
  expect(toFile.find('Notes').text).not.toContain('no effect');

  const appParameters = { controller: CONTROLLER, 'input-stream': 'in' };
  const { settings } = await render({ job: 'stream-to-console', appParameters }, { chart });
  expect([settings.targetRate, settings.maxPartSize]).toEqual(['7', undefined]);
});

test("a default of the chart's own must suit a flag", () => {
  expect(() => chartTables({ targetRat: '7' })).toThrow('no job takes');
  expect(() => chartTables({ targetRate: 'fast' })).toThrow('--targetRate must be');
});
