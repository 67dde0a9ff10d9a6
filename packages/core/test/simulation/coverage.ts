import { expect } from 'vitest';
import { runSchedules } from './schedule.ts';

const STEPS = ['createExclusive', 'stage', 'publish', 'commit', 'release', 'delete', 'removeStale'];
const TROUBLES = [
  ...STEPS.flatMap((step) => [`crash before ${step}`, `crash after ${step}`]),
  'lost reply',
  'freeze',
  'scale',
  'rescale',
  'purge',
  'move',
  'move finished later',
  'state-moving',
  'state-elsewhere',
  'partial replay',
  "another subtask's schema taken",
  'table compacted',
  'snapshots expired',
  'commit marked as lost',
  'taken over',
  'name taken',
  'recorded transaction lost',
];

/** Runs the first schedules, and requires that they met every kind of trouble at least `times` times. */
export async function expectSoundSchedules(count, times) {
  const happened = await runSchedules(1, count);
  for (const trouble of TROUBLES) expect(happened[trouble], trouble).toBeGreaterThanOrEqual(times);
}
