import type { Totals } from '@pravega-stream-tools/base';
import type { Blobs } from './record-codec.ts';
import type { StoredRecord } from './record-log.ts';
import type { CheckpointRecord, Holder, SplitPosition, SubtaskRecord } from './subtask-records.ts';

/** A snapshot is taken once the changes outweigh the last one, but not more often than this, and not less. */
const MIN_RECORDS_BETWEEN_SNAPSHOTS = 16;
const MAX_RECORDS_BETWEEN_SNAPSHOTS = 200;

/** A subtask's state as the records of its log add up. All but `pending` is as of the last confirmed checkpoint. */
export class SubtaskState {
  /** Undefined until a confirmed snapshot has been seen; the rest means nothing before that. */
  snapshot: { readonly id: string; readonly size: number; readonly writtenAt: number } | undefined;
  holder: Holder | undefined;
  status: 'open' | 'sealed' | 'retired' = 'open';
  pending: StoredRecord<CheckpointRecord> | undefined;
  positions = new Map<string, SplitPosition>();
  /** For each stage and sink state, a snapshot and the changes since. */
  blobs = new Map<string, Uint8Array[]>();
  totals: Totals = {};
  completedRun: string | undefined;
  checkpointTime = 0;
  /** See the `misfit` record. It lasts until the next fence. */
  misfitAt: number | undefined;
  #recordsSinceSnapshot = 0;
  #bytesSinceSnapshot = 0;

  /** The totals once the pending checkpoint, if there is one, is published. */
  get recordedTotals(): Totals {
    return this.pending?.value.totals ?? this.totals;
  }

  get needsSnapshot(): boolean {
    const outweighed = this.#bytesSinceSnapshot >= (this.snapshot?.size ?? 0);
    return this.#recordsSinceSnapshot >= (outweighed ? MIN_RECORDS_BETWEEN_SNAPSHOTS : MAX_RECORDS_BETWEEN_SNAPSHOTS);
  }

  apply(record: StoredRecord<SubtaskRecord>): void {
    const { value } = record;
    this.#recordsSinceSnapshot++;
    this.#bytesSinceSnapshot += record.size;
    switch (value.type) {
      case 'fence':
        this.holder = value.holder;
        this.misfitAt = undefined;
        break;
      case 'misfit':
        this.misfitAt = value.time;
        break;
      case 'checkpoint':
        this.holder = value.snapshotOf ?? this.holder;
        this.pending = { ...record, value };
        if (value.staged.length === 0) this.#confirm(new Map());
        break;
      case 'restage':
        this.pending &&= { ...this.pending, value: { ...this.pending.value, staged: value.staged } };
        break;
      case 'confirm':
        this.#confirm(record.blobs);
        break;
      case 'abandon':
        this.pending = undefined;
        break;
      case 'seal':
        this.status = 'sealed';
        break;
      case 'retire':
        this.status = 'retired';
        break;
    }
  }

  #confirm(sinkChanges: Blobs): void {
    // A trim that was cut short can leave a confirmation without its checkpoint. A snapshot follows it.
    if (!this.pending) return;
    const { id, size, value, blobs } = this.pending;
    if (value.snapshotOf) {
      this.snapshot = { id, size, writtenAt: value.writtenAt ?? value.time };
      this.positions = new Map();
      this.blobs = new Map();
      this.#recordsSinceSnapshot = 0;
      this.#bytesSinceSnapshot = 0;
    }
    for (const [split, position] of Object.entries(value.positions)) this.positions.set(split, position);
    for (const [name, bytes] of [...blobs, ...sinkChanges]) {
      this.blobs.set(name, [...(this.blobs.get(name) ?? []), bytes]);
    }
    this.totals = value.totals;
    this.completedRun = value.completedRun;
    this.checkpointTime = value.time;
    this.pending = undefined;
  }
}
