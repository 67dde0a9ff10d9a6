import { mkdirSync, readdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatStreamCut } from '@pravega-stream-tools/pravega';
import {
  linesIn,
  runToEnd,
  startJob,
  usePravega,
  useStreams,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { errorOf, fileJob, warningsOf } from '../support/file-job.ts';

const pravega = await usePravega();
const newStream = useStreams(pravega.controllerUri);
const newFolder = useTemporaryFolders();
const record = (fields, name = 'R') => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
const schema = (fields, name = 'R') => ({ avroSchema: JSON.stringify(record(fields, name)) });
const csv = (fields) => ({ format: 'csv', ...schema(fields) });
const nested = (type) => schema({ n: 'long', at: ['null', record({ x: type }, 'At')] });
const commandFor = ({ avroSchema, format }) => (avroSchema && !format ? 'stream-to-parquet' : 'stream-to-file');

describe.concurrent('a changed setting', () => {
  test.each([
    [schema({ n: 'long' }), schema({ n: 'double' }), /the field n was long and is now double\. .*two schemas/],
    [nested('int'), nested('string'), /: the field at\.x was int and is now string\./],
    [
      schema({ n: 'long' }),
      schema({ site: 'string' }),
      /the field n is gone \(it was long\); the field site is new \(string\)/,
    ],
    [schema({ n: 'long' }), {}, /: --format was parquet and is now text\. [^.]*two kinds of file\.$/],
    [
      csv({ n: 'long', site: 'string' }),
      csv({ site: 'string', n: 'long' }),
      /order of the columns was n,site and is now site,n/,
    ],
    [
      {},
      { bucketFieldNames: 'site', compression: 'gzip' },
      /--compression was none and is now gzip; --bucketFieldNames was empty and is now site/,
    ],
    [
      { keyFieldNames: 'site', counterFieldName: 'n' },
      {},
      /the deduplication is gone .*a duplicate of an earlier event passes/,
    ],
  ])('from %j to %j goes on with one warning', async (before, after, warning) => {
    const job = fileJob(newFolder());
    job.append(2);
    await job.run(before, commandFor(before));
    job.append(2);
    const changed = await job.run(after, commandFor(after));

    // Some of the schemas leave out a field of the events, which every run warns of.
    const othersOf = (run) =>
      warningsOf(run).filter((each) => !/^The field "(n|site)" is not in the schema/.test(each));
    expect(othersOf(changed)).toEqual([expect.stringMatching(warning)]);
    expect(changed.totals.eventsOut).toBe(2);
    job.append(1);
    expect(othersOf(await job.run(after, commandFor(after)))).toEqual([]);
  });

  test('that readers do not notice gets none', async () => {
    const job = fileJob(newFolder(), {}, 'stream-to-parquet');
    job.append(2);
    await job.run(schema({ n: 'long' }));
    const harmless = {
      ...schema({ n: 'long' }, 'Renamed'),
      compression: 'zstd',
      maxPartSize: '1MiB',
      output: './out/',
    };

    expect(warningsOf(await job.run({ ...harmless, parallelism: 2 }))).toEqual([]);
  });

  test('in the text of a transform is one, and in its path is none', async () => {
    const job = fileJob(newFolder());
    for (const [name, body] of Object.entries({ a: 'event', b: 'event', c: 'null' })) {
      writeFileSync(join(job.folder, `${name}.mjs`), `export default (event) => ${body};`);
    }
    job.append(1);
    await job.run({ transform: 'a.mjs' });

    expect(warningsOf(await job.run({ transform: 'b.mjs' }))).toEqual([]);
    expect(warningsOf(await job.run({ transform: 'c.mjs' }))).toEqual([
      expect.stringMatching(/--transform was version \w+ and is now/),
    ]);
  });

  test('of a copy names the routing key, and says that a new start is ignored', async () => {
    const { stream, append, flags } = await newStream('{"k":1}');
    const copy = { ...flags, 'output-stream': `${stream}-copy`, 'input-endAtTail': true };
    const head = formatStreamCut(await stream.headCut());
    await runToEnd('stream-to-stream', { ...copy, 'input-startAtTail': true });
    await append('{"k":2}');
    const changed = await runToEnd('stream-to-stream', {
      ...copy,
      'input-startStreamCut': head,
      routingKeyFieldNames: 'k',
    });

    expect(changed.totals.eventsIn).toBe(1);
    expect(warningsOf(changed)).toEqual([
      expect.stringMatching(
        /--input-startStreamCut.* was the tail and is now segment 0.0 offset 0; the routing key.*The new start is ignored/,
      ),
    ]);
  });
});

describe.concurrent('a new --output', () => {
  test('gets a warning, and what was pending is published in the old one', async () => {
    const job = fileJob(newFolder(), { stateDir: 'state' });
    job.append(3);
    await job.crash('before publish');
    job.append(2);
    const changed = await job.run({ output: 'new' });

    expect(warningsOf(changed)).toEqual([
      expect.stringMatching(/--output was \S+out and is now \S+new\. .*the new output lacks them/),
    ]);
    expect([await job.lines('out'), await job.lines('new')]).toEqual([job.events.slice(0, 3), job.events.slice(3)]);
    expect(readdirSync(join(job.folder, 'out/_staging'))).toEqual([]);
  });

  test.each([{}, { stateDir: 'state' }])(
    'that is the old one renamed takes what was pending along, with %j',
    async (flags) => {
      const job = fileJob(newFolder(), flags);
      job.append(3);
      await job.crash('before publish');
      renameSync(join(job.folder, 'out'), join(job.folder, 'new'));
      await job.run({ output: 'new' });

      expect(await job.lines('new')).toEqual(job.events);
    },
  );

  test('that was the output before does not take its own leftovers for what is pending', async () => {
    const job = fileJob(newFolder(), { stateDir: 'state' });
    job.append(3);
    await job.crash('after prepare');
    await job.crash('before publish', { output: 'new' });
    await job.run();

    expect([await job.lines('out'), await job.lines('new')]).toEqual([[], job.events]);
  });

  test('asks about what was pending when the old one is gone', async () => {
    const job = fileJob(newFolder(), { stateDir: 'state' });
    job.append(3);
    await job.crash('before publish');
    renameSync(join(job.folder, 'out'), join(job.folder, 'hidden'));

    expect(errorOf(await job.attempt({ output: 'new' })).msg).toMatch(
      /earlier output, which cannot be used.*--onUnknownOutcome/,
    );
    await job.run({ output: 'new', onUnknownOutcome: 'replay' });
    expect(await job.lines('new')).toEqual(job.events);
  });

  test('is refused where other state has been copying the same input', async () => {
    const job = fileJob(newFolder());
    job.append(1);
    await job.run({ stateDir: 'state' });
    job.append(1);
    await job.run({ output: 'new' });

    expect(errorOf(await job.attempt({ stateDir: 'state', output: 'new' })).code).toBe('state-elsewhere');
    expect(await job.lines('new')).toEqual(job.events);
  });
});

describe.concurrent('a mistyped input', () => {
  test.each([
    ['stream', (name) => name.replace('events', 'evnets')],
    ['scope', (name) => name.replace('test-', 'tset-')],
  ])('%s gets a suggestion, and the corrected command runs', async (_, mistype) => {
    const { stream, flags } = await newStream('1', '2');
    const job = { ...flags, output: newFolder(), 'input-endAtTail': true };
    const mistyped = { ...job, 'input-stream': mistype(`${stream}`) };

    expect(warningsOf(await runToEnd('stream-to-file', mistyped))).toEqual([
      expect.stringContaining(`Did you mean ${stream}?`),
    ]);
    await runToEnd('stream-to-file', job);
    expect(await linesIn(job.output)).toEqual(['1', '2']);
    expect(errorOf(await startJob('stream-to-file', mistyped).exited).code).toBe('other-input');
  });

  test('does not make a job that started at the tail skip what has arrived since', async () => {
    const { stream, append, flags } = await newStream('before');
    const job = { ...flags, output: newFolder(), 'input-startAtTail': true, 'input-endAtTail': true };
    await runToEnd('stream-to-file', job);
    await append('since');
    await runToEnd('stream-to-file', { ...job, 'input-stream': `${stream}x` });
    await runToEnd('stream-to-file', job);

    expect(await linesIn(job.output)).toEqual(['since']);
  });

  test('stays the input once a checkpoint of it is recorded', async () => {
    const job = fileJob(newFolder());
    job.append(1);
    await job.crash('before publish');

    expect(errorOf(await job.attempt({ 'input-file': 'in' })).code).toBe('other-input');
  });
});

describe.concurrent('nothing that a job writes is its input', () => {
  test.each([
    { 'input-file': 'in/**', output: 'in/out' },
    { 'input-file': 'in/**', output: 'link/out' },
    { 'input-file': 'in', stateDir: 'in/state' },
    { 'input-file': 'link', stateDir: 'in' },
    { 'input-file': 'in/*.jsonl', output: 'in' },
  ])('%j', async (flags) => {
    const job = fileJob(newFolder(), flags);
    symlinkSync('in', join(job.folder, 'link'));
    for (let run = 0; run < 3; run++) {
      job.append(2);
      await job.run();
    }

    expect(await job.lines(flags.output)).toEqual(job.events);
  });

  test('nor is what it wrote to an earlier output or state folder', async () => {
    const job = fileJob(newFolder(), { 'input-file': 'in/**', output: 'in/old' });
    job.append(2);
    await job.run({ stateDir: 'in/state' });
    await job.tool(['state', 'move'], { stateDir: 'in/state', toStateDir: 'state' });
    job.append(2);
    await job.run({ stateDir: 'state', output: 'in/new' });

    expect(await job.lines('in/new')).toEqual(job.events.slice(2));
  });

  test('part files that were asked for are refused where the job writes such files, and read elsewhere', async () => {
    const job = fileJob(newFolder(), { 'input-file': 'out/*/part-*' });
    mkdirSync(join(job.folder, 'out/old'), { recursive: true });
    writeFileSync(join(job.folder, 'out/old/part-0-0'), 'event\n');
    expect((await job.run()).totals.eventsIn).toBe(1);

    const again = await job.attempt();
    expect([again.code, errorOf(again).msg]).toEqual([
      2,
      expect.stringMatching(/takes in \S+out\/b\/part-0-1, where this job writes/),
    ]);
  });
});

describe.concurrent('the guard against wrong settings', () => {
  function twoFiles(counter) {
    const job = fileJob(newFolder(), {
      'input-file': 'in',
      parallelism: 2,
      keyFieldNames: 'site',
      counterFieldName: counter,
    });
    job.append(100);
    // The larger file goes to the subtask that starts first.
    writeFileSync(join(job.folder, 'in/bad.jsonl'), `${'bad'.repeat(500)}\n`.repeat(10));
    return job;
  }

  test("lets one subtask's bad events pass beside another's good ones", async () => {
    expect((await twoFiles('n').run()).totals).toMatchObject({ eventsOut: 100, deadLetters: 10 });
  });

  test('stops a job in which no subtask has a good one, which then runs with the right settings', async () => {
    const job = twoFiles('m');
    expect(errorOf(await job.attempt()).code).toBe('no-event-fits');
    expect((await job.run({ counterFieldName: 'n' })).totals).toMatchObject({ eventsOut: 100, deadLetters: 10 });
  });
});
