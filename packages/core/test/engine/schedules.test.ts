// Single schedules, in virtual time, that the seeded simulation does not draw.

import { batchOf, eventAt, JobError, silentReporter } from '@pravega-stream-tools/base';
import { MemoryStorage } from '@pravega-stream-tools/storage';
import { describe, expect, test } from 'vitest';
import { FileLogStore } from '../../src/checkpoint/stores/file-log-store.ts';
import { joinJob } from '../../src/engine/job-membership.ts';
import { purgeJob } from '../../src/engine/purge.ts';
import { runSubtask } from '../../src/engine/subtask.ts';
import { segmentSource } from '../../src/sources/stream/segment-source.ts';
import { SimulatedProcess, World } from '../simulation/world.ts';

const MINUTE = 60_000;
const passing = () => new JobError('storage-full', 'The disk is full.', { retryable: true });

/** A job over two lists of events, `0` and `1`, whose sinks do as `hooks` say. */
function setUp(lists, sinkNames = ['only']) {
  const world = new World(1);
  const { clock, stop } = new SimulatedProcess(world, {});
  const storage = new MemoryStorage();
  const published = Object.fromEntries([...sinkNames, 'dead'].map((name) => [name, []]));
  const hooks = {};
  const notices = [];
  const done = new Set();
  let nextId = 0;

  const sink = (name) => {
    let [written, context] = [[], undefined];
    return {
      name,
      async open(given) {
        context = given;
      },
      write(batch) {
        hooks.write?.();
        for (let i = 0; i < batch.count; i++) {
          const text = eventAt(batch, i).toString();
          if (text === 'bad') context.reject(batch, i, 'it is bad');
          else written.push(text);
        }
      },
      async prepare() {
        if (written.length === 0) return undefined;
        hooks.prepare?.();
        return { id: `${name}${nextId++}`, events: written.splice(0) };
      },
      async publish({ id, events }) {
        const outcome = hooks.publish?.(id);
        if (outcome) return { outcome, reason: 'it is gone' };
        if (!done.has(id)) published[name].push(...events);
        done.add(id);
        return { outcome: 'published' };
      },
      close: async () => {},
    };
  };
  const source = {
    identity: 'lists',
    ownerOf: (split, parallelism) => Number(split) % parallelism,
    async *read(context) {
      const { positions, until, subtask, parallelism } = context;
      await hooks.beforeRead?.(context);
      for (let split = subtask; split < lists.length; split += parallelism) {
        const [from, to] = [positions[split]?.at ?? 0, until ? (until[split]?.at ?? 0) : lists[split].length];
        if (to > from) yield { batch: batchOf(lists[split].slice(from, to)), positions: { [split]: { at: to } } };
      }
      await hooks.afterRead?.(context);
    },
  };
  const engine = {
    source,
    logStore: new FileLogStore(storage, 'state'),
    createFlow: () => ({ sinks: sinkNames.map(sink) }),
    createDeadLetterSink: () => sink('dead'),
    checkpointIntervalMs: MINUTE,
    onUnknownOutcome: 'stop',
    stop: stop.signal,
    clock,
    observe: () => ({ ...silentReporter, notify: ({ type }) => notices.push(type) }),
  };

  /** Gives `done`, an error's code, or undefined if the work has not ended within that time. */
  const outcomeOf = async (work, ms = 10 * MINUTE) => {
    let outcome;
    work.then(
      () => (outcome = 'done'),
      (error) => (outcome = error.code ?? error),
    );
    await world.runUntil(() => outcome !== undefined, world.now + ms);
    return outcome;
  };
  const start = async (parallelism = 1, changes = {}) => {
    const subtasks = Array.from({ length: parallelism }, (_, subtask) => subtask);
    const changed = { ...engine, ...changes };
    const assignment = await joinJob(changed, { parallelism, subtasks, log: silentReporter.log });
    for (const subtask of assignment ? subtasks : []) await runSubtask(changed, assignment, subtask);
  };
  const deleteState = (folder) => {
    for (const path of storage.files.keys()) if (path.startsWith(folder)) storage.files.delete(path);
  };
  const run = (...args) => outcomeOf(start(...args));
  return { world, clock, stop, engine, hooks, notices, published, storage, outcomeOf, start, run, deleteState };
}

describe('a failure that keeps coming back', () => {
  test('makes a checkpoint due, although no interval ever passes', async () => {
    const { hooks, notices, run } = setUp([['a']]);
    hooks.write = () => {
      throw passing();
    };
    expect(await run()).toBeUndefined();

    expect(notices).toContain('checkpoint-due');
    expect(notices).not.toContain('checkpoint-done');
  });

  test('does not keep the job from publishing, when it comes within every interval', async () => {
    const { hooks, clock, published, run } = setUp([['a']]);
    let openedAt;
    hooks.beforeRead = () => (openedAt = clock.now());
    hooks.afterRead = () => clock.sleep(60 * MINUTE);
    // As when a server drops an upload that has been silent for a while.
    hooks.prepare = () => {
      if (clock.now() - openedAt > MINUTE / 2) throw passing();
    };
    await run();

    expect(published.only).toEqual(['a']);
  });

  test('takes no early checkpoint of an output that is one whole', async () => {
    const { hooks, clock, notices, published, run } = setUp([['a']]);
    hooks.write = () => {
      hooks.write = undefined;
      throw passing();
    };
    hooks.afterRead = () => clock.sleep(60 * MINUTE);
    await run(1, { checkpointOnlyAtEnd: true });

    expect(published.only).toEqual([]);
    expect(notices).not.toContain('checkpoint-due');
  });

  test('is not retried without a pause after a signal', async () => {
    const { hooks, stop, start, outcomeOf } = setUp([['a']]);
    let attempts = 0;
    hooks.publish = () => {
      stop.abort();
      throw ++attempts < 100 ? passing() : new JobError('too-many-attempts', '');
    };

    expect(await outcomeOf(start(), 10_000)).toBeUndefined();
  });
});

test('a replay that waits for a subtask whose log has been retired is a takeover', async () => {
  const { hooks, clock, published, start, run, outcomeOf } = setUp([['a'], []], ['first', 'second']);
  hooks.publish = (id) => id === 'second1' && 'lost';
  hooks.beforeRead = async ({ until, takeOver }) => {
    if (!until) return;
    hooks.beforeRead = undefined;
    await clock.sleep(5 * MINUTE);
    while (!(await takeOver('1'))) await clock.sleep(1000);
  };
  const frozen = start(2);
  await outcomeOf(frozen, MINUTE);
  expect(await run(1)).toBe('done');

  expect(await outcomeOf(frozen)).toBe('taken-over');
  expect(published).toEqual({ first: ['a'], second: ['a'], dead: [] });
});

test('a purge never replays another input into the output', async () => {
  const { hooks, engine, published, run, outcomeOf } = setUp([['a']], ['first', 'second']);
  hooks.publish = (id) => id === 'second1' && 'unknown';
  expect(await run()).toBe('unknown-outcome');
  hooks.publish = (id) => id === 'second1' && 'lost';
  const source = { ...setUp([['from elsewhere']]).engine.source, identity: 'other lists' };

  expect(await outcomeOf(purgeJob({ ...engine, source }))).toBe('replay-needed');
  expect(await outcomeOf(purgeJob(engine))).toBe('done');
  expect(published.second).toEqual(['a']);
});

test.each([1, 2])('a process that is stopped while it starts with %i subtasks takes nothing over', async (count) => {
  const { engine, storage, run } = setUp([['a']]);
  await run(1);
  const before = [...storage.files.keys()];
  const stop = new AbortController();
  await run(count, { stop: stop.signal, source: { ...engine.source, connect: async () => stop.abort() } });

  expect([...storage.files.keys()]).toEqual(before);
});

test('bad events in a new subtask do not stop a job that has had good ones', async () => {
  const lists = [['good'], []];
  const { published, run } = setUp(lists);
  await run(1);
  lists[1].push(...Array(10).fill('bad'));

  expect(await run(2)).toBe('done');
  expect(published.dead).toHaveLength(10);
});

describe('damaged state does not pass for a takeover', () => {
  test('when it is deleted under a running job', async () => {
    const { hooks, deleteState, run } = setUp([['a']]);
    hooks.write = () => deleteState('state/');

    expect(await run()).toBe('state-damaged');
  });

  test("when the job's own record is deleted after a change of parallelism", async () => {
    const { deleteState, run } = setUp([['a']]);
    await run(1);
    await run(2);
    deleteState('state/job/');

    expect(await run(1)).toBe('state-damaged');
  });
});

test.each([
  ['before the start', 5n],
  ['past the end of its segment', 25n],
])('an end cut %s is refused', async (_, offset) => {
  const { clock, run } = setUp([]);
  const stream = {
    name: 'scope/stream',
    connect: async () => {},
    activeSegments: async () => ['0.0'],
    extent: async () => ({ start: 10n, end: 20n, sealed: false }),
    read: () => ({ [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) }),
  };
  const [start, end] = [new Map([['0.0', 10n]]), new Map([['0.0', offset]])];
  const source = segmentSource({ stream, start, end, onTruncation: 'stop', readAheadBytes: 2 ** 20, clock });

  expect(await run(1, { source })).toBe('bad-cut');
});
