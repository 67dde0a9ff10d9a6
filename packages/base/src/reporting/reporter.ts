export type LogFields = Readonly<Record<string, unknown>>;

export interface Logger {
  debug(message: string, fields?: LogFields): void;
  info(message: string, fields?: LogFields): void;
  warn(message: string, fields?: LogFields): void;
  error(message: string, fields?: LogFields): void;
}

/** What a subtask counts. Each is a metric, and the summary line shows those above zero. */
export const COUNTERS = {
  eventsIn: 'Events read from the input',
  bytesIn: 'Bytes of events read from the input',
  eventsOut: 'Events or rows written to the output',
  bytesOut: 'Bytes written to the output',
  filesOut: 'Files written to the output',
  duplicates: 'Events dropped as duplicates',
  deadLetters: 'Events set aside as dead letters',
  skipped: 'Bad events dropped by --onError skip',
  formulasEscaped: 'CSV cells neutralised because a spreadsheet would run them',
  unknownFields: 'Values of fields that have no column, whether dropped or kept in _extra',
  misfitValues: 'Values that went to _extra because they do not fit their column',
  commitConflicts: 'Commits to a table that lost to another, and were tried again',
  retries: 'Calls repeated after a passing failure',
} as const;

export type CounterName = keyof typeof COUNTERS;
export type Totals = Partial<Record<CounterName, number>>;

/** How a part of a job tells the operator what is happening. */
export interface Reporter {
  readonly log: Logger;
  /** Call it once a batch, not once an event. */
  count(name: CounterName, amount: number): void;
}

const ignore = (): void => {};

export const silentReporter: Reporter = {
  log: { debug: ignore, info: ignore, warn: ignore, error: ignore },
  count: ignore,
};

export function addTotals(...all: readonly Totals[]): Totals {
  const sum: Totals = {};
  for (const totals of all) {
    for (const [name, amount] of Object.entries(totals) as [CounterName, number][]) {
      sum[name] = (sum[name] ?? 0) + amount;
    }
  }
  return sum;
}
