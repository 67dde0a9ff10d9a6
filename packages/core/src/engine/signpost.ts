// A job with --stateDir leaves a record where its state would otherwise be. Every start looks there, so a job cannot
// lose sight of its state and publish everything again, wherever that state is.
import { type JobError, messageOf } from '@pravega-stream-tools/base';
import { isAway, JobJournal, type JobRecord } from '../checkpoint/job-journal.ts';
import type { LogStore } from '../checkpoint/log-store.ts';
import { stateAway, stateElsewhere } from '../checkpoint/state-errors.ts';
import type { Engine } from './engine.ts';

/** People give --stateDir because the home cannot hold state, and then it may take no signpost either. */
const REFUSALS = ['permission-denied', 'request-refused', 'storage-denied', 'storage-failed'];

type Stores = Pick<Engine, 'logStore' | 'home' | 'observe'>;
type Identity = Pick<JobRecord, 'input'> & { readonly jobId: string | undefined };

export async function atHome<T>(
  { home, observe }: Stores,
  work: (home: LogStore) => Promise<T>,
): Promise<T | undefined> {
  if (!home) return undefined;
  try {
    return await work(home);
  } catch (error) {
    if (!REFUSALS.includes((error as JobError).code)) throw error;
    observe(0).log.info(
      `The job cannot note in ${home.location} where its state is, so a change of --stateDir would start it over. ${messageOf(error)}`,
    );
    return undefined;
  }
}

/** Why `found` forbids a job to publish: it is of other state that has been copying the same input. */
function conflictWith(found: JobRecord | undefined, job: Identity, { home, logStore }: Stores): JobError | undefined {
  if (!found || found.phase === 'purged' || found.jobId === job.jobId || found.input !== job.input) return undefined;
  if (found.phase === 'elsewhere') return stateElsewhere(found.location!, logStore.location);
  return isAway(found) ? stateAway(home!.location, found) : stateElsewhere(home!.location, logStore.location);
}

/** Looks, and writes nothing. */
export function findConflict(stores: Stores, job: Identity): Promise<JobError | undefined> {
  return atHome(stores, async (home) => conflictWith(await new JobJournal(home).read(), job, stores));
}

/** Puts up the job's signpost, or renews it with the job's record. It leaves another job's record alone, and says if that is a conflict. */
export function keepSignpost(stores: Stores, { jobId, input, writtenAt }: JobRecord): Promise<JobError | undefined> {
  const { location } = stores.logStore;
  return atHome(stores, async (home) => {
    for (const journal = new JobJournal(home); ; ) {
      const found = await journal.read();
      const isOurs = found?.phase === 'elsewhere' && found.jobId === jobId;
      if (found && found.phase !== 'purged' && !isOurs) return conflictWith(found, { jobId, input }, stores);
      if (isOurs && found.location === location && found.input === input && found.writtenAt === writtenAt) return;
      // The generation is the home's own, since its old logs have left tombstones.
      const kept = isOurs ? found : { start: null, generation: found?.generation ?? 0, parallelism: 0 };
      if (await journal.propose({ ...kept, jobId, input, phase: 'elsewhere', location, writtenAt })) return;
    }
  });
}
