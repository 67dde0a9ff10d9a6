import { addTotals } from '@pravega-stream-tools/base';
import { journalsOf } from '../checkpoint/subtask-journal.ts';
import type { SubtaskState } from '../checkpoint/subtask-state.ts';
import type { Instance } from './source-context.ts';

const POLL_INTERVAL_MS = 250;
/** Beyond one checkpoint interval, the time that the other subtasks have to start and to record what they read. */
const GRACE_MS = 20_000;

function hasGoodEvents(subtasks: readonly SubtaskState[]): boolean {
  const totals = addTotals(...subtasks.map((state) => state.recordedTotals));
  const { eventsIn = 0, deadLetters = 0, skipped = 0, duplicates = 0 } = totals;
  return eventsIn > deadLetters + skipped + duplicates;
}

/**
 * Whether any event of the whole job has fitted, for a subtask whose own have not. It waits for each other subtask to
 * record a checkpoint, or to say that it is in the same plight. One that stays silent has had no event.
 */
export async function anyEventFits({ engine, assignment, journal, observer }: Instance): Promise<boolean> {
  const { clock, logStore, stop } = engine;
  const peers = journalsOf(logStore, assignment.jobId, assignment).filter(
    ({ address }) => address.subtask !== journal.address.subtask,
  );
  // What a subtask said before this process began may be about other events or settings.
  const hasSpoken = (state: SubtaskState): boolean =>
    (state.misfitAt ?? -1) >= (assignment.joinedAt ?? 0) ||
    (assignment.run !== undefined && state.completedRun === assignment.run.id);
  let deadline = clock.now() + engine.checkpointIntervalMs + GRACE_MS;
  for (;;) {
    const states = await Promise.all(peers.map((peer) => peer.refresh()));
    if (hasGoodEvents(states)) return true;
    if (peers.length > 0 && journal.state.misfitAt === undefined) {
      await journal.append({ type: 'misfit', time: clock.now() });
      observer.log.info("None of this subtask's first events fits. Waiting to see whether another's do.");
    }
    if (states.every(hasSpoken) || clock.now() >= deadline) return false;
    if (stop.aborted) deadline = Math.min(deadline, clock.now() + GRACE_MS);
    await clock.sleep(POLL_INTERVAL_MS);
    await journal.checkHeld();
  }
}
