/** How many times larger the result of a merge must be than its largest part. It limits how often a row is rewritten. */
export const GROWTH = {
  /** While more keeps coming, it pays to wait. */
  busy: 4,
  quiet: 1.5,
} as const;

/** The most of the lightest items that together weigh `growth` times their heaviest, in the order given. */
export function worthMerging<T>(items: readonly T[], weightOf: (item: T) => number, growth: number): T[] {
  const sorted = items.toSorted((a, b) => weightOf(a) - weightOf(b));
  let total = 0;
  let count = 0;
  for (const [index, item] of sorted.entries()) {
    total += weightOf(item);
    if (index > 0 && total >= growth * weightOf(item)) count = index + 1;
  }
  const chosen = new Set(sorted.slice(0, count));
  return items.filter((item) => chosen.has(item));
}

/** Cuts items into runs, each of which ends with the item that brings its share to 1. */
export function runsOf<T>(items: readonly T[], shareOf: (item: T) => number): T[][] {
  const runs: T[][] = [];
  let share = 1;
  for (const item of items) {
    if (share >= 1) {
      runs.push([]);
      share = 0;
    }
    runs.at(-1)!.push(item);
    share += shareOf(item);
  }
  return runs;
}
