import { once } from 'node:events';
import { useTemporaryFolders, waitFor } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { runJob } from '../../src/job/run-job.ts';
import { OPEN } from '../../src/pipeline/connectors.ts';
import { gather } from '../../src/pipeline/gather.ts';
import { definePipeline } from '../../src/pipeline/pipeline.ts';
import * as sink from '../../src/pipeline/sinks.ts';
import * as source from '../../src/pipeline/sources.ts';
import { collect } from './support.ts';

const newFolder = useTemporaryFolders();
const upTo = (end) => Array.from({ length: end }, (_, n) => n);
const sorted = (values) => values.toSorted((a, b) => a - b);

/** It changes its position in place, as users will. */
const numbers = (end, step = () => 1) =>
  source.resumable({
    name: 'numbers',
    start: { next: 0 },
    *read({ subtask, parallelism, position }) {
      while (position.next < end) {
        const value = position.next;
        position.next += step();
        if (value % parallelism === subtask) yield { value, position };
      }
    },
  });

/** A collector whose first checkpoint is lost, as an expired transaction is. */
function losingOnce(collector) {
  let lost: unknown;
  return {
    async [OPEN](context) {
      const opened = await collector[OPEN](context);
      const create = (name) => {
        const inner = opened.create(name);
        const publish = (id) => {
          lost ??= id;
          return id === lost ? { outcome: 'lost', reason: 'it expired' } : inner.publish(id);
        };
        return { ...inner, publish };
      };
      return { ...opened, create };
    },
  };
}

async function withSecondSinkLost(input, flags = {}) {
  const [first, second] = [sink.collect(), sink.collect()];
  const build = ({ read }) => [first, losingOnce(second)].forEach(read(input).to);
  await runJob(definePipeline({ name: 'test', build }), flags);
  return [first.values, second.values];
}

test('each subtask goes on from its position, and another parallelism is refused until it is put back', async () => {
  const stateDir = newFolder();
  const run = (end, parallelism) => collect(({ read }) => read(numbers(end)), { stateDir, parallelism });
  const first = await run(2500, 3);
  await expect(run(3000, 2)).rejects.toThrow(/belong to --parallelism 3.*Go back to --parallelism 3/);
  const second = await run(3000, 3);
  expect(sorted([...first.values, ...second.values])).toEqual(upTo(3000));
});

test('what a failing source gave is published, and the error names the source', async () => {
  const out = sink.collect();
  const failing = source.custom({
    name: 'flaky',
    *read() {
      yield 1;
      throw new Error('unplugged');
    },
  });
  const running = runJob(definePipeline({ name: 'test', build: ({ read }) => read(failing).to(out) }));
  await expect(running).rejects.toThrow(/^Reading the source "flaky" failed: unplugged\.$/);
  expect(out.values).toEqual([1]);
});

test('a resumable source must give positions', async () => {
  const bare = source.resumable({ name: 'bare', start: 0, read: () => [1] });
  await expect(collect(({ read }) => read(bare))).rejects.toThrow('it must yield { value, position }');
});

test.each([
  ['a resumable source', numbers(2500)],
  ['a list', source.elements(upTo(2500))],
])('%s is read again for a sink that lost its checkpoint', async (_, input) => {
  expect(await withSecondSinkLost(input)).toEqual([upTo(2500), upTo(2500)]);
});

test('a source that cannot repeat itself stops the job, unless the operator accepts the loss', async () => {
  let calls = 0;
  const wandering = numbers(10, () => (calls++ < 10 ? 1 : 3));
  await expect(withSecondSinkLost(wandering)).rejects.toThrow(/did not reach the same position/);

  const oneTime = () => {
    const values = [1, 2];
    return source.custom({ name: 'once', read: () => values.splice(0) });
  };
  await expect(withSecondSinkLost(oneTime())).rejects.toThrow(/cannot give those events again.*skip/);
  expect(await withSecondSinkLost(oneTime(), { onUnknownOutcome: 'skip' })).toEqual([[1, 2], []]);
});

test('a clean stop publishes all that a source without a position has given', async () => {
  const stop = new AbortController();
  let given = 0;
  const endless = source.custom({
    name: 'endless',
    *read() {
      for (;;) yield given++;
    },
  });
  const stopAt = (n) => n !== 3000 || stop.abort() || true;
  const { values } = await collect(({ read }) => read(endless).filter(stopAt), {}, { signal: stop.signal });
  expect(given).toBeGreaterThan(3000);
  expect(values).toEqual(upTo(given));
});

test("a slow source's value is published without waiting for the next, and a deaf one cannot hold up a stop", async () => {
  const [stop, out] = [new AbortController(), sink.collect()];
  const slow = source.custom({
    name: 'slow',
    async *read() {
      yield 'only';
      await once(new EventTarget(), 'never');
    },
  });
  const pipeline = definePipeline({ name: 'test', build: ({ read }) => read(slow).to(out) });
  const running = runJob(pipeline, { checkpointIntervalMs: 10 }, { signal: stop.signal });
  await waitFor('the value', () => out.values.length > 0);
  stop.abort();
  expect(await running).toMatchObject({ eventsOut: 1 });
});

test('a fast source is taken in batches, which are bounded in count and in bytes', async () => {
  const batchSizes = async (count, bytesEach) => {
    const items = (async function* () {
      yield* upTo(count);
    })();
    const sizes = [];
    for await (const batch of gather(items, () => bytesEach, new AbortController().signal)) sizes.push(batch.length);
    return sizes;
  };
  expect(Math.max(...(await batchSizes(50_000, 0)))).toBe(1024);
  expect(Math.max(...(await batchSizes(100, 1024 * 1024)))).toBe(4);
});
