import { addTotals, JobError, type Totals } from '@pravega-stream-tools/base';
import type { Blobs } from '../checkpoint/record-codec.ts';
import type { CheckpointRecord, Positions, SplitPosition } from '../checkpoint/subtask-records.ts';
import { anyEventFits } from './misfit-guard.ts';
import type { OpenFlow } from './open-flow.ts';
import { publishPending } from './publish.ts';
import { isDueForRenewal, renewJobRecord } from './renewal.ts';
import { keepSignpost } from './signpost.ts';
import type { Instance } from './source-context.ts';

/** A checkpoint that is staged and not yet recorded. */
export interface StagedCheckpoint {
  readonly record: CheckpointRecord;
  readonly blobs: Blobs;
  readonly added: Totals;
}

/** The four steps of a checkpoint. One checkpoint must be committed before the next is staged. */
export class Checkpointer {
  readonly #instance: Instance;
  readonly #flow: OpenFlow;
  readonly #moved = new Map<string, SplitPosition>();
  /** When the job's own record and its signpost were written, as far as this instance knows. */
  #recordsWrittenAt: number | undefined;

  constructor(instance: Instance, flow: OpenFlow) {
    this.#instance = instance;
    this.#flow = flow;
    this.#recordsWrittenAt = instance.assignment.writtenAt;
  }

  /** Notes that the flow has been given everything up to these positions. */
  advance(positions: Positions): void {
    for (const [split, position] of Object.entries(positions)) this.#moved.set(split, position);
  }

  /** Step one. No event may be written meanwhile. Undefined when there is nothing to record. */
  async stage(sourceEnded: boolean): Promise<StagedCheckpoint | undefined> {
    const { engine, assignment, journal } = this.#instance;
    const { state } = journal;
    const completedRun = (sourceEnded ? assignment.run?.id : undefined) ?? state.completedRun;
    const staged = await this.#flow.prepare();
    const snapshot = state.needsSnapshot || isDueForRenewal(state.snapshot?.writtenAt, engine.clock.now());
    if (staged.length === 0 && this.#moved.size === 0 && completedRun === state.completedRun && !snapshot) {
      return undefined;
    }

    const added = this.#flow.takeCounted();
    const suspicion = !engine.onError && !state.totals.eventsIn && this.#flow.badEvents.suspectSettings(added);
    if (suspicion && !(await anyEventFits(this.#instance))) {
      await this.#flow.discard(staged);
      throw suspicion;
    }

    const record: CheckpointRecord = {
      type: 'checkpoint',
      snapshotOf: snapshot ? journal.holder : undefined,
      positions: Object.fromEntries(snapshot ? [...state.positions, ...this.#moved] : this.#moved),
      staged,
      totals: addTotals(state.totals, added),
      completedRun,
      time: engine.clock.now(),
    };
    this.#moved.clear();
    return { record, blobs: snapshot ? this.#flow.states.snapshot() : this.#flow.states.takeChanges(), added };
  }

  /** Steps two to four. Events may be written meanwhile. */
  async commit(checkpoint: StagedCheckpoint | undefined): Promise<void> {
    const { journal, observer } = this.#instance;
    await this.#renewRecords();
    if (!checkpoint) {
      // An idle instance writes nothing, so it has to look in order to learn that it was replaced.
      await journal.checkHeld();
      return observer.notify({ type: 'checkpoint-done' });
    }
    await journal.append(checkpoint.record, checkpoint.blobs);
    const failure = journal.state.pending && (await publishPending(journal, this.#flow, 'stop'));
    // Later events have already changed the stages' state, so recovery has to deal with it, from the log.
    if (failure) throw new JobError('not-published', failure.reason, { retryable: true });
    if (checkpoint.record.snapshotOf) await journal.trim();
    journal.state.blobs.clear();
    observer.notify({ type: 'checkpoint-done', added: checkpoint.added });
  }

  async #renewRecords(): Promise<void> {
    const { engine } = this.#instance;
    if (!isDueForRenewal(this.#recordsWrittenAt, engine.clock.now())) return;
    const job = await renewJobRecord(engine);
    if (job) await keepSignpost(engine, job);
    this.#recordsWrittenAt = job?.writtenAt ?? engine.clock.now();
  }
}
