import type { Usage } from './measure.ts';
import type { Contender } from './scenarios.ts';

export interface Run extends Usage {
  readonly scenario: string;
  readonly contender: Contender;
  readonly outputBytes?: number;
}

export type Metric = Exclude<keyof Run, 'scenario' | 'contender'>;

/** What one benchmark saves. */
export interface Results {
  readonly version: 1;
  readonly date: string;
  /** Hardware and software, as a sentence. */
  readonly machine: string;
  readonly size: number;
  readonly repeats: number;
  readonly runs: Run[];
  /** Runs that crashed or wrote the wrong rows. */
  readonly failures: { readonly scenario: string; readonly contender: Contender; readonly message: string }[];
}

export interface Summary {
  readonly median: number;
  readonly lowest: number;
  readonly highest: number;
}

/** A contender that failed a scenario even once has no figures for it. */
export function summarise(
  results: Results,
  scenario: string,
  contender: Contender,
  metric: Metric,
): Summary | undefined {
  const matches = (each: Pick<Run, 'scenario' | 'contender'>): boolean =>
    each.scenario === scenario && each.contender === contender;
  const values = results.runs.filter(matches).flatMap((run) => run[metric] ?? []);
  if (values.length === 0 || results.failures.some(matches)) return undefined;
  values.sort((a, b) => a - b);
  const middle = (values.length - 1) / 2;
  const median = (values[Math.floor(middle)]! + values[Math.ceil(middle)]!) / 2;
  return { median, lowest: values[0]!, highest: values.at(-1)! };
}

/** Three significant digits, which is all that the runs agree on. */
export const figure = (value: number): string => (value >= 100 ? value.toFixed(0) : value.toFixed(value >= 10 ? 1 : 2));
