import { readFileSync } from 'node:fs';
import { chart } from './chart.ts';
import { report } from './report.ts';
import { figure, type Metric, type Results, summarise } from './results.ts';
import { SCENARIOS } from './scenarios.ts';

const RESULTS_SECTION = /(?<=<!-- results -->\n).*(?=<!-- end of results -->)/s;

function withSection(path: string, section: string): [string, string] {
  const page = readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
  return [path, page.replace(RESULTS_SECTION, () => `\n${section}\n\n`)];
}

function headlines(results: Results): string {
  const rows = SCENARIOS.filter(({ contenders }) => contenders.includes('flink')).map(({ name, title }) => {
    const [[time, flinkTime], [memory, flinkMemory]] = (['wallSeconds', 'peakBytes'] satisfies Metric[]).map((metric) =>
      (['ours', 'flink'] as const).map((contender) => {
        const summary = summarise(results, name, contender, metric);
        if (summary) return summary.median;
        throw new Error(`The README needs the job "${name}" from ${contender}, which these results lack.`);
      }),
    ) as [[number, number], [number, number]];
    const share = Math.round((100 * memory) / flinkMemory);
    return `| ${title} | ${figure(time)} s | ${figure(flinkTime / time)} times as fast | ${figure(memory / 1e6)} MB | ${share}% |`;
  });
  return ['| Job | Time | Against Flink | Peak memory | Against Flink |', '|---|---|---|---|---|', ...rows].join('\n');
}

/** Each file that shows results, by its path in the checkout, as it is to read with these. */
export function pagesFor(results: Results): [path: string, text: string][] {
  return [
    withSection('README.md', headlines(results)),
    withSection('docs/performance.md', `![Time and memory of each job](images/performance.svg)\n\n${report(results)}`),
    ['docs/images/performance.svg', chart(results)],
  ];
}
