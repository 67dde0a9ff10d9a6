import { batchOf, eventAt } from '@pravega-stream-tools/base';
import { MemoryLogStore } from '@pravega-stream-tools/core';
import { describe, expect, test } from 'vitest';
import { defineJob } from '../../src/job/job-definition.ts';
import { runJob } from '../../src/job/run-job.ts';

/** A job over a list of events whose sinks rule on each publish as a test tells them to. */
function setUp(events, sinkNames = ['only']) {
  const logStore = new MemoryLogStore();
  const published = Object.fromEntries([...sinkNames, 'dead'].map((name) => [name, []]));
  const verdicts = {};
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
        for (let i = 0; i < batch.count; i++) {
          const text = eventAt(batch, i).toString();
          if (text === 'bad') context.reject(batch, i, 'it is bad');
          else written.push(text);
        }
      },
      prepare: async () => (written.length > 0 ? { id: `${name}${nextId++}`, events: written.splice(0) } : undefined),
      async publish({ id, events }, { skipUnknown }) {
        if (verdicts[id])
          return skipUnknown ? { outcome: 'published' } : { outcome: verdicts[id], reason: 'it is gone' };
        if (!done.has(id)) published[name].push(...events);
        done.add(id);
        return { outcome: 'published' };
      },
      close: async () => {},
    };
  };
  const source = {
    identity: 'a list',
    ownerOf: () => 0,
    async *read({ positions, until }) {
      const [from, to] = [positions.list?.at ?? 0, until?.list.at ?? events.length];
      if (to > from) yield { batch: batchOf(events.slice(from, to)), positions: { list: { at: to } } };
    },
  };
  const parts = {
    source,
    logStore,
    createFlow: () => ({ sinks: sinkNames.map(sink) }),
    createDeadLetterSink: () => sink('dead'),
  };
  const job = defineJob({ name: 'job', summary: '', examples: [], options: {}, assemble: async () => parts });
  return { published, verdicts, logStore, run: (flags?) => runJob(job, flags) };
}

describe('staged output that is gone', () => {
  test.each(['first0', 'second1'])('is written again when it is known to be lost: %s', async (lost) => {
    const { run, verdicts, published } = setUp(['a', 'b'], ['first', 'second']);
    verdicts[lost] = 'lost';
    await run();

    expect(published).toEqual({ first: ['a', 'b'], second: ['a', 'b'], dead: [] });
  });

  test('dead letters are written again without the events around them', async () => {
    const { run, verdicts, published } = setUp(['a', 'bad']);
    verdicts.dead1 = 'lost';
    await run();

    expect(published.only).toEqual(['a']);
    expect(published.dead.map(JSON.parse)).toEqual([
      { reason: 'it is bad', position: 'event 1', eventBase64: btoa('bad') },
    ]);
  });

  test.each([
    ['replay', ['a', 'later']],
    ['skip', ['later']],
  ])('stops the job when its fate is unknown, until the operator says %s', async (onUnknownOutcome, expected) => {
    const events = ['a'];
    const { run, verdicts, published } = setUp(events);
    verdicts.only0 = 'unknown';
    await expect(run()).rejects.toThrow(/--onUnknownOutcome replay .* --onUnknownOutcome skip/);
    await expect(run()).rejects.toMatchObject({ code: 'unknown-outcome' });
    events.push('later');
    await run({ onUnknownOutcome });

    expect(published.only).toEqual(expected);
  });
});

describe('bad events', () => {
  const bad = (count) => Array(count).fill('bad');

  test('ten of them and no good one stop a first checkpoint, unless --onError is given', async () => {
    const { run, published } = setUp(bad(10));
    await expect(run()).rejects.toThrow('probably wrong. The first reason: it is bad (event 0)');
    expect(published.dead).toEqual([]);

    expect(await run({ onError: 'dead-letter' })).toMatchObject({ deadLetters: 10 });
  });

  test('nine of them, or a good one, or a later checkpoint, do not', async () => {
    expect(await setUp(bad(9)).run()).toMatchObject({ deadLetters: 9 });
    const events = [...bad(10), 'good'];
    const { run } = setUp(events);
    expect(await run()).toMatchObject({ deadLetters: 10 });
    events.push(...bad(10));
    expect(await run()).toMatchObject({ deadLetters: 10 });
  });

  test('--onError fail publishes nothing past the last checkpoint, and skip goes on', async () => {
    const { run, published } = setUp(['a', 'bad', 'b']);
    await expect(run({ onError: 'fail' })).rejects.toThrow('The event at event 1 cannot be processed: it is bad');
    expect(published.only).toEqual([]);

    expect(await run({ onError: 'skip' })).toMatchObject({ skipped: 1 });
    expect(published).toEqual({ only: ['a', 'b'], dead: [] });
  });
});

test('the log stays short, also when the job only ever restarts', async () => {
  const { run, logStore } = setUp(['a']);
  for (let start = 0; start < 100; start++) await run();

  expect((await logStore.log('g1-s0').read()).length).toBeLessThan(20);
});
