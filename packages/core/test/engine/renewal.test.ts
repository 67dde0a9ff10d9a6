import { batchOf, silentReporter } from '@pravega-stream-tools/base';
import { MemoryStorage } from '@pravega-stream-tools/storage';
import { expect, test } from 'vitest';
import { JobJournal } from '../../src/checkpoint/job-journal.ts';
import { readStoredJob } from '../../src/checkpoint/stored-job.ts';
import { FileLogStore } from '../../src/checkpoint/stores/file-log-store.ts';
import { joinJob } from '../../src/engine/job-membership.ts';
import { runSubtask } from '../../src/engine/subtask.ts';
import { SimulatedProcess, World } from '../simulation/world.ts';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

test.each([
  ['an idle job', HOUR_MS, Number.POSITIVE_INFINITY],
  ['a busy job', HOUR_MS, HOUR_MS],
  ['a job with a checkpoint a week', 7 * DAY_MS, Number.POSITIVE_INFINITY],
])('%s outlives a rule that deletes whatever is over a day old', async (_, checkpointIntervalMs, pauseMs) => {
  const world = new World(1);
  const process = new SimulatedProcess(world, {});
  const storage = new MemoryStorage();
  const createExclusive = storage.createExclusive.bind(storage);
  storage.createExclusive = (path, bytes) => {
    world.after(DAY_MS + 1, () => storage.files.delete(path));
    return createExclusive(path, bytes);
  };
  let events = 0;
  const engine = {
    source: {
      identity: 'input',
      ownerOf: () => 0,
      async *read({ signal }) {
        for (; !signal.aborted; await process.sleep(pauseMs, signal)) {
          yield { batch: batchOf(['event']), positions: { only: { at: ++events } } };
        }
      },
    },
    logStore: new FileLogStore(storage, 'state'),
    home: new FileLogStore(storage, 'home'),
    createFlow: () => ({}),
    checkpointIntervalMs,
    stop: process.stop.signal,
    clock: process.clock,
    observe: () => ({ ...silentReporter, notify: () => {} }),
  };
  const running = runSubtask(engine, await joinJob(engine, { parallelism: 1, subtasks: [0], ...silentReporter }), 0);
  world.after(30.2 * DAY_MS, () => process.stop.abort());
  await world.runUntil(() => process.stop.signal.aborted, Number.POSITIVE_INFINITY);
  await running;

  expect((await readStoredJob(engine.logStore)).positions).toEqual({ only: { at: events } });
  expect(await new JobJournal(engine.home).read()).toMatchObject({ phase: 'elsewhere', location: 'memory:/state' });
});
