import type { Logger } from '@pravega-stream-tools/base';
import { isAway, JobJournal, type JobRecord, randomId } from '../checkpoint/job-journal.ts';
import type { LogStore } from '../checkpoint/log-store.ts';
import { stateAway } from '../checkpoint/state-errors.ts';
import type { Engine } from './engine.ts';
import { purged, readSettled, retire } from './generations.ts';
import { atHome } from './signpost.ts';

/** Clears a record that `isAway`. The new id tells a later start here from the job whose state that was. */
async function purgeTrace(store: LogStore, journal: JobJournal, trace: JobRecord): Promise<boolean> {
  if (trace.phase === 'leaving') throw stateAway(store.location, trace);
  await retire(store, trace, trace.previous, trace);
  return journal.propose({ ...purged(trace), jobId: randomId() });
}

async function purgeOwnState(engine: Engine, log: Logger): Promise<boolean> {
  const { logStore } = engine;
  const journal = new JobJournal(logStore);
  const found = await journal.read();
  if (!found || found.phase === 'purged') return false;
  // Without the job's own source and stages, finishing a rescale would deal out wrong positions and drop states.
  const canPurge = ({ phase, previous }: JobRecord): boolean => phase === 'active' || previous !== undefined;
  for (let purgedGeneration = Number.POSITIVE_INFINITY; ; ) {
    const job = await readSettled(engine, journal, canPurge);
    if (!job || job.phase === 'purged' || job.generation > purgedGeneration) return true;
    if (isAway(job)) {
      if (!(await purgeTrace(logStore, journal, job))) continue;
      if (job.location) log.warn(leftBehind(job));
      return job.phase === 'arriving';
    }
    if (await journal.propose({ ...job, phase: 'purging' })) purgedGeneration = job.generation;
  }
}

const leftBehind = ({ location }: JobRecord): string =>
  `The job kept its state in ${location}, which is left as it is. With the settings given here, it now starts over.`;

/** Fences the job, settles what was pending and deletes its state, never its output. False if it had no state. */
export async function purgeJob(engine: Engine): Promise<boolean> {
  const { log } = engine.observe(0);
  const own = await new JobJournal(engine.logStore).read();
  const hadState = await purgeOwnState(engine, log);
  await atHome(engine, async (home) => {
    for (const journal = new JobJournal(home); ; ) {
      const signpost = await journal.read();
      const isOwn = signpost?.jobId === own?.jobId;
      // Without state of its own, a purge is how an operator says that the state is gone for good.
      if (signpost?.phase !== 'elsewhere' || (hadState && !isOwn)) return;
      if (await purgeTrace(home, journal, signpost)) return isOwn ? undefined : log.warn(leftBehind(signpost));
    }
  });
  return hadState;
}
