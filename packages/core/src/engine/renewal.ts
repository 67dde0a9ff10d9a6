// Buckets often have a rule that deletes objects after some days, so no part of a live job's state may grow old.
import { JobJournal, type JobRecord, stamped } from '../checkpoint/job-journal.ts';
import type { Engine } from './engine.ts';

const HOUR_MS = 60 * 60 * 1000;
/** Checkpoints renew the state, so they come at least this often. */
export const MAX_CHECKPOINT_INTERVAL_MS = 24 * HOUR_MS;
/** With a checkpoint at any interval up to the longest, this renews within a day. */
const RENEWAL_AGE_MS = MAX_CHECKPOINT_INTERVAL_MS / 2;

export function isDueForRenewal(writtenAt: number | undefined, now: number): boolean {
  return now - (writtenAt ?? Number.NEGATIVE_INFINITY) >= RENEWAL_AGE_MS;
}

/** Writes the job's record afresh if it is due, and gives it. Any subtask may, since it changes nothing. */
export async function renewJobRecord({ logStore, clock }: Engine): Promise<JobRecord | undefined> {
  for (const journal = new JobJournal(logStore); ; ) {
    const job = await journal.read();
    if (job?.phase !== 'active') return undefined;
    if (!isDueForRenewal(job.writtenAt, clock.now())) return job;
    await journal.propose(stamped(job, clock.now()));
  }
}
