import type { Checkpoint, Sample, Totals } from '../model.ts';
import type { StatusReport } from './job-process.ts';

/** Reports come each second, give or take, and every other one makes a sample. */
const MIN_SAMPLE_GAP_MS = 1500;
/** Half an hour. */
const MAX_SAMPLES = 900;
const MAX_CHECKPOINTS = 20;

/** Joins the reports of a job's successive processes, each of which counts from zero. */
export class JobHistory {
  readonly samples: Sample[] = [];
  totals: Totals;
  checkpoints: Checkpoint[];
  #earlierTotals: Totals;
  #sampled: { readonly at: number; readonly totals: Totals } | undefined;

  constructor(stored: { readonly totals: Totals; readonly checkpoints: Checkpoint[] }) {
    this.totals = stored.totals;
    this.#earlierTotals = stored.totals;
    this.checkpoints = stored.checkpoints;
  }

  beginProcess(): void {
    this.#earlierTotals = this.totals;
    this.#sampled = undefined;
  }

  add(status: StatusReport, at: number): void {
    const sums = Object.entries(status.totals).map(([name, count]) => [name, count + (this.#earlierTotals[name] ?? 0)]);
    this.totals = { ...this.#earlierTotals, ...Object.fromEntries(sums) };
    const known = [...this.checkpoints, ...status.checkpoints];
    this.checkpoints = [...new Map(known.map((each) => [`${each.subtask}/${each.finishedAt}`, each])).values()]
      .sort((a, b) => b.finishedAt - a.finishedAt)
      .slice(0, MAX_CHECKPOINTS);
    this.#sample(status, at);
  }

  #sample({ totals, lagBytes }: StatusReport, at: number): void {
    const previous = this.#sampled;
    if (previous && Math.abs(at - previous.at) < MIN_SAMPLE_GAP_MS) return;
    this.#sampled = { at, totals };
    // Plots need rising times, even when the clock is set back.
    while ((this.samples.at(-1)?.at ?? 0) >= at) this.samples.pop();
    if (!previous || at < previous.at) return;
    const rate = (name: string): number =>
      Math.round((((totals[name] ?? 0) - (previous.totals[name] ?? 0)) * 10_000) / (at - previous.at)) / 10;
    this.samples.push({ at, eventsInPerSec: rate('eventsIn'), eventsOutPerSec: rate('eventsOut'), lagBytes });
    if (this.samples.length > MAX_SAMPLES) this.samples.shift();
  }
}
