import type { Logger } from '@pravega-stream-tools/base';
import { isAway, JobJournal, type JobRecord, randomId, stateAway } from '../checkpoint/job-journal.ts';
import type { LogStore } from '../checkpoint/log-store.ts';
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
    // A signpost guards state that is not this purge's to give up.
    if (job.phase === 'elsewhere' && (job.move || !engine.home)) {
      log.warn(leftBehind(job));
      return false;
    }
    if (isAway(job)) {
      if (await purgeTrace(logStore, journal, job)) return job.phase === 'arriving';
    } else if (await journal.propose({ ...job, phase: 'purging' })) purgedGeneration = job.generation;
  }
}

const leftBehind = ({ location }: JobRecord): string =>
  `The job keeps its state in ${location}, which is left as it is. To purge that, give its --stateDir.`;

/** Fences the job, settles what was pending and deletes its state, never its output. False if it had no state. */
export async function purgeJob(engine: Engine): Promise<boolean> {
  const { logStore, home, source } = engine;
  const { log } = engine.observe(0);
  const own = await new JobJournal(logStore).read();
  const hadState = await purgeOwnState(engine, log);
  await atHome(engine, own?.input || source.identity, async (journals) => {
    for (const journal of journals) {
      for (let signpost = await journal.read(); signpost?.phase === 'elsewhere'; signpost = await journal.read()) {
        // With nothing at the place that it points to, a purge is how an operator says that the state is gone for good.
        const pointsHere = signpost.location === logStore.location || (hadState && signpost.jobId === own?.jobId);
        if (!pointsHere && !hadState) log.warn(leftBehind(signpost));
        if (!pointsHere || (await purgeTrace(home ?? logStore, journal, signpost))) break;
      }
    }
  });
  return hadState;
}
