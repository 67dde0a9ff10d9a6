import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { batchOf, resolveSettings } from '@pravega-stream-tools/base';
import { lineFormat, TextLines } from '@pravega-stream-tools/formats';
import { MemoryStorage } from '@pravega-stream-tools/storage';
import { describe, expect, test } from 'vitest';
import type { Sink } from '../../src/engine/flow.ts';
import { fileOutputIn, fileOutputOptions, openFileOutput } from '../../src/sinks/files/file-output.ts';
import { type FileSink, MAX_FILES_PER_CHECKPOINT } from '../../src/sinks/files/file-sink.ts';
import { MAX_OPEN_FILES } from '../../src/sinks/files/open-files.ts';
import { createSingleFileSink } from '../../src/sinks/files/single-file-sink.ts';
import { recordingContext, temporaryFolder, testEnvironment } from '../harness.ts';

const HOUR = '2020-05-10--18';
const MIB = 1024 * 1024;
const text = lineFormat(new TextLines(), false);

async function setUp(
  flags: Record<string, string> = {},
  {
    storage = new MemoryStorage(),
    memoryBytes = 256 * MIB,
    state = undefined as Uint8Array | undefined,
    owner = {},
  } = {},
) {
  const clock = { now: Date.parse('2020-05-10T18:59:00Z') };
  const settings = resolveSettings(fileOutputOptions, { output: 'unused', ...flags });
  const output = fileOutputIn(storage, settings, testEnvironment(memoryBytes), () => clock.now);
  const sink = output.createSink(text) as FileSink;
  const context = recordingContext(owner);
  if (state) sink.state.merge(state);
  await sink.open(context);
  const files = () => Object.fromEntries([...storage.files].map(([path, bytes]) => [path, bytes.toString()]));
  const write = (...events: string[]) => sink.write(batchOf(events));
  return { storage, output, sink, context, clock, files, write };
}

async function settle(sink: Sink, staged: Parameters<Sink['publish']>[0] | undefined) {
  if (staged === undefined) return;
  const result = await sink.publish(staged, { skipUnknown: false });
  if (result.outcome === 'renamed') return settle(sink, result.staged);
  expect(result).toEqual({ outcome: 'published' });
  await sink.release?.(staged);
}

const checkpoint = async (sink: Sink) => settle(sink, await sink.prepare());

describe('layout', () => {
  test('numbers run on across the folders of the hours, and nothing shows before it is published', async () => {
    const { sink, write, files, clock, context, storage } = await setUp({}, { owner: { subtask: 3 } });
    await write('a', 'b');
    const staged = await sink.prepare();
    expect(files()).toEqual({});
    await settle(sink, staged);
    clock.now += 60_000;
    await write('c');
    await checkpoint(sink);
    expect(await sink.prepare()).toBeUndefined();
    expect(files()).toEqual({ [`${HOUR}/part-3-0`]: 'a\nb\n', '2020-05-10--19/part-3-1': 'c\n' });
    expect(context.totals).toEqual({ eventsOut: 3, bytesOut: 6, filesOut: 2 });
    expect(storage.staging.size).toBe(0);
  });

  test('rolls within a batch, and gives an event that is too large a file of its own', async () => {
    const { sink, write, files } = await setUp({ maxPartSize: '8', bucketFormat: '', partSuffix: '.txt' });
    await write('aaa', 'bbb', 'ccc', 'a long event', 'd');
    await write('e');
    await checkpoint(sink);
    expect(files()).toEqual({
      'part-0-0.txt': 'aaa\nbbb\n',
      'part-0-1.txt': 'ccc\n',
      'part-0-2.txt': 'a long event\n',
      'part-0-3.txt': 'd\ne\n',
    });
  });

  test('a new job numbers after the part files there are, and an old one from its counter', async () => {
    const first = await setUp();
    for (const path of ['old/part-0-41.gz', 'old/part-1-90', '_trash/part-0-70', 'old/partial-0-80']) {
      first.storage.files.set(path, Buffer.from('x'));
    }
    await first.write('a');
    await checkpoint(first.sink);
    expect(first.files()[`${HOUR}/part-0-42`]).toBe('a\n');

    const second = await setUp({}, { state: first.sink.state.snapshot() });
    await second.write('b');
    await checkpoint(second.sink);
    expect(second.files()).toEqual({ [`${HOUR}/part-0-43`]: 'b\n' });
  });

  test('dead letters that an older version left pending are found in the output after --deadLetterDir is given', async () => {
    const [output, deadLetterDir] = [await temporaryFolder(), await temporaryFolder()];
    const open = async (flags) => {
      const settings = resolveSettings(fileOutputOptions, { output, ...flags });
      const sink = (await openFileOutput(settings, testEnvironment())).createDeadLetterSink();
      await sink.open(recordingContext());
      return sink;
    };
    const old = await open({});
    await old.write(batchOf(['a letter']));
    const { version, files } = await old.prepare();
    await settle(await open({ deadLetterDir }), { version, files });
    expect(await readFile(join(output, '_dead-letters/dead-letters-0-0.jsonl'), 'utf8')).toBe('a letter\n');
  });

  test('dead letters have their own names and are not counted as output', async () => {
    const { output, files } = await setUp();
    const [sink, context] = [output.createDeadLetterSink(), recordingContext()];
    await sink.open(context);
    await sink.write(batchOf(['{"reason":"x"}']));
    await checkpoint(sink);
    expect(files()).toEqual({ '_dead-letters/dead-letters-0-0.jsonl': '{"reason":"x"}\n' });
    expect(context.totals).toEqual({});
  });

  test('two sinks of a job share one output without a clash', async () => {
    const { output, sink, write, files } = await setUp({}, { storage: new MemoryStorage({ canRetarget: false }) });
    const other = output.createSink(text, 'other');
    await other.open(recordingContext());
    await write('a');
    await other.write(batchOf(['b']));
    await checkpoint(sink);
    await checkpoint(other);
    expect(files()).toEqual({ [`${HOUR}/part-0-0`]: 'a\n', [`${HOUR}/part-0-1`]: 'b\n' });
  });
});

describe('publishing', () => {
  const foreign = Buffer.from('foreign');

  test('a taken name moves that file and all later ones, those of the next checkpoint too', async () => {
    const { sink, write, files, storage } = await setUp({ maxPartSize: '2', bucketFormat: '' });
    await write('a', 'b', 'c');
    const staged = await sink.prepare();
    await write('d', 'e');
    storage.files.set('part-0-1', foreign).set('part-0-7', foreign);
    await settle(sink, staged);
    await checkpoint(sink);
    expect(files()).toEqual({
      'part-0-0': 'a\n',
      'part-0-1': 'foreign',
      'part-0-7': 'foreign',
      'part-0-8': 'b\n',
      'part-0-9': 'c\n',
      'part-0-11': 'd\n',
      'part-0-12': 'e\n',
    });
    expect([...sink.state.listed('part')].map(({ number }) => number)).toEqual([0, 8, 9, 11, 12]);
  });

  test('a storage that cannot retarget skips claimed names, and names an object that got in the way', async () => {
    const storage = new MemoryStorage({ canRetarget: false });
    const { sink, write, files } = await setUp({ bucketFormat: '' }, { storage });
    await storage.stage('part-0-0', recordingContext({ jobId: 'b'.repeat(16) }).owner);
    await write('a');
    const staged = await sink.prepare();
    storage.files.set('part-0-1', foreign);
    await expect(settle(sink, staged)).rejects.toThrow(/part-0-1 was created by something else.*Move that object/);
    storage.files.delete('part-0-1');
    await settle(sink, staged);
    expect(files()).toEqual({ 'part-0-1': 'a\n' });
  });

  test('a later instance finishes the publish, removes only stale staging and numbers on', async () => {
    const old = await setUp({ bucketFormat: '', maxPartSize: '2' });
    await old.write('a');
    const staged = await old.sink.prepare();
    await old.write('never', 'recorded');
    const { sink, write, files, storage } = await setUp({ bucketFormat: '' }, { ...old, owner: { fence: 2 } });
    await settle(sink, staged);
    await settle(sink, staged);
    await sink.removeStale();
    expect(storage.staging.size).toBe(0);
    await write('b');
    await checkpoint(sink);
    expect(files()).toEqual({ 'part-0-0': 'a\n', 'part-0-1': 'b\n' });
  });

  test('a file that is nowhere is an unknown outcome until the operator chooses to skip', async () => {
    const { sink, write, files, storage } = await setUp({ bucketFormat: '', maxPartSize: '2' });
    await write('a', 'b');
    const staged = (await sink.prepare())!;
    storage.staging.delete(0);
    const reason = expect.stringContaining('part-0-0 is neither staged nor in the output');
    expect(await sink.publish(staged, { skipUnknown: false })).toEqual({ outcome: 'unknown', reason });
    expect(files()).toEqual({});
    expect(await sink.publish(staged, { skipUnknown: true })).toEqual({ outcome: 'published' });
    expect(files()).toEqual({ 'part-0-1': 'b\n' });
  });

  test('closing throws away what was not prepared, and keeps what was', async () => {
    const { sink, write, storage } = await setUp({ maxPartSize: '1MiB' });
    await write('a');
    await sink.prepare();
    await write('b'.repeat(MIB), 'c'.repeat(MIB / 2));
    expect(storage.staging.size).toBe(3);
    await sink.close();
    expect([...storage.staging.keys()]).toEqual([0]);
  });
});

describe('limits', () => {
  const flags = { bucketFieldNames: 'k', bucketFormat: '' };
  const round = (buckets: number, n: number, padding = '') =>
    Array.from({ length: buckets }, (_, k) => JSON.stringify({ k, n, padding }));

  test('at the memory bound files are flushed, and stay one to a bucket', async () => {
    const { sink, write, storage } = await setUp(flags, { memoryBytes: MIB });
    for (let n = 0; n < 20; n++) {
      await write(...round(200, n, 'x'.repeat(1000)));
      expect(sink.bufferedBytes).toBeLessThanOrEqual(0.75 * MIB);
    }
    await checkpoint(sink);
    expect(storage.files.size).toBe(200);
  });

  test('where the storage holds on to the bytes, the largest files are closed, and order is kept', async () => {
    const storage = new MemoryStorage({ canRetarget: false });
    const stage = storage.stage.bind(storage);
    storage.stage = async (path, owner) => {
      const inner = (await stage(path, owner))!;
      const writer = {
        ...inner,
        bufferedBytes: 0,
        write(bytes: Uint8Array) {
          writer.bufferedBytes += bytes.length;
          return inner.write(bytes);
        },
      };
      return writer;
    };
    const { sink, write, files } = await setUp(flags, { storage, memoryBytes: MIB });
    for (let n = 0; n < 100; n++) {
      await write(...round(20, n, 'x'.repeat(1000)));
      expect(sink.bufferedBytes).toBeLessThanOrEqual(0.75 * MIB);
    }
    await checkpoint(sink);
    expect(storage.files.size).toBeGreaterThan(20);
    expect(storage.files.size).toBeLessThan(100);
    const inOrder = Object.entries(files()).sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }));
    const rows = inOrder.flatMap(([, lines]) => lines.trimEnd().split('\n')).map((line) => JSON.parse(line));
    expect(rows.map(({ k, n }) => k * 100 + n)).toEqual(Array.from({ length: 2000 }, (_, i) => i));
  });

  test('past the limit of open files it warns once, and many files bring the checkpoint forward', async () => {
    const { sink, write, context, storage } = await setUp(flags);
    await write(...round(MAX_OPEN_FILES, 0));
    expect([context.messages, context.checkpointRequests, storage.staging.size]).toEqual([[], 0, 0]);
    await write(...round(MAX_FILES_PER_CHECKPOINT, 1));
    expect(storage.staging.size).toBeGreaterThanOrEqual(MAX_FILES_PER_CHECKPOINT - MAX_OPEN_FILES);
    expect(context.messages).toEqual([expect.stringContaining('more than 2048 buckets')]);
    expect(context.checkpointRequests).toBe(1);
    await checkpoint(sink);
    expect(storage.files.size).toBe(MAX_FILES_PER_CHECKPOINT);
  });
});

describe('one plain file', () => {
  async function open(path: string) {
    const sink = (await createSingleFileSink(path, {}, testEnvironment()))();
    await sink.open(recordingContext());
    return sink;
  }

  test('appears whole, and is not replaced by a second run', async () => {
    const folder = await temporaryFolder();
    const path = join(folder, 'events.jsonl');
    const sink = await open(path);
    await sink.write(batchOf(['a', 'b'.repeat(MIB)]));
    expect(await readdir(folder)).not.toContain('events.jsonl');
    await checkpoint(sink);
    await sink.close();
    await expect(open(path)).rejects.toThrow('already exists');
    expect(await readdir(folder)).toEqual(['events.jsonl']);
    expect(await readFile(path, 'utf8')).toBe(`a\n${'b'.repeat(MIB)}\n`);
  });

  test('does not replace a file that appeared meanwhile', async () => {
    const path = join(await temporaryFolder(), 'events.jsonl');
    const sink = await open(path);
    await sink.write(batchOf(['a']));
    await writeFile(path, 'theirs');
    await expect(checkpoint(sink)).rejects.toThrow('already exists');
    expect(await readFile(path, 'utf8')).toBe('theirs');
  });
});
