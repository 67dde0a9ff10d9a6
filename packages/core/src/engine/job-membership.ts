import { JobError, type Logger } from '@pravega-stream-tools/base';
import {
  type BoundedRun,
  isAway,
  JobJournal,
  type JobRecord,
  randomId,
  stamped,
  stateAway,
} from '../checkpoint/job-journal.ts';
import type { LogStore } from '../checkpoint/log-store.ts';
import { hasReadEvents, readStoredJob } from '../checkpoint/stored-job.ts';
import { SubtaskJournal } from '../checkpoint/subtask-journal.ts';
import type { Assignment, Engine } from './engine.ts';
import { nextGeneration, readSettled } from './generations.ts';
import { changesBetween, changesOutput, describeChanges, formerOutputsAfter, profileOf } from './profile.ts';
import { isDueForRenewal } from './renewal.ts';
import { keepSignpost, Signposts } from './signpost.ts';

export interface JoinRequest {
  readonly parallelism: number;
  /** The subtasks that this process is going to run. */
  readonly subtasks: readonly number[];
  readonly runId?: string | undefined;
  readonly log: Logger;
}

async function newRun({ source }: Engine, request: JoinRequest): Promise<BoundedRun | undefined> {
  if (!source.resolveEnd) return undefined;
  return { id: request.runId ?? randomId(), request: source.endRequest, end: await source.resolveEnd() };
}

/** Whether the stored run is the one this process was started for. */
async function isCurrentRun(engine: Engine, job: JobRecord, request: JoinRequest): Promise<boolean> {
  const { run } = job;
  if (!engine.source.resolveEnd) return !run;
  if (!run || run.request !== engine.source.endRequest) return false;
  if (request.runId !== undefined) return run.id === request.runId;
  for (const subtask of request.subtasks) {
    const state = await new SubtaskJournal(engine.logStore, { ...job, subtask }).refresh();
    if (state.completedRun !== run.id) return true;
  }
  return request.subtasks.length === 0;
}

async function hasRead(store: LogStore): Promise<boolean> {
  return hasReadEvents((await readStoredJob(store))?.subtasks ?? []);
}

async function firstRecord(engine: Engine, request: JoinRequest, earlier: JobRecord | undefined): Promise<JobRecord> {
  const { source } = engine;
  const former = earlier?.formerStarts?.findLast(({ input }) => input === source.identity);
  const asksTheSame = Object.entries(source.traits ?? {}).every(
    ([name, value]) => (former?.traits?.[name] ?? value) === value,
  );
  const start = former && asksTheSame ? former.start : ((await source.resolveStart?.()) ?? null);
  return {
    jobId: earlier?.jobId ?? randomId(),
    input: source.identity,
    start,
    run: await newRun(engine, request),
    generation: (earlier?.generation ?? 0) + 1,
    parallelism: request.parallelism,
    phase: 'forming',
    formerStarts: earlier?.formerStarts,
    writtenAt: engine.clock.now(),
  };
}

/** Two states of one job could arise before there were signposts. One that is in use goes on. */
async function keepOwnSignpost(engine: Engine, job: JobRecord, log: Logger): Promise<void> {
  if (!engine.home) return;
  await keepSignpost(engine, job);
  const conflict = (await Signposts.read(engine, job.input)).rivalOf(job);
  if (!conflict) return;
  if (!(await hasRead(engine.logStore))) throw conflict;
  log.warn(
    `${engine.home.location} holds or points to other state of this job, with which a start would publish events ` +
      'again. To delete that state, run the job once with --purgeState and the --stateDir that it had then, if any.',
  );
}

/**
 * Starts the job, or joins it: changes its parallelism and its profile, and begins a new bounded run, where the request
 * calls for it. Undefined after a stop, since a process that is about to exit must not take the job from one that runs.
 */
export async function joinJob(engine: Engine, request: JoinRequest): Promise<Assignment | undefined> {
  const { source, logStore, home, clock } = engine;
  const { parallelism, log } = request;
  const journal = new JobJournal(logStore);
  const profile = profileOf(engine);
  const canJoin = async (job: JobRecord): Promise<boolean> => {
    if (job.input === source.identity) return job.phase === 'active';
    if (job.phase === 'active' && !(await hasRead(logStore))) return true;
    throw new JobError(
      'other-input',
      `The state in ${logStore.location} belongs to a job that reads ${job.input}, not ${source.identity}. ` +
        'Give this job another --jobName, or delete the old state with --purgeState.',
    );
  };

  const joinedAt = clock.now();
  await logStore.connect?.();
  await home?.connect?.('signpost');
  let connected = false;
  let hasWarned = false;
  let isProfileNew = false;
  let hasStamped = false;
  let ownRunId: string | undefined;
  for (;;) {
    const signposts = home && (await Signposts.read(engine, source.identity));
    const job = await readSettled(engine, journal, canJoin);
    if (job && isAway(job)) throw stateAway(logStore.location, job);
    const firstStart = !job || job.phase === 'purged';
    const isNewInput = firstStart || job.input !== source.identity;
    const changes = isNewInput || !job.profile ? [] : changesBetween(job.profile, profile);
    if (isNewInput || changesOutput(changes)) {
      const conflict = (signposts ?? (await Signposts.read(engine, source.identity))).rivalOf(job);
      if (conflict) throw conflict;
    }
    const isDisplaced = !firstStart && signposts?.isDisplaced(job) && !hasStamped;
    if (!connected) await source.connect?.(isNewInput);
    connected = true;

    let next: JobRecord;
    if (firstStart) {
      next = { ...(await firstRecord(engine, request, job)), profile };
      ownRunId = next.run?.id;
    } else if (isNewInput) {
      log.warn(`The job has read nothing from ${job.input}, so it starts afresh on ${source.identity}.`);
      next = { ...job, phase: 'purging', onlyIfUnread: true };
    } else if (changes.length > 0 || !job.profile || isDisplaced || isDueForRenewal(job.writtenAt, clock.now())) {
      if (changes.length > 0 && !hasWarned) log.warn(describeChanges(changes, profile), { code: 'settings-changed' });
      hasWarned ||= changes.length > 0;
      isProfileNew ||= !job.profile;
      next = { ...stamped(job, clock.now()), profile, formerOutputs: formerOutputsAfter(job, changes) };
    } else if (job.parallelism !== parallelism) {
      log.info(`Changing the parallelism from ${job.parallelism} to ${parallelism}.`);
      next = nextGeneration(job, parallelism);
    } else if ((job.run && job.run.id === ownRunId) || (await isCurrentRun(engine, job, request))) {
      await keepOwnSignpost(engine, job, log);
      return engine.stop.aborted ? undefined : { ...job, isProfileNew, joinedAt };
    } else {
      next = { ...job, run: await newRun(engine, request) };
      ownRunId = next.run?.id;
    }
    if (engine.stop.aborted) return undefined;
    if (await journal.propose(next)) hasStamped ||= next.writtenAt !== job?.writtenAt;
  }
}
