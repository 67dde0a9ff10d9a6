import { heldLogs, isAway, JobJournal, type JobRecord, stateAway } from './job-journal.ts';
import type { LogStore } from './log-store.ts';
import { damagedState } from './state-errors.ts';
import { journalsOf, type SubtaskAddress, SubtaskJournal } from './subtask-journal.ts';
import type { SplitPosition } from './subtask-records.ts';
import type { SubtaskState } from './subtask-state.ts';

const MISMATCH = "its logs do not match the job's own record";

export interface StoredJob {
  readonly job: JobRecord;
  /** In the middle of a rescale these are still the previous generation's. */
  readonly subtasks: readonly SubtaskState[];
  /** How far the job as a whole has published. */
  readonly positions: Readonly<Record<string, SplitPosition>>;
}

/** Reads a job's state without disturbing it. Undefined when it has none. */
export async function readStoredJob(store: LogStore): Promise<StoredJob | undefined> {
  const journal = new JobJournal(store);
  for (let job = await journal.read(); job && job.phase !== 'purged' && job.phase !== 'purging'; ) {
    if (isAway(job)) throw stateAway(store.location, job);
    const logs = heldLogs(job);
    const subtasks = await Promise.all((logs ? journalsOf(store, job.jobId, logs) : []).map((each) => each.refresh()));
    if (subtasks.every(({ status }) => status !== 'retired')) {
      return { job, subtasks, positions: Object.fromEntries(subtasks.flatMap((state) => [...state.positions])) };
    }
    // A rescale or a purge finished meanwhile, and then the job's record has moved on too.
    const before: JobRecord = job;
    job = await journal.read();
    if (job === before) throw damagedState(store.location, MISMATCH);
  }
  return undefined;
}

/** Fails if a subtask's log cannot be read, or has ended although the job's record says that it has not. */
export async function checkNotDamaged(store: LogStore, address: SubtaskAddress): Promise<void> {
  // In this order, since the job's record moves on before any log ends.
  const { status } = await new SubtaskJournal(store, address).refresh();
  const job = await new JobJournal(store).read();
  if (!job) throw damagedState(store.location, "the job's own record is missing");
  if (status !== 'open' && job.phase === 'active' && job.generation === address.generation) {
    throw damagedState(store.location, MISMATCH);
  }
}

export function hasReadEvents(subtasks: readonly SubtaskState[]): boolean {
  return subtasks.some((state) => state.recordedTotals.eventsIn);
}
