import { addTotals, Backoff, type BackoffPolicy, isRetryable, TakenOverError } from '@pravega-stream-tools/base';
import { type Generation, isAway, type JobJournal, type JobRecord } from '../checkpoint/job-journal.ts';
import type { LogStore } from '../checkpoint/log-store.ts';
import { hasReadEvents } from '../checkpoint/stored-job.ts';
import { journalsOf } from '../checkpoint/subtask-journal.ts';
import type { SplitPosition } from '../checkpoint/subtask-records.ts';
import type { SubtaskState } from '../checkpoint/subtask-state.ts';
import { failOnReject } from './bad-events.ts';
import type { Engine } from './engine.ts';
import { FlowStates, sinksOf } from './flow-states.ts';
import { settlePending } from './settle.ts';
import { absentSource } from './source.ts';
import { whileHolding } from './subtask.ts';

/** So many wrong inputs in a row are forgiven. */
const MAX_FORMER_STARTS = 16;
const CONTENTION_BACKOFF: BackoffPolicy = { firstMs: 375, maxMs: 90_000 };

// Every step here can be repeated, and run by several processes at once.

/** Fences each subtask of a generation for good, settles what it had pending, and returns the final states. */
async function seal(engine: Engine, job: JobRecord, logs: Generation): Promise<SubtaskState[]> {
  const assignment = { jobId: job.jobId, start: job.start, generation: logs.generation, parallelism: logs.parallelism };
  const journals = journalsOf(engine.logStore, job.jobId, logs);
  for (const journal of journals) {
    if ((await journal.refresh()).status !== 'open') continue;
    await journal.fence({ closing: true });
    const instance = { engine, assignment, journal, observer: engine.observe(journal.address.subtask) };
    await whileHolding(instance, () => settlePending(instance));
    await journal.append({ type: 'seal' });
  }
  return journals.map((journal) => journal.state);
}

/** Empties the logs of these generations. */
export async function retire(
  store: LogStore,
  { jobId }: JobRecord,
  ...generations: (Generation | undefined)[]
): Promise<void> {
  for (const logs of generations) {
    for (const journal of logs ? journalsOf(store, jobId, logs) : []) await journal.retire();
  }
}

/** Creates the job's logs, dealing out the positions of the previous generation and merging its states. */
async function form(engine: Engine, job: JobRecord): Promise<void> {
  const previous = job.previous ? await seal(engine, job, job.previous) : [];
  // Someone else has finished this long ago.
  if (previous.some((state) => state.status === 'retired')) return;

  const states = new FlowStates(engine.createFlow(), engine.createDeadLetterSink?.());
  const positions = new Map<string, SplitPosition>();
  for (const state of previous) {
    states.merge(state.blobs);
    for (const [split, position] of state.positions) positions.set(split, position);
  }
  const blobs = job.previous ? states.snapshot() : new Map<string, Uint8Array>();
  const completedRun = previous[0]?.completedRun;

  for (const journal of journalsOf(engine.logStore, job.jobId, job)) {
    const { subtask } = journal.address;
    const dealt = [...positions].filter(
      ([split, { finished }]) => finished || engine.source.ownerOf(split, job.parallelism) === subtask,
    );
    const initial = {
      positions: Object.fromEntries(dealt),
      totals: subtask === 0 ? addTotals(...previous.map((state) => state.totals)) : {},
      completedRun: previous.every((state) => state.completedRun === completedRun) ? completedRun : undefined,
      time: Math.max(0, ...previous.map((state) => state.checkpointTime)),
      writtenAt: engine.clock.now(),
    };
    await journal.create(initial, blobs);
  }
}

/** Removes what any instance of this generation or an earlier one left staged. */
async function removeAllStaging(engine: Engine, job: JobRecord): Promise<void> {
  const { log } = engine.observe(0);
  const owner = { jobId: job.jobId, generation: job.generation + 1, subtask: 0, fence: 0 };
  const deadLetters = engine.createDeadLetterSink?.();
  for (const sink of [...sinksOf(engine.createFlow()), ...(deadLetters ? [deadLetters] : [])]) {
    if (!sink.removeStale) continue;
    await sink.open({
      log,
      count: () => {},
      reject: failOnReject,
      owner,
      settlesOnly: true,
      requestCheckpoint: () => {},
    });
    await sink.removeStale().finally(() => sink.close());
  }
}

async function purge(engine: Engine, job: JobRecord): Promise<JobRecord> {
  // Whoever purges may have been given another input, which must not be replayed into this job's output.
  const source = engine.source.identity === job.input ? engine.source : absentSource;
  const states = await seal({ ...engine, source }, job, job.previous ?? job);
  if (job.onlyIfUnread && hasReadEvents(states))
    return { ...nextGeneration(job, job.parallelism), onlyIfUnread: undefined };
  await removeAllStaging(engine, job);
  await retire(engine.logStore, job, job.previous, job);
  if (!job.onlyIfUnread) return purged(job);
  const left = { input: job.input, start: job.start, traits: job.profile?.job };
  return { ...purged(job), formerStarts: [...(job.formerStarts ?? []), left].slice(-MAX_FORMER_STARTS) };
}

export function purged({ jobId, generation, parallelism }: JobRecord): JobRecord {
  return { jobId, generation, parallelism, phase: 'purged', input: '', start: null };
}

export function nextGeneration(job: JobRecord, parallelism: number): JobRecord {
  const previous = { generation: job.generation, parallelism: job.parallelism };
  return { ...job, generation: job.generation + 1, parallelism, phase: 'forming', previous };
}

/** Does the work of the job's present phase, and returns the record that follows it. */
export async function finishPhase(engine: Engine, job: JobRecord): Promise<JobRecord> {
  switch (job.phase) {
    case 'forming':
      await form(engine, job);
      return { ...job, phase: job.previous ? 'retiring' : 'active' };
    case 'retiring':
      await retire(engine.logStore, job, job.previous);
      return { ...job, phase: 'active', previous: undefined };
    case 'purging':
      return purge(engine, job);
    default:
      return job;
  }
}

/** Reads the job's record, first finishing any rescale or purge that is under way, unless `accept` takes it as it is. */
export async function readSettled(
  engine: Engine,
  journal: JobJournal,
  accept: (job: JobRecord) => boolean | Promise<boolean>,
): Promise<JobRecord | undefined> {
  for (const backoff = new Backoff(CONTENTION_BACKOFF); ; ) {
    const job = await journal.read();
    if (!job || job.phase === 'purged' || isAway(job)) return job;
    if (job.phase !== 'purging' && (await accept(job))) return job;
    try {
      await journal.propose(await finishPhase(engine, job));
    } catch (error) {
      if (!(error instanceof TakenOverError || isRetryable(error))) throw error;
      // Another process is doing the same work. Leave it longer each time, or the two would fence each other for ever.
      await engine.clock.sleep(backoff.next(() => engine.clock.random()));
    }
  }
}
