import { JobError } from '@pravega-stream-tools/base';
import type { MergeableState } from '../../engine/flow.ts';
import type { PartName } from './part-names.ts';

/** Per subtask. Hourly buckets use one range an hour. Past the limit the older half is summed up as one span. */
export const MAX_LEDGER_RANGES = 10_000;

const FORMAT_VERSION = 1;

/** First and last number, both included. */
type Range = [first: number, last: number];

type StoredSubtask = {
  readonly subtask: number;
  readonly first: number;
  readonly next: number;
  readonly listedFrom: number;
  readonly ranges: readonly (readonly [series: string, ranges: readonly Range[]])[];
};

export type Ownership =
  | 'ours'
  /** Its number is among those the job used, but the ledger no longer says in which folders. */
  | 'presumed'
  | 'foreign';

/** Two jobs can use one number in different folders, or in one folder with different suffixes. */
function seriesOf(part: PartName): string {
  return `${part.folder}/${part.suffix}`;
}

/** The files of one subtask. */
class SubtaskLedger {
  first = Number.MAX_SAFE_INTEGER;
  next = 0;
  /** Ranges that end below this number have been dropped. */
  listedFrom = 0;
  rangeCount = 0;
  /** Sorted, and neither overlapping nor touching. */
  readonly ranges = new Map<string, Range[]>();

  add(series: string, first: number, last: number): void {
    this.first = Math.min(this.first, first);
    this.next = Math.max(this.next, last + 1);
    if (last < this.listedFrom) return;
    const ranges = this.ranges.get(series) ?? [];
    this.ranges.set(series, ranges);
    // New numbers are nearly always the highest, so search from the end.
    let end = ranges.length;
    while (end > 0 && ranges[end - 1]![0] > last + 1) end--;
    let start = end;
    while (start > 0 && ranges[start - 1]![1] >= first - 1) start--;
    const joined: Range =
      start === end ? [first, last] : [Math.min(first, ranges[start]![0]), Math.max(last, ranges[end - 1]![1])];
    ranges.splice(start, end - start, joined);
    this.rangeCount += 1 - (end - start);
  }

  dropBelow(number: number): void {
    if (number <= this.listedFrom) return;
    this.listedFrom = number;
    for (const [series, ranges] of this.ranges) {
      const kept = ranges.filter(([, last]) => last >= number);
      this.rangeCount -= ranges.length - kept.length;
      if (kept.length === 0) this.ranges.delete(series);
      else this.ranges.set(series, kept);
    }
  }

  merge(stored: StoredSubtask): void {
    this.first = Math.min(this.first, stored.first);
    this.next = Math.max(this.next, stored.next);
    this.dropBelow(stored.listedFrom);
    for (const [series, ranges] of stored.ranges) for (const [first, last] of ranges) this.add(series, first, last);
  }

  medianNumber(): number {
    const lasts = [...this.ranges.values()].flatMap((ranges) => ranges.map(([, last]) => last));
    return lasts.sort((a, b) => a - b)[lasts.length >> 1]!;
  }
}

type Subtasks = Map<number, SubtaskLedger>;

function entryOf(subtasks: Subtasks, subtask: number): SubtaskLedger {
  const entry = subtasks.get(subtask) ?? new SubtaskLedger();
  subtasks.set(subtask, entry);
  return entry;
}

function encode(subtasks: Subtasks): Uint8Array {
  const stored = [...subtasks].map(
    ([subtask, { first, next, listedFrom, ranges }]): StoredSubtask => ({
      subtask,
      first,
      next,
      listedFrom,
      ranges: [...ranges],
    }),
  );
  return Buffer.concat([Uint8Array.of(FORMAT_VERSION), Buffer.from(JSON.stringify(stored))]);
}

function decode(bytes: Uint8Array): StoredSubtask[] {
  if (bytes[0] !== FORMAT_VERSION) {
    throw new JobError(
      'state-version',
      `The job's list of its files has format ${bytes[0]}, which this version cannot read. Run the version that wrote it, or a newer one.`,
    );
  }
  return JSON.parse(new TextDecoder().decode(bytes.subarray(1))) as StoredSubtask[];
}

/** Which files a sink has published, and so which number each subtask uses next. */
export class PartLedger implements MergeableState {
  readonly #all: Subtasks = new Map();
  #changes: Subtasks = new Map();

  /** Undefined until the subtask has published a file. */
  nextNumber(subtask: number): number | undefined {
    return this.#all.get(subtask)?.next;
  }

  add(part: PartName): void {
    const entry = entryOf(this.#all, part.subtask);
    const changed = entryOf(this.#changes, part.subtask);
    entry.add(seriesOf(part), part.number, part.number);
    changed.add(seriesOf(part), part.number, part.number);
    if (entry.rangeCount > MAX_LEDGER_RANGES) {
      entry.dropBelow(entry.medianNumber());
      changed.dropBelow(entry.listedFrom);
    }
  }

  ownership(part: PartName): Ownership {
    const entry = this.#all.get(part.subtask);
    if (!entry) return 'foreign';
    const ranges = entry.ranges.get(seriesOf(part)) ?? [];
    if (ranges.some(([first, last]) => first <= part.number && part.number <= last)) return 'ours';
    return part.number >= entry.first && part.number < entry.listedFrom ? 'presumed' : 'foreign';
  }

  /** The files that the ledger still lists one by one. */
  *listed(prefix: string): Generator<PartName> {
    for (const [subtask, entry] of this.#all) {
      for (const [series, ranges] of entry.ranges) {
        const slash = series.lastIndexOf('/');
        const place = { folder: series.slice(0, slash), prefix, subtask, suffix: series.slice(slash + 1) };
        for (const [first, last] of ranges)
          for (let number = first; number <= last; number++) yield { ...place, number };
      }
    }
  }

  takeChanges(): Uint8Array | undefined {
    if (this.#changes.size === 0) return undefined;
    const bytes = encode(this.#changes);
    this.#changes = new Map();
    return bytes;
  }

  snapshot(): Uint8Array {
    this.#changes = new Map();
    return encode(this.#all);
  }

  merge(bytes: Uint8Array): void {
    for (const stored of decode(bytes)) {
      entryOf(this.#all, stored.subtask).merge(stored);
      entryOf(this.#changes, stored.subtask).merge(stored);
    }
  }
}
