import { randomBytes } from 'node:crypto';
import {
  Backoff,
  type BackoffPolicy,
  isRetryable,
  JobError,
  type Logger,
  TakenOverError,
} from '@pravega-stream-tools/base';
import { type BoundedRun, JobJournal, type JobRecord } from '../checkpoint/job-journal.ts';
import { SubtaskJournal } from '../checkpoint/subtask-journal.ts';
import type { Assignment, Engine } from './engine.ts';
import { finishPhase } from './generations.ts';

const CONTENTION_BACKOFF: BackoffPolicy = { firstMs: 375, maxMs: 90_000 };

export interface JoinRequest {
  readonly parallelism: number;
  /** The subtasks that this process is going to run. */
  readonly subtasks: readonly number[];
  readonly runId?: string | undefined;
  readonly log: Logger;
}

const randomId = (): string => randomBytes(8).toString('hex');

/** Reads the job's record, first finishing any rescale or purge that is under way, unless `accept` takes it as it is. */
async function readSettled(
  engine: Engine,
  journal: JobJournal,
  accept: (job: JobRecord) => boolean,
): Promise<JobRecord | undefined> {
  for (const backoff = new Backoff(CONTENTION_BACKOFF); ; ) {
    const job = await journal.read();
    if (!job || job.phase === 'purged') return job;
    if (job.phase !== 'purging' && accept(job)) return job;
    try {
      await journal.propose(await finishPhase(engine, job));
    } catch (error) {
      if (!(error instanceof TakenOverError || isRetryable(error))) throw error;
      // Another process is doing the same work. Leave it longer each time, or the two would fence each other for ever.
      await engine.clock.sleep(backoff.next(() => engine.clock.random()));
    }
  }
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

/**
 * Starts the job, or joins it: changes its parallelism and begins a new bounded run where the request calls for it.
 * Undefined after a stop, since a process that is about to exit must not take the job from one that runs.
 */
export async function joinJob(engine: Engine, request: JoinRequest): Promise<Assignment | undefined> {
  const { source, logStore } = engine;
  const { parallelism, log } = request;
  const journal = new JobJournal(logStore);
  const canJoin = (job: JobRecord): boolean => {
    if (job.input === source.identity) return job.phase === 'active';
    throw new JobError(
      'other-input',
      `The state in ${logStore.location} belongs to a job that reads ${job.input}, not ${source.identity}. ` +
        'Give this job another --jobName, or delete the old state with --purgeState.',
    );
  };

  await logStore.connect?.();
  let connected = false;
  let ownRunId: string | undefined;
  for (;;) {
    const job = await readSettled(engine, journal, canJoin);
    const firstStart = !job || job.phase === 'purged';
    if (!connected) await source.connect?.(firstStart);
    connected = true;

    let next: JobRecord;
    if (firstStart) {
      const start = (await source.resolveStart?.()) ?? null;
      const [jobId, generation] = [job?.jobId ?? randomId(), (job?.generation ?? 0) + 1];
      const run = await newRun(engine, request);
      next = { jobId, input: source.identity, start, run, generation, parallelism, phase: 'forming' };
      ownRunId = run?.id;
    } else if (job.parallelism !== parallelism) {
      log.info(`Changing the parallelism from ${job.parallelism} to ${parallelism}.`);
      const previous = { generation: job.generation, parallelism: job.parallelism };
      next = { ...job, generation: job.generation + 1, parallelism, phase: 'forming', previous };
    } else if ((job.run && job.run.id === ownRunId) || (await isCurrentRun(engine, job, request))) {
      return engine.stop.aborted ? undefined : job;
    } else {
      next = { ...job, run: await newRun(engine, request) };
      ownRunId = next.run?.id;
    }
    if (engine.stop.aborted) return undefined;
    await journal.propose(next);
  }
}

/** Fences the job, settles what was pending and deletes its state, never its output. False if it had no state. */
export async function purgeJob(engine: Engine): Promise<boolean> {
  const journal = new JobJournal(engine.logStore);
  const found = await journal.read();
  if (!found || found.phase === 'purged') return false;
  // Without the job's own source and stages, finishing a rescale would deal out wrong positions and drop states.
  const canPurge = ({ phase, previous }: JobRecord): boolean => phase === 'active' || previous !== undefined;
  for (let purgedGeneration = Number.POSITIVE_INFINITY; ; ) {
    const job = await readSettled(engine, journal, canPurge);
    if (!job || job.phase === 'purged' || job.generation > purgedGeneration) return true;
    if (await journal.propose({ ...job, phase: 'purging' })) purgedGeneration = job.generation;
  }
}
