import type { CounterName, Totals } from './reporter.ts';

export function addTotals(...all: readonly Totals[]): Totals {
  const sum: Totals = {};
  for (const totals of all) {
    for (const [name, amount] of Object.entries(totals) as [CounterName, number][]) {
      sum[name] = (sum[name] ?? 0) + amount;
    }
  }
  return sum;
}
