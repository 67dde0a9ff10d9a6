import { TakenOverError } from '@pravega-stream-tools/base';
import type { Generation } from './job-journal.ts';
import type { LogStore } from './log-store.ts';
import type { Blobs } from './record-codec.ts';
import { RecordLog } from './record-log.ts';
import { damagedState } from './state-errors.ts';
import type { CheckpointRecord, Holder, SubtaskRecord } from './subtask-records.ts';
import { SubtaskState } from './subtask-state.ts';

export interface SubtaskAddress {
  readonly jobId: string;
  readonly generation: number;
  readonly subtask: number;
}

export const subtaskLogName = (generation: number, subtask: number): string => `g${generation}-s${subtask}`;

/** One subtask's log, as one instance reads and writes it. Make one call at a time. */
export class SubtaskJournal {
  readonly address: SubtaskAddress;
  readonly state = new SubtaskState();
  readonly #log: RecordLog<SubtaskRecord>;
  /** This instance's fence, once it has taken the log. */
  #held: Holder | undefined;

  constructor(store: LogStore, { jobId, generation, subtask }: SubtaskAddress) {
    this.address = { jobId, generation, subtask };
    this.#log = new RecordLog(store.log(subtaskLogName(generation, subtask)));
  }

  get holder(): Holder {
    if (!this.#held) throw new Error('The log has not been fenced.');
    return this.#held;
  }

  /** Writes the first record. It does nothing if someone else has, since they worked from the same sealed logs. */
  async create(initial: Omit<CheckpointRecord, 'type' | 'snapshotOf' | 'staged'>, blobs: Blobs): Promise<void> {
    const snapshotOf = { jobId: this.address.jobId, fence: 0 };
    await this.#tryAppend({ type: 'checkpoint', snapshotOf, staged: [], ...initial }, blobs);
  }

  async refresh(): Promise<SubtaskState> {
    const { state } = this;
    for (const record of await this.#log.readNew()) state.apply(record);
    if (state.status === 'retired') return state;
    if (!this.#log.exists) throw damagedState(this.#log.location, 'the log is missing');
    if (!state.snapshot) throw damagedState(this.#log.location, 'some of its entries are missing');
    if (state.holder?.jobId !== this.address.jobId) {
      throw damagedState(this.#log.location, "it does not belong with the job's own record");
    }
    return state;
  }

  /**
   * Takes the log from whoever holds it. An instance that starts over passes the fence it had, so that it cannot take
   * the log back from its successor.
   */
  async fence(options: { readonly closing?: boolean; readonly onlyFrom?: Holder } = {}): Promise<void> {
    const { closing, onlyFrom } = options;
    for (;;) {
      const { status, holder: current } = await this.refresh();
      if (status !== 'open' || (current?.closing && !closing)) throw this.takenOver();
      if (onlyFrom && onlyFrom.fence !== current?.fence) throw this.takenOver();
      const holder = { jobId: this.address.jobId, fence: current!.fence + 1, closing };
      if (await this.#tryAppend({ type: 'fence', holder })) {
        this.#held = holder;
        return;
      }
    }
  }

  async append(record: SubtaskRecord, blobs?: Blobs): Promise<void> {
    if (!(await this.#tryAppend(record, blobs))) throw this.takenOver();
  }

  /** Ends the log as it stands, with any checkpoint still pending. Whoever held it can append no more. */
  async sealUnsettled(): Promise<void> {
    while ((await this.refresh()).status === 'open') await this.#tryAppend({ type: 'seal' });
  }

  /** Fails if another instance has taken the log. It writes nothing. */
  async checkHeld(): Promise<void> {
    const { status, holder } = await this.refresh();
    if (status !== 'open' || holder?.fence !== this.holder.fence) throw this.takenOver();
  }

  /** Deletes what the last confirmed snapshot made needless. */
  trim(): Promise<void> {
    return this.#log.trimBefore(this.state.snapshot!.id);
  }

  /** Leaves only a tombstone, which keeps a frozen instance from starting the log again. */
  async retire(): Promise<void> {
    for (;;) {
      const last = (await this.#log.readNew()).at(-1);
      const tombstone =
        last?.value.type === 'retire' ? last : await this.#log.append({ value: { type: 'retire' }, blobs: new Map() });
      if (tombstone) return this.#log.trimBefore(tombstone.id);
    }
  }

  async #tryAppend(value: SubtaskRecord, blobs: Blobs = new Map()): Promise<boolean> {
    const stored = await this.#log.append({ value, blobs });
    if (stored) this.state.apply(stored);
    return stored !== undefined;
  }

  takenOver(): TakenOverError {
    return new TakenOverError(
      `Another instance has taken over subtask ${this.address.subtask}, changed the parallelism, or purged or moved the job's state ` +
        `(in ${this.#log.location}), so this one stops. Nothing is lost. If both were meant to run, give each its own --jobName.`,
    );
  }
}

export function journalsOf(store: LogStore, jobId: string, { generation, parallelism }: Generation): SubtaskJournal[] {
  return Array.from({ length: parallelism }, (_, subtask) => new SubtaskJournal(store, { jobId, generation, subtask }));
}
