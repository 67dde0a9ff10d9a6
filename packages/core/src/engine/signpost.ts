// A job with --stateDir leaves a record where its state would otherwise be. Every start looks there, so a job cannot
// lose sight of its state and publish everything again, wherever that state is.
import { createHash } from 'node:crypto';
import { type JobError, messageOf } from '@pravega-stream-tools/base';
import { isAway, JobJournal, type JobRecord, stateAway } from '../checkpoint/job-journal.ts';
import type { LogStore } from '../checkpoint/log-store.ts';
import { stateElsewhere } from '../checkpoint/state-errors.ts';
import type { Engine } from './engine.ts';

/** People give --stateDir because the home cannot hold state, and then it may take no signpost either. */
const REFUSALS = ['permission-denied', 'request-refused', 'storage-denied', 'storage-failed'];

type Stores = Pick<Engine, 'logStore' | 'home' | 'observe'>;

/** A signpost is the home's `job` record. Where a job of that name with another input has that, it gets a log of its own. */
function journalsFor(home: LogStore, input: string): JobJournal[] {
  const digest = createHash('sha256').update(input).digest('hex').slice(0, 16);
  return [new JobJournal(home), new JobJournal(home, `input-${digest}`)];
}

/** Runs `work` on the places where a signpost may be. A job that is at home has only the second. */
export async function atHome<T>(
  { home, logStore, observe }: Stores,
  input: string,
  work: (journals: readonly JobJournal[]) => Promise<T>,
): Promise<T | undefined> {
  try {
    return await work(home ? journalsFor(home, input) : journalsFor(logStore, input).slice(1));
  } catch (error) {
    if (!home || !REFUSALS.includes((error as JobError).code)) throw error;
    observe(0).log.warn(
      `The job cannot note in ${home.location} where its state is, so a change of --stateDir would start it over. ${messageOf(error)}`,
    );
    return undefined;
  }
}

const isVacant = (found: JobRecord | undefined): boolean => !found || found.phase === 'purged';
const isBefore = (one: JobRecord, other: JobRecord): boolean => (one.writtenAt ?? 0) < (other.writtenAt ?? 0);

/** What a job that is starting finds at its home. Read it before the job's own record, which is then no older. */
export class Signposts {
  readonly #stores: Stores;
  readonly #input: string;
  readonly #found: readonly JobRecord[];

  static async read(stores: Stores, input: string): Promise<Signposts> {
    const found = await atHome(stores, input, (journals) => Promise.all(journals.map((journal) => journal.read())));
    return new Signposts(stores, input, (found ?? []).filter((each) => !isVacant(each)) as JobRecord[]);
  }

  private constructor(stores: Stores, input: string, found: readonly JobRecord[]) {
    this.#stores = stores;
    this.#input = input;
    this.#found = found;
  }

  /** Why a job with this record may not publish: other state has been copying the same input. */
  rivalOf(job: JobRecord | undefined): JobError | undefined {
    const rival = this.#found.find(({ jobId, input }) => jobId !== job?.jobId && input === this.#input);
    return rival && this.#refusal(rival);
  }

  /** Whether the job's state was last seen in another place. It was moved or copied by hand, or has another name here. */
  isDisplaced(job: JobRecord): boolean {
    const last = this.#found.find(({ jobId, phase }) => jobId === job.jobId && phase !== 'arriving');
    if (!last || this.#locationOf(last) === this.#stores.logStore.location) return false;
    if (isBefore(job, last)) throw this.#refusal(last);
    return true;
  }

  #locationOf(found: JobRecord): string {
    return found.location ?? this.#stores.home!.location;
  }

  #refusal(found: JobRecord): JobError {
    if (isAway(found) && found.phase !== 'elsewhere') return stateAway(this.#locationOf(found), found);
    return stateElsewhere(this.#locationOf(found), this.#stores.logStore.location);
  }
}

/** Puts up the job's signpost, or renews it with the job's record. It leaves other jobs' records alone. */
export async function keepSignpost(stores: Stores, job: JobRecord): Promise<void> {
  if (!stores.home) return;
  const { jobId, input, writtenAt } = job;
  const { location } = stores.logStore;
  await atHome(stores, input, async (journals) => {
    for (;;) {
      const all = await Promise.all(journals.map((journal) => journal.read()));
      const own = all.findIndex((found) => !isVacant(found) && found!.jobId === jobId);
      const index = own >= 0 ? own : all.findIndex((found) => isVacant(found) || found!.input === input);
      const found = all[index];
      if (own < 0 && !isVacant(found)) return;
      if (found && own >= 0) {
        const isHere = found.location === location;
        if (isHere && found.input === input && found.writtenAt === writtenAt) return;
        // State at home that is older than ours is what was left of copying it by hand.
        if (!isHere && (!isBefore(found, job) || found.phase === 'leaving' || found.phase === 'arriving')) return;
      }
      // The generation is the home's own, since its old logs have left tombstones.
      const kept = found && own >= 0 ? found : { start: null, generation: found?.generation ?? 0, parallelism: 0 };
      if (await journals[index]!.propose({ ...kept, jobId, input, phase: 'elsewhere', location, writtenAt })) return;
    }
  });
}
