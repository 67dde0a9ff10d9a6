// Moves a job's state between stores. Every step can be repeated, and run by several processes at once.
//
//   1. The source's record becomes `leaving`, and its logs are sealed.
//   2. The target's record becomes `arriving`, and the logs are copied.
//   3. The source's record becomes `elsewhere`, and names that copy. This is the point of no return.
//   4. The target's record becomes `forming`, with the copies as its previous generation.
//   5. The signpost is turned to the target, and the source's logs are emptied.
//
// No job starts at either end from step 1 to step 4. The job itself takes up the copies as it would after a rescale,
// so a move needs neither its source, its stages nor its sinks.

import { JobError } from '@pravega-stream-tools/base';
import { copySealedLog } from '../checkpoint/copy-log.ts';
import { heldLogs, JobJournal, type JobRecord, randomId, stamped, stateAway } from '../checkpoint/job-journal.ts';
import type { LogStore } from '../checkpoint/log-store.ts';
import { journalsOf } from '../checkpoint/subtask-journal.ts';
import type { Engine } from './engine.ts';
import { retire } from './generations.ts';
import { keepSignpost } from './signpost.ts';

export interface StateMove extends Pick<Engine, 'clock' | 'observe'> {
  readonly from: LogStore;
  readonly to: LogStore;
  /** Where the state would be without `--stateDir`, if that is known. It may be `from` or `to`. */
  readonly home: LogStore | undefined;
}

function checkVacant(target: JobRecord | undefined, job: JobRecord, { to, home }: StateMove): void {
  const isVacant = !target || target.phase === 'purged';
  if (isVacant && to === home) {
    throw new JobError(
      'no-state',
      `This job has left no signpost in ${to.location}. Check that this is its output, and that it has run with this release.`,
    );
  }
  if (isVacant) return;
  if (target.jobId === job.jobId && (target.phase === 'elsewhere' || target.phase === 'arriving')) return;
  throw new JobError(
    'state-exists',
    `${to.location} already holds, or points to, the state of a job of this name. Choose another place, or purge that state.`,
  );
}

function arrivalOf(job: JobRecord, target: JobRecord | undefined, { clock }: StateMove): JobRecord {
  // Above the target's tombstones, and above all staging, which the job is to find stale.
  const generation = Math.max(job.generation, target?.generation ?? 0) + 1;
  return {
    ...stamped(job, clock.now()),
    phase: 'arriving',
    move: { id: job.move!.id, copy: randomId() },
    generation: generation + 1,
    previous: job.previous && { generation, parallelism: job.previous.parallelism },
  };
}

async function copyLogs(job: JobRecord, arrival: JobRecord, { from, to }: StateMove): Promise<void> {
  for (const journal of job.previous ? journalsOf(from, job.jobId, job.previous) : []) {
    await journal.sealUnsettled();
    const original = { store: from, generation: journal.address.generation };
    await copySealedLog(original, { store: to, generation: arrival.previous!.generation }, journal.address.subtask);
  }
}

/** Fences any running instance and moves the state. False if it had been moved there already. */
export async function moveState(move: StateMove): Promise<boolean> {
  const { from, to, home } = move;
  await from.connect?.();
  await to.connect?.();
  await home?.connect?.('signpost');
  const [source, destination] = [new JobJournal(from), new JobJournal(to)];
  let moveId: string | undefined;
  for (;;) {
    // In this order, so that the target is changed only on the strength of a source that was read after it.
    const target = await destination.read();
    const job = await source.read();
    // Someone else has finished it, and whatever has happened since is no business of ours.
    if (moveId !== undefined && job?.move?.id !== moveId) return true;
    if (!job || job.phase === 'purged' || job.phase === 'purging') {
      throw new JobError('no-state', `There is no state in ${from.location}. Check --jobName and --stateDir.`);
    }
    moveId = job.move?.id;
    if (job.phase === 'arriving') throw stateAway(from.location, job);

    if (job.phase === 'elsewhere') {
      const hasArrived = target?.jobId === job.jobId && ['forming', 'retiring', 'active'].includes(target.phase);
      if (job.move && target?.move?.copy === job.move.copy && target?.phase === 'arriving') {
        await destination.propose({ ...target, phase: 'forming', move: undefined });
      } else if (!hasArrived) {
        // The target was read first, and another process may have got further since.
        if ((await destination.read()) !== target) continue;
        throw new JobError(
          'state-elsewhere',
          `The state is not in ${from.location}, but in ${job.location}. Give --stateDir to match.`,
        );
      } else if (!job.move) {
        return false;
      } else {
        await retire(from, job, job.previous, job);
        if (home !== to && home !== from) await keepSignpost({ ...move, logStore: to }, target);
        await source.propose({ ...job, move: undefined, previous: undefined, parallelism: 0 });
      }
    } else if (job.phase !== 'leaving') {
      checkVacant(target, job, move);
      if (job.phase === 'retiring') await retire(from, job, job.previous);
      const leaving: JobRecord = { ...job, phase: 'leaving', previous: heldLogs(job), move: { id: randomId() } };
      if (await source.propose(leaving)) moveId = leaving.move!.id;
    } else if (target?.phase === 'arriving' && target.move?.id === moveId) {
      await copyLogs(job, target, move);
      await source.propose({
        ...job,
        phase: 'elsewhere',
        move: target.move,
        location: to.location,
        profile: undefined,
      });
    } else {
      checkVacant(target, job, move);
      if (target) await retire(to, target, target.previous, target);
      await destination.propose(arrivalOf(job, target, move));
    }
  }
}
