import type { Generation } from './job-journal.ts';
import type { LogStore } from './log-store.ts';
import { RecordLog } from './record-log.ts';
import { damagedState } from './state-errors.ts';
import { subtaskLogName } from './subtask-journal.ts';
import type { SubtaskRecord } from './subtask-records.ts';
import { SubtaskState } from './subtask-state.ts';

export interface SubtaskLog {
  readonly store: LogStore;
  readonly generation: Generation['generation'];
}

/**
 * Copies a sealed log from its last snapshot on, less the seal, so that the job settles what is pending in the copy.
 * Everyone copies the same records in the same order, so any number of processes may carry on with it. It stops at a
 * tombstone on either side, which shows that this was finished long ago.
 */
export async function copySealedLog(from: SubtaskLog, to: SubtaskLog, subtask: number): Promise<void> {
  const open = ({ store, generation }: SubtaskLog): RecordLog<SubtaskRecord> =>
    new RecordLog(store.log(subtaskLogName(generation, subtask)));
  const [original, copy] = [open(from), open(to)];
  const all = await original.readNew();
  const state = new SubtaskState();
  for (const record of all) state.apply(record);
  if (state.status === 'retired') return;
  if (state.status !== 'sealed' || !state.snapshot)
    throw damagedState(original.location, 'some of its entries are missing');
  const records = all.slice(
    all.findIndex(({ id }) => id === state.snapshot!.id),
    all.findIndex(({ value }) => value.type === 'seal'),
  );

  for (let copied = 0; ; ) {
    const found = await copy.readNew();
    copied += found.length;
    if (copied >= records.length || found.some(({ value }) => value.type === 'retire')) return;
    if (await copy.append(records[copied]!)) copied++;
  }
}
