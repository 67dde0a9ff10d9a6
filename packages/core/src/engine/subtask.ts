import {
  Backoff,
  type BackoffPolicy,
  isRetryable,
  JobError,
  messageOf,
  TakenOverError,
} from '@pravega-stream-tools/base';
import { checkNotDamaged } from '../checkpoint/stored-job.ts';
import { SubtaskJournal } from '../checkpoint/subtask-journal.ts';
import type { Holder } from '../checkpoint/subtask-records.ts';
import type { Assignment, Engine } from './engine.ts';
import { EventLoop } from './event-loop.ts';
import { OpenFlow } from './open-flow.ts';
import { settlePending } from './settle.ts';
import type { Instance } from './source-context.ts';

const RESTART_BACKOFF: BackoffPolicy = { firstMs: 200, maxMs: 30_000 };
const MAX_RESTART_DELAY_WHEN_STOPPING_MS = 1_000;
/** Soon, so that a failure that comes back within every interval still lets something be published. */
const CHECKPOINT_AFTER_RESTART_MS = 5_000;
/** The log may be out of reach, and the first failure still has to be reported. */
const SECOND_LOOK_MS = 10_000;

/** What a look at the log fails with, if it fails soon. */
async function failureOf(look: Promise<void>, { clock }: Engine): Promise<unknown> {
  const looked = new AbortController();
  const found = await Promise.race([look.catch((error: unknown) => error), clock.sleep(SECOND_LOOK_MS, looked.signal)]);
  looked.abort();
  return found;
}

/**
 * Runs `work` for an instance that holds its log. A successor removes its predecessor's staging, which the
 * predecessor meets as all sorts of errors; those are reported as the takeover that they are.
 */
export async function whileHolding(instance: Instance, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (error instanceof TakenOverError) throw error;
    const found = await failureOf(instance.journal.checkHeld(), instance.engine);
    throw found instanceof TakenOverError ? found : error;
  }
}

async function recoverAndRun(instance: Instance, firstIntervalMs: number): Promise<void> {
  const { engine, journal, observer } = instance;
  await settlePending(instance);
  await OpenFlow.using(engine, journal, observer, async (flow) => {
    const { state } = journal;
    for (const name of instance.assignment.isProfileNew ? flow.states.unclaimed(state.blobs) : []) {
      observer.log.warn(
        `The stored state ${JSON.stringify(name)} is not used with these settings, and will be dropped.`,
      );
    }
    if (flow.states.hasStageState && instance.assignment.parallelism > 1 && journal.address.subtask === 0) {
      observer.log.warn(
        'With --parallelism above 1, deduplication holds only if all events of one key share a routing key.',
      );
    }
    // The stages hold it now, and it can be large.
    state.blobs.clear();
    await flow.removeStale();
    if (state.totals.eventsIn) observer.log.info(`Resuming after ${state.totals.eventsIn} events.`);
    observer.notify({ type: 'ready' });
    await new EventLoop(instance, flow).run(firstIntervalMs);
    await flow.finish(engine.stop);
    // An older instance may have staged more before it noticed that it was replaced.
    await flow.removeStale();
  });
}

async function runWithRestarts(engine: Engine, assignment: Assignment, subtask: number): Promise<void> {
  const observer = engine.observe(subtask);
  let held: Holder | undefined;
  const backoff = new Backoff(RESTART_BACKOFF);
  let firstIntervalMs = engine.checkpointIntervalMs;
  for (;;) {
    const journal = new SubtaskJournal(engine.logStore, { ...assignment, subtask });
    const instance = { engine, assignment, journal, observer };
    await journal.fence({ onlyFrom: held });
    held = journal.holder;
    const checkpointTime = journal.state.checkpointTime;
    try {
      return await whileHolding(instance, () => recoverAndRun(instance, firstIntervalMs));
    } catch (error) {
      if (!isRetryable(error)) throw error;
      const madeProgress = journal.state.checkpointTime !== checkpointTime;
      if (madeProgress) backoff.reset();
      const delayMs = backoff.next();
      observer.count('retries', 1);
      observer.log.warn(`${messageOf(error).replace(/\.$/, '')}. Going back to the last checkpoint.`);
      // A subtask that keeps starting over never reaches its interval, and would pass for healthy.
      if (!engine.checkpointOnlyAtEnd) observer.notify({ type: 'checkpoint-due' });
      firstIntervalMs = Math.min(firstIntervalMs, CHECKPOINT_AFTER_RESTART_MS);
      if (engine.stop.aborted) await engine.clock.sleep(Math.min(delayMs, MAX_RESTART_DELAY_WHEN_STOPPING_MS));
      else await engine.clock.sleep(delayMs, engine.stop);
    }
  }
}

/** Takes a subtask over and runs it to its end, going back to the last checkpoint after a passing failure. */
export async function runSubtask(engine: Engine, assignment: Assignment, subtask: number): Promise<void> {
  try {
    await runWithRestarts(engine, assignment, subtask);
  } catch (error) {
    if (!(error instanceof TakenOverError)) throw error;
    // Deleted state refuses an append just as a successor does, but then nobody carries on.
    const found = await failureOf(checkNotDamaged(engine.logStore, { ...assignment, subtask }), engine);
    throw found instanceof JobError && found.code === 'state-damaged' ? found : error;
  }
}
