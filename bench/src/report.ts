import { figure, type Metric, type Results, summarise } from './results.ts';
import { type Contender, SCENARIOS, type Scenario } from './scenarios.ts';
import { judge, TARGETS } from './targets.ts';

export const CONTENDER_NAMES: Record<Contender, string> = {
  ours: 'Stream Tools',
  baseline: 'The baseline',
  flink: 'Flink',
  duckdb: 'DuckDB',
  limit: 'The limit',
};

const MEGABYTE = 1e6;

/** Markdown that also lines up in a terminal. */
function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const widths = header.map((_, column) => Math.max(...[header, ...rows].map((row) => row[column]!.length)));
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column]!)).join(' | ')} |`;
  return [header, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n');
}

function measuredRow(results: Results, { name, title }: Scenario, contender: Contender): string[] {
  const median = (metric: Metric, unit = 1): string => {
    const found = summarise(results, name, contender, metric);
    return found ? figure(found.median / unit) : '';
  };
  const withSpread = (metric: Metric, unit = 1): string => {
    const { lowest, highest } = summarise(results, name, contender, metric)!;
    return `${median(metric, unit)} (${figure(lowest / unit)}–${figure(highest / unit)})`;
  };
  const ratios = (['wallSeconds', 'cpuSeconds', 'peakBytes'] as const).flatMap((metric) => {
    const ours = contender === 'ours' ? undefined : summarise(results, name, 'ours', metric);
    return ours ? figure(summarise(results, name, contender, metric)!.median / ours.median) : [];
  });
  return [
    title,
    CONTENDER_NAMES[contender],
    withSpread('wallSeconds'),
    withSpread('cpuSeconds'),
    withSpread('peakBytes', MEGABYTE),
    ratios.join(', '),
    median('firstEventSeconds'),
    median('outputBytes', MEGABYTE),
  ];
}

function measurements(results: Results): string {
  const rows = SCENARIOS.flatMap((scenario) =>
    scenario.contenders
      .filter((contender) => summarise(results, scenario.name, contender, 'wallSeconds'))
      .map((contender) => measuredRow(results, scenario, contender)),
  );
  const header = ['Job', 'Run by', 'Wall s', 'CPU s', 'Peak MB', 'To ours: wall, CPU, memory', 'First event s'];
  return table([...header, 'Output MB'], rows);
}

function targets(results: Results): string {
  const rows = TARGETS.map((target) => {
    const bound = target.atLeast ? `at least ${target.atLeast}` : `at most ${target.atMost}`;
    const verdict = judge(target, results);
    if (!verdict) return [target.title, bound, '', 'not run'];
    const value = verdict.value < 1 ? verdict.value.toFixed(3) : figure(verdict.value);
    return [target.title, bound, value, verdict.met ? 'met' : '**missed**'];
  });
  return table(['Ratio of medians', 'Target', 'Measured', 'Verdict'], rows);
}

export function report(results: Results): string {
  const { date, machine, size, repeats, failures } = results;
  return [
    `Measured on ${date.slice(0, 10)} with \`npm run bench -- --size ${size} --repeats ${repeats}\`.\n${machine}`,
    'Each figure is a median, with the lowest and highest run in brackets.',
    measurements(results),
    targets(results),
    ...failures.map(({ scenario, contender, message }) => `**Failed:** ${scenario}, ${contender}: ${message}`),
  ].join('\n\n');
}
