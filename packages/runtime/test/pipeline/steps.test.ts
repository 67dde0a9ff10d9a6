import { appendFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { JobError, option } from '@pravega-stream-tools/base';
import { useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { runJob } from '../../src/job/run-job.ts';
import * as codec from '../../src/pipeline/codecs/index.ts';
import { definePipeline } from '../../src/pipeline/pipeline.ts';
import * as sink from '../../src/pipeline/sinks.ts';
import * as source from '../../src/pipeline/sources.ts';
import { collect, linesIn, parseLetter } from './support.ts';

const newFolder = useTemporaryFolders();
const run = (build, flags = {}) => runJob(definePipeline({ name: 'test', build }), flags);
const failOn = (bad) => (value) => {
  if (value === bad) throw new Error(`no ${bad}.`);
  return value;
};

describe('steps', () => {
  test('pass values on as they are, in order, whether they wait or not', async () => {
    const items = Array.from({ length: 3000 }, (_, n) => ({ n, when: new Date(n) }));
    const { values, totals } = await collect(({ read }) =>
      read(source.elements(items))
        .filter(async ({ n }) => n % 2 === 0)
        .map((item) => (item.n % 100 === 0 ? nextTurn(item) : item))
        .flatMap(function* (item) {
          yield item;
          yield undefined;
        }),
    );
    expect(values).toEqual(items.flatMap((item) => (item.n % 2 === 0 ? [item, undefined] : [])));
    expect(values[2]).toBe(items[2]);
    expect(totals).toMatchObject({ eventsIn: 3000, eventsOut: 3000 });
  });

  test('a failure in one branch keeps the whole event from every sink, and makes one dead letter', async () => {
    const file = join(newFolder(), 'in.txt');
    writeFileSync(file, 'a b\nc bad bad d\ne\n');
    const early = sink.collect();
    const { values, letters } = await collect(({ read }) => {
      const words = read(source.files(file))
        .decode(codec.text())
        .flatMap((line) => line.split(' '));
      words.to(early);
      return words.map(async (word) => failOn('bad')(word));
    });
    expect([early.values, values]).toEqual([[...'abe'], [...'abe']]);
    expect(letters).toEqual([
      { reason: 'step 3 (map) failed: no bad', position: expect.stringMatching(/line 2\b/), event: 'c bad bad d' },
    ]);
  });

  test.each([
    [
      'a generator that throws midway',
      function* () {
        yield 1;
        throw 'halfway';
      },
      /failed: halfway$/,
    ],
    [
      'a generator without end',
      function* () {
        for (;;) yield 1;
      },
      /more than 1000000 values/,
    ],
    ['text in place of a list', () => 'abc', /iterable, not a string/],
  ])('%s leaves nothing', async (_, step, reason) => {
    const { values, letters } = await collect(({ read }) =>
      read(source.elements([{ id: 2n ** 60n }, 'good'])).flatMap((value) => (value === 'good' ? [value] : step())),
    );
    expect(values).toEqual(['good']);
    expect(letters).toEqual([
      { reason: expect.stringMatching(reason), position: 'element 0', event: '{"id":1152921504606846976}' },
    ]);
  });

  test('a JobError stops the job, and a retryable one goes back to the last checkpoint', async () => {
    const throwingOnce = (error) => {
      const errors = [error];
      return collect(({ read }) =>
        read(source.elements([1, 2])).map((n) => (n === 2 && errors.length > 0 ? Promise.reject(errors.pop()) : n)),
      );
    };
    await expect(throwingOnce(new JobError('down', 'It is down.'))).rejects.toThrow('It is down.');
    const retried = await throwingOnce(new JobError('down', 'It is down.', { retryable: true }));
    expect(retried).toMatchObject({ values: [1, 2], letters: [] });
  });

  test('--onError fail names the event', async () => {
    const failing = collect(({ read }) => read(source.elements([1, 2])).map(failOn(2)), { onError: 'fail' });
    await expect(failing).rejects.toThrow('The event at element 1 cannot be processed: step 1 (map) failed: no 2.');
  });
});

describe('deduplicate', () => {
  test('tells 64-bit counters and keys apart, and remembers them across runs, new steps and a rescale', async () => {
    const folder = newFolder();
    const file = join(folder, 'in.jsonl');
    const rule = { key: ({ k }) => k, counter: ({ n }) => n };
    const pass = async (lines, before, parallelism) => {
      appendFileSync(file, lines.map(([k, n]) => `{"k":${k},"n":${n}}\n`).join(''));
      const build = ({ read }) => before(read(source.files(file)).decode(codec.json())).deduplicate(rule);
      return collect(build, { stateDir: folder, parallelism });
    };
    const big = 2n ** 62n;
    const first = await pass(
      [
        [5, big],
        [5, big + 1n],
        [5, big],
        ['"5"', -1],
        ['["a,b"]', 1],
        ['["a","b"]', 1],
      ],
      (same) => same,
      1,
    );
    expect(first.values.map(({ n }) => n)).toEqual([big, big + 1n, -1, 1, 1]);
    expect(first.totals.duplicates).toBe(1);

    const second = await pass(
      [
        [5, big + 1n],
        ['"5"', -2],
        ['"5"', 0],
        [5, 2n ** 63n],
        [5, 1.5],
        ['{}', 1],
      ],
      (events) => events.map((x) => x),
      2,
    );
    expect(second.values).toEqual([{ k: '5', n: 0 }]);
    expect(second.letters.map(({ reason }) => reason.split(', not ')[1])).toEqual([`${2n ** 63n}`, '1.5', 'an object']);
  });

  test('stops at --maxDedupMemory', async () => {
    const keys = Array.from({ length: 2000 }, (_, n) => `${n}`.padEnd(1000));
    const build = ({ read }) => read(source.elements(keys)).deduplicate({ key: (key) => key, counter: () => 1 });
    await expect(collect(build, { maxDedupMemory: '1MiB' })).rejects.toThrow(/more than --maxDedupMemory/);
  });
});

describe('file sinks', () => {
  test('state and dead letters stay with the unnamed sink when another is put before it', async () => {
    const folder = newFolder();
    const [output, extra] = [join(folder, 'main'), join(folder, 'extra')];
    const flags = { output, format: 'base64' };
    await run(({ read }) => read(source.elements(['a', 7, '\ud800'])).to(sink.files({ format: 'text' })), flags);
    await run(({ read }) => {
      const events = read(source.elements(['a', 7, '', 'b']));
      events.to(sink.files({ name: 'extra', output: extra }));
      events.to(sink.files());
    }, flags);

    expect([linesIn(output), linesIn(extra)]).toEqual([['a', 'Yg=='], ['b']]);
    expect(existsSync(join(extra, '_state'))).toBe(false);
    const letters = join(output, '_dead-letters');
    const lines = readFileSync(join(letters, readdirSync(letters)[0]), 'utf8')
      .trim()
      .split('\n');
    expect(lines.map((line) => parseLetter(line).reason)).toEqual([
      'the sink "files" failed: an event must be bytes or text, not a number; encode it first',
      'the sink "files" failed: the text holds half of a surrogate pair',
    ]);
  });
});

describe('flags', () => {
  test('a pipeline gets its own options parsed, even under a common name, and other flags as text', async () => {
    const seen = {};
    const pipeline = definePipeline({
      name: 'test',
      options: { format: option.integer({ help: 'A number.', default: '3' }) },
      build({ read, settings, parameters }) {
        Object.assign(seen, { settings, parameters });
        read(source.elements(['a'])).to(sink.files());
      },
    });
    const output = newFolder();
    await runJob(pipeline, { output, input: 'x', rate: 5, outputDir: 'y' });
    expect(seen.settings).toEqual({ format: 3 });
    expect(Object.fromEntries(seen.parameters)).toEqual({ input: 'x', rate: '5', outputDir: 'y' });
    expect(linesIn(output)).toEqual(['a']);
  });

  const one = source.elements(['a']);
  const both =
    (first, second) =>
    ({ read }) =>
      [first, second].forEach(read(one).to);
  test.each([
    [/Did you mean --parallelism\?/, ({ read }) => read(one).to(sink.log()), { paralelism: 2 }],
    [/Did you mean --output\?/, ({ read }) => read(one).to(sink.log()), { ouput: 'x' }],
    [/Did you mean --bucketFormat\?/, ({ read }) => read(one).to(sink.files({ bucketFromat: '' }))],
    [/--output is required/, ({ read }) => read(one).to(sink.files())],
    [
      /--compression must be one of none, gzip/,
      ({ read }) => read(one).to(sink.files({ output: 'x', compression: 'zstd' })),
    ],
    [
      /needs a start that is plain JSON/,
      ({ read }) => read(source.resumable({ name: 'x', start: new Date(), read: () => [] })).to(sink.log()),
    ],
    [
      /for dead letters needs a name/,
      ({ read, sendDeadLettersTo }) => [read(one).to(sink.files()), sendDeadLettersTo(sink.files())],
      { output: 'x' },
    ],
    [/copy a\/b onto itself/, ({ read }) => read(source.stream('a/b')).to(sink.stream({ 'output-stream': 'a/b' }))],
    [/Did you mean --scope\?/, ({ read }) => read(one).to(sink.log()), { scop: 'x' }],
    [/needs a source and a sink/, ({ read }) => read(one)],
    [/reads one source/, ({ read }) => [read(one), read(one)]],
    [/takes no --input-file/, ({ read }) => read(one).to(sink.log()), { 'input-file': 'x' }],
    [/takes a codec, not a promise. Put await/, ({ read }) => read(one).encode(Promise.resolve(codec.text()))],
    [/to\(\) takes a sink.*not a function/, ({ read }) => read(one).to(sink.files)],
    [/cannot be built: oops/, () => Promise.reject(new Error('oops'))],
    [/this pipeline has 2 such/, both(sink.files({ output: 'x' }), sink.files({ output: 'y' }))],
    [/this pipeline has 0 such/, both(sink.files({ name: 'x', output: 'x' }), sink.log())],
    [/needs its own "output"/, both(sink.files(), sink.files({ name: 'y' })), { output: 'x' }],
  ])('refuses with %s', async (message, build, flags = {}) => {
    await expect(run(build, flags)).rejects.toMatchObject({ exitCode: 2, message: expect.stringMatching(message) });
  });

  test("a pipeline may not declare one of the engine's flags", () => {
    const options = { parallelism: option.text({ help: '' }) };
    expect(() => definePipeline({ name: 'test', options, build() {} })).toThrow('Every job has --parallelism.');
  });
});
