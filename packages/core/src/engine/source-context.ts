import { SubtaskJournal } from '../checkpoint/subtask-journal.ts';
import type { Assignment, Engine, SubtaskObserver } from './engine.ts';
import type { OpenFlow } from './open-flow.ts';
import type { SourceContext } from './source.ts';

const FIRST_WAIT_WARNING_MS = 5_000;
const WAIT_WARNING_INTERVAL_MS = 60_000;

/** One instance of one subtask. */
export interface Instance {
  readonly engine: Engine;
  readonly assignment: Assignment;
  readonly journal: SubtaskJournal;
  readonly observer: SubtaskObserver;
}

/** Answers `takeOver` from the other subtasks' logs, which is all that subtasks know of each other. */
function watchPeers({ engine, assignment, journal, observer }: Instance, flow: OpenFlow): SourceContext['takeOver'] {
  const peers = new Map<number, SubtaskJournal>();
  const nextWarnings = new Map<string, number>();

  return async (split) => {
    const subtask = engine.source.ownerOf(split, assignment.parallelism);
    // Out of the map while in use, and kept only while waiting: it holds the peer's whole state.
    const peer = peers.get(subtask) ?? new SubtaskJournal(engine.logStore, { ...assignment, subtask });
    peers.delete(subtask);
    const state = await peer.refresh();
    // The generation is over. A replay takes no checkpoint, so it would never learn that otherwise.
    if (state.status === 'retired') throw journal.takenOver();
    if (state.positions.get(split)?.finished) {
      flow.states.merge(state.blobs, 'stage');
      nextWarnings.delete(split);
      return true;
    }
    peers.set(subtask, peer);
    const now = engine.clock.now();
    if (!nextWarnings.has(split)) nextWarnings.set(split, now + FIRST_WAIT_WARNING_MS);
    if (now >= nextWarnings.get(split)!) {
      nextWarnings.set(split, now + WAIT_WARNING_INTERVAL_MS);
      observer.log.warn(
        `Subtask ${journal.address.subtask} is waiting for subtask ${subtask} to finish segment ${split}, so that ` +
          `each key stays in order. If no process runs subtask ${subtask}, start one with --subtasks ${subtask}.`,
      );
    }
    return false;
  };
}

/** Sets a source up to read on from the log's last confirmed checkpoint. */
export function sourceContext(instance: Instance, flow: OpenFlow, signal: AbortSignal): SourceContext {
  const { assignment, journal, observer } = instance;
  return {
    log: observer.log,
    count: (name, amount) => observer.count(name, amount),
    subtask: journal.address.subtask,
    parallelism: assignment.parallelism,
    start: assignment.start,
    end: assignment.run?.end,
    positions: Object.fromEntries(journal.state.positions),
    formerOutputs: assignment.formerOutputs,
    signal,
    takeOver: watchPeers(instance, flow),
    setLag: (bytes) => observer.notify({ type: 'lag', bytes }),
  };
}
