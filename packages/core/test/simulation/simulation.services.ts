import { test } from 'vitest';
import { expectSoundSchedules } from './coverage.ts';

test('2,000 seeded schedules lose, repeat and reorder nothing', { timeout: 900_000 }, () =>
  expectSoundSchedules(2000, 11),
);
