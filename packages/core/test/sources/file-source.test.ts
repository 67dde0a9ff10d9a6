import { appendFile, mkdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import type { Json } from '@pravega-stream-tools/base';
import { MemoryStorage } from '@pravega-stream-tools/storage';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import type { Positions } from '../../src/checkpoint/subtask-records.ts';
import type { Source } from '../../src/engine/source.ts';
import { arraySplitter } from '../../src/sources/files/array-splitter.ts';
import { createFileSource, FileSource, type FileSourceSettings } from '../../src/sources/files/file-source.ts';
import { parseInputAddress } from '../../src/sources/files/input-files.ts';
import { valueSplitter } from '../../src/sources/files/value-splitter.ts';
import { eventsOf, recordingContext, temporaryFolder, testEnvironment } from '../harness.ts';

const MIB = 1024 * 1024;
type Run = { start?: Json; positions?: Positions; until?: Positions; subtask?: number; parallelism?: number };

async function read(source: Source, { start, positions = {}, until, subtask = 0, parallelism = 1 }: Run = {}) {
  await source.connect!(start === undefined);
  const result = {
    start: start ?? (await source.resolveStart!()),
    positions,
    events: [] as string[],
    places: [] as string[],
    steps: [] as { count: number; positions: Positions }[],
    lags: [] as number[],
  };
  for await (const item of source.read({
    ...recordingContext(),
    ...{ subtask, parallelism, positions, until, start: result.start, end: await source.resolveEnd!() },
    signal: new AbortController().signal,
    takeOver: async () => false,
    setLag: (bytes) => result.lags.push(bytes),
  })) {
    for (const [index, event] of item.batch ? eventsOf(item.batch).entries() : []) {
      result.events.push(event);
      result.places.push(item.batch!.locate(index));
    }
    result.positions = { ...result.positions, ...item.positions };
    result.steps.push({ count: result.events.length, positions: result.positions });
  }
  return result;
}

function inMemory(contents: string | Buffer, settings: Partial<FileSourceSettings> = {}, pieceBytes = 100_000) {
  const storage = new MemoryStorage();
  storage.files.set('in', Buffer.from(contents));
  storage.readRange = async function* (path, start, end = 0) {
    for (let at = start; at < end; at += pieceBytes) {
      yield storage.files.get(path)!.subarray(at, Math.min(end, at + pieceBytes));
    }
  };
  return {
    storage,
    source: new FileSource(storage, { identity: 'in', rest: 'in' }, { maxEventSize: 64 * MIB, ...settings }),
  };
}

async function onDisk(files: Record<string, string>) {
  const folder = await temporaryFolder();
  for (const [path, contents] of Object.entries(files)) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), contents);
  }
  const open = (path: string, settings = {}) =>
    createFileSource(join(folder, path), { maxEventSize: MIB, ...settings }, testEnvironment());
  return { folder, open };
}

const utf16 = (text: string) => Buffer.from(text, 'utf16le');

describe('files as people save them', () => {
  const [a, b] = ['{"a":"žluť 🌡"}', '{"b":[1,"x, ]\\" y"]}'];

  test.each<[string, string | Buffer]>([
    ['plain', `${a}\n${b}\n`],
    ['no final newline', `${a}\n${b}`],
    ['CRLF and blank lines', `\r\n${a}\r\n \t\r\n\n${b}\r\n\r\n`],
    ['CR', `${a}\r${b}\r`],
    ['a BOM', `\ufeff${a}\n${b}\n`],
    ['UTF-16LE', utf16(`\ufeff${a}\r\n${b}\r\n`)],
    ['UTF-16BE', utf16(`\ufeff${a}\n${b}`).swap16()],
    ['UTF-16 with no BOM', utf16(`${a}\n${b}`)],
    ['gzip in two members', Buffer.concat([gzipSync(`${a}\n`), gzipSync(b)])],
    ['an array', `[${a}, ${b}]\n`],
    ['a pretty array', JSON.stringify([JSON.parse(a), JSON.parse(b)], null, 2).replaceAll('\n', '\r\n')],
    ['a pretty array with CR', JSON.stringify([JSON.parse(a), JSON.parse(b)], null, 2).replaceAll('\n', '\r')],
    ['a gzipped UTF-16 array', gzipSync(utf16(`\ufeff [\n${a},\n${b},\n]`))],
  ])('%s', async (_, contents) => {
    for (const pieceBytes of [1, 1000])
      expect((await read(inMemory(contents, {}, pieceBytes).source)).events).toEqual([a, b]);
  });

  test.each([
    ['', []],
    ['[ ]\n', []],
    ['[1,"b",null]', ['1', '"b"', 'null']],
    ['[1,2]\n[3]\n', ['[1,2]', '[3]']],
    ['[{"a":1}]\n[{"a":2}]\n', ['[{"a":1}]', '[{"a":2}]']],
    ['[INFO] up\n[2020-01-01] down', ['[INFO] up', '[2020-01-01] down']],
    ['[\n{"a":1\n 2},\n{"a":3}]', ['{"a":1 2}', '{"a":3}']],
    ['  spaces stay \n', ['  spaces stay ']],
  ])('%j holds %j', async (contents, events) => {
    expect((await read(inMemory(contents).source)).events).toEqual(events);
  });

  test('the layout can be given', async () => {
    expect((await read(inMemory('[1,2]\n', { 'input-fileFormat': 'lines' }).source)).events).toEqual(['[1,2]']);
    await expect(read(inMemory('{}', { 'input-fileFormat': 'array' }).source)).rejects.toThrow('does not start with [');
  });

  test.each<[string | Buffer, string]>([
    ['[\n{"a":1},\n{"a":', 'at line 3 the file ends before the array is closed'],
    ['[\n{"a":"x},\n{"a":"y"}]', 'at line 2 the element that starts here has a string with no closing quote'],
    ['[\n1]\n2', 'at line 3 more follows the end'],
    [gzipSync('a\nb\n').subarray(0, -4), 'cut short or damaged'],
    [utf16('\ufeffa\ud800b'), 'not valid UTF-16'],
    [Buffer.from('504b030400', 'hex'), 'a zip archive'],
    [Buffer.from('fffe000061000000', 'hex'), 'UTF-32'],
  ])('a file that cannot be read is named with its fault (%#)', async (contents, fault) => {
    await expect(read(inMemory(contents).source)).rejects.toThrow(fault);
  });

  test('an array cut at any byte gives the same elements', () => {
    fc.assert(
      fc.property(fc.array(fc.jsonValue({ maxDepth: 2 }), { maxLength: 4 }), (values) => {
        const text = Buffer.from(JSON.stringify(values, null, 1));
        for (let cut = 0; cut <= text.length; cut++) {
          const splitter = arraySplitter(0x0a);
          const first = splitter(text.subarray(0, cut), false);
          const splits = [first, splitter(text.subarray(first.usedBytes), true)];
          const events = splits.flatMap((split) => eventsOf({ ...split, locate: String }));
          expect(events).toEqual(values.map((value) => JSON.stringify(value)));
        }
      }),
      { seed: 1, numRuns: 40 },
    );
  });

  test('an event may be as large as --maxEventSize and no larger', async () => {
    const large = 'x'.repeat(3 * MIB);
    const contents = `a\r\n${large}\r\nb`;
    expect((await read(inMemory(contents, { maxEventSize: 3 * MIB }).source)).events).toEqual(['a', large, 'b']);
    for (const maxEventSize of [10, 3 * MIB - 1]) {
      await expect(read(inMemory(contents, { maxEventSize }).source)).rejects.toThrow('in line 2 is larger than');
    }
  });
});

describe('JSON values, however spaced', () => {
  const json = { 'input-fileFormat': 'json' } as const;
  const pretty = (value) => JSON.stringify(value, null, 2);

  /** The events, which must be the same wherever a stretch of the file ends. */
  function cutEverywhere(contents: string, lineBreak = 0x0a, plainLines = 0) {
    const text = Buffer.from(contents);
    const results = Array.from({ length: text.length + 1 }, (_, cut) => {
      const splitter = valueSplitter(lineBreak, plainLines);
      const first = splitter(text.subarray(0, cut), false);
      return [first, splitter(text.subarray(first.usedBytes), true)].flatMap((split, part) =>
        eventsOf({ ...split, locate: String }).map((event, i) => ({
          event,
          line: split.lines[i] + part * first.usedLines,
          end: split.textEnds[i] + part * first.usedBytes,
        })),
      );
    });
    expect(new Set(results.map((result) => JSON.stringify(result))).size, contents).toBe(1);
    return results[0].map(({ event }) => event);
  }

  test('any values, indented or not, with any space between them', () => {
    const spaced = fc.tuple(
      fc.jsonValue({ maxDepth: 2 }),
      fc.constantFrom(0, 1, '\t'),
      fc.constantFrom('', ' ', '\n', '\n\n', ' \n '),
    );
    const holds = (parts, ending) => {
      const apart = (value, gap) => (gap || (value && typeof value === 'object') ? gap : ' ');
      const text = parts
        .map(([value, indent, gap]) => JSON.stringify(value, null, indent) + apart(value, gap))
        .join('');
      const events = cutEverywhere(text.replaceAll('\n', ending), ending.charCodeAt(ending.length - 1));
      expect(events.map((event) => event.trim())).toEqual(parts.map(([value]) => JSON.stringify(value)));
    };
    const endings = fc.constantFrom('\n', '\r\n', '\r');
    fc.assert(fc.property(fc.array(spaced, { maxLength: 5 }), endings, holds), { seed: 1, numRuns: 60 });
  });

  test('a line of JSON Lines that has lost its start, its end or a byte costs only itself', () => {
    const line = '{"a":[{"b":"}{"},{"c":null}],"d":{"e":1}}';
    for (let at = 1; at < line.length; at++) {
      for (const broken of [line.slice(0, at), line.slice(at), line.slice(0, at) + line.slice(at + 1)]) {
        const events = cutEverywhere(`{"n":1}\n${broken}\n{"n":2}\n{"n":3}\n`);
        expect([events[0], events.slice(1, -2).join(''), ...events.slice(-2)]).toEqual([
          '{"n":1}',
          broken,
          '{"n":2}',
          '{"n":3}',
        ]);
      }
    }
  });

  test('no text is lost, and the cuts do not depend on how it arrives, whatever it is', () => {
    const pieces = fc.constantFrom(...'{}[]",: \\1x', '\n', '\n', '\r\n', '{"a":1}', '\n{', '}\n', '\n  ', '"k":');
    const holds = (parts) => {
      const bare = (text) => text.replace(/\s/g, '');
      expect(bare(cutEverywhere(parts.join('')).join(''))).toBe(bare(parts.join('')));
    };
    fc.assert(fc.property(fc.array(pieces, { maxLength: 20, size: 'max' }), holds), { seed: 1, numRuns: 1000 });
  });

  test.each(['\n', ''])('an object inside a broken one is no event, with %j between objects', (gap) => {
    const whole = pretty({ a: 1, list: [{ n: 'inner' }] });
    for (const broken of [whole.replace(',', ''), whole.replace('"a"', '"a'), whole.replace(']', '')]) {
      expect(cutEverywhere([pretty({ n: 1 }), broken, pretty({ n: 2 })].join(gap))).toEqual([
        '{"n":1}',
        broken,
        '{"n":2}',
      ]);
    }
  });

  test.each([
    ['{"a":NaN}{"a":\n-Infinity}', ['{"a":NaN}', '{"a":-Infinity}']],
    ['{"a":{}\n,"b":2}\n{"a":1},\n{"a":1} x\n', ['{"a":{},"b":2}', '{"a":1},', '{"a":1} x']],
    ['2020-01-01 up\n12 apples\n', ['2020-01-01 up', '12 apples']],
    ['{\n "a":\n{\n "a": 1\n}\n{"a":2}', ['{\n "a":', '{"a":1}', '{"a":2}']],
    ['[\n{"a":1}\n][\n{"a":2}\n]\n{\n"a":3}', ['{"a":1}', '{"a":2}', '{"a":3}']],
  ])('%j holds %j', async (contents, events) => {
    expect((await read(inMemory(contents, json).source)).events).toEqual(events);
  });

  test('a file that was counted in lines goes on after them, and is never counted in lines again', async () => {
    const before = '{"n":1}{"n":2}\n {"n":3} \r\n\n{\n"n":4}\n';
    const first = await read(inMemory(before).source);
    expect(first.events).toHaveLength(4);
    const grown = `${before}{\n"n":5}{"n":6}`;
    const second = await read(inMemory(grown, json).source, first);
    expect(second.events).toEqual(['{"n":5}', '{"n":6}']);
    expect((await read(inMemory(`${grown}{"n":7}`).source, second)).events).toEqual(['{"n":7}']);
    for (const { positions: until, events } of [first, { ...second, events: [...first.events, ...second.events] }]) {
      expect((await read(inMemory(grown, json).source, { start: first.start, until })).events).toEqual(events);
    }
  });

  test('half an object at the end of a growing file waits for the next run', async () => {
    const { storage, source } = inMemory('{"n":1}\n{"a":\n{"b":1}\n', json);
    const readRange = storage.readRange;
    vi.spyOn(storage, 'readRange').mockImplementationOnce((...range) => {
      storage.files.set('in', Buffer.from('{"n":1}\n{"a":\n{"b":1}\n}'));
      return readRange(...range);
    });
    const first = await read(source);
    expect([first.events, (await read(source, first)).events]).toEqual([['{"n":1}'], ['{"a":{"b":1}}']]);
  });
});

test('a line of base64 is the bytes that it spells, and an empty one is an event too', async () => {
  const settings = { 'input-fileFormat': 'base64', maxEventSize: 4 } as const;
  const { events, places } = await read(inMemory('YQpi\r\n\nYQ\nY*Q==\nYWJjZA==\n', settings).source);
  expect(events).toEqual(['a\nb', '', 'abcd']);
  expect(places.at(-1)).toBe('memory:/in line 5');
});

describe('positions', () => {
  const events = Array.from({ length: 3500 }, (_, n) => JSON.stringify({ n, data: 'é'.repeat(500) }));

  test.each<[string, string | Buffer, string, object?]>([
    ['values on one line', events.join(''), 'line 1', { 'input-fileFormat': 'json' }],
    [
      'base64',
      events.map((e) => Buffer.from(e).toString('base64')).join('\n'),
      'line 3500',
      { 'input-fileFormat': 'base64' },
    ],
    ['lines', events.join('\r\n\n'), 'line 6999'],
    ['gzipped UTF-16', gzipSync(utf16(events.join('\n'))), 'line 3500'],
    ['an array', `[\n${events.join(',\n')}\n]`, 'line 3501, element 3500'],
  ])(
    'in %s, reading resumes from each and stops at each, however the bytes arrive',
    async (_, contents, lastPlace, settings) => {
      const { start, steps, places, lags } = await read(inMemory(contents, settings).source);
      expect(steps.length).toBeGreaterThan(3);
      expect([lags[0], lags.at(-1)]).toEqual([Buffer.byteLength(contents), 0]);
      expect(places.at(-1)).toBe(`memory:/in ${lastPlace}`);
      const { source } = inMemory(contents, settings, 700_001);
      const first = steps[0]!;
      for (const { count, positions } of steps) {
        const rest = await read(source, { start, positions });
        expect([rest.events, rest.places]).toEqual([events.slice(count), places.slice(count)]);
        const range = await read(source, { start, positions: first.positions, until: positions });
        expect(range.events).toEqual(events.slice(first.count, count));
      }
    },
  );

  test.each([
    ['one byte in the middle', 'a\nX\nc'],
    ['a longer last line', 'a\nb\ncd\n'],
    ['fewer lines', 'a\nb\n'],
    ['nothing', ''],
  ])('a file that now has %s is refused', async (_, contents) => {
    const { start, positions } = await read(inMemory('a\nb\nc').source);
    const { source } = inMemory(contents);
    await expect(read(source, { start, positions })).rejects.toThrow('has changed within the 3 events');
    await expect(read(source, { start, until: positions })).rejects.toThrow('has changed within the 3 events');
  });

  test('the next run reads what was added and new files, and minds no finished file that is gone', async () => {
    const { folder, open } = await onDisk({ b: '1\n2', c: '3\n', d: '4\n' });
    const first = await read(await open(''));
    expect(await read(await open(''), first)).toMatchObject({ steps: [], lags: [0] });
    await appendFile(join(folder, 'b'), '\n5\n');
    await writeFile(join(folder, 'a'), '6\n');
    expect((await read(await open(''), { start: first.start, until: first.positions })).events).toEqual(first.events);
    await rm(join(folder, 'c'));
    expect((await read(await open(''), first)).events).toEqual(['6', '5']);
    await expect(read(await open(''), { start: first.start, until: first.positions })).rejects.toThrow('c is gone');
  });

  test('a partly read file that is gone stops the job, unless it is told to skip', async () => {
    const { folder, open } = await onDisk({ a: events.join('\n'), b: 'last' });
    const { start, steps } = await read(await open(''));
    await rm(join(folder, 'a'));
    const run = { start, positions: steps[0]!.positions };
    await expect(read(await open(''), run)).rejects.toThrow('had read only a part of it');
    expect((await read(await open('', { onTruncation: 'skip' }), run)).events).toEqual(['last']);
  });

  test('half a line at the end of a growing file waits for the next run', async () => {
    const { storage, source } = inMemory('a\nb');
    const readRange = storage.readRange;
    vi.spyOn(storage, 'readRange').mockImplementationOnce((...range) => {
      storage.files.set('in', Buffer.from('a\nbc\n'));
      return readRange(...range);
    });
    const first = await read(source);
    expect([first.events, (await read(source, first)).events]).toEqual([['a'], ['bc']]);
  });
});

describe('which files', () => {
  const paths = [
    'part-9',
    'part-10',
    'x.json',
    'x[1].json',
    'sub/y.json',
    '.hidden.json',
    '_state/z.json',
    'sub/_SUCCESS',
  ];

  test.each([
    ['', ['part-9', 'part-10', 'sub/y.json', 'x.json', 'x[1].json']],
    ['sub/', ['sub/y.json']],
    ['*.json', ['x.json', 'x[1].json']],
    ['**/*.json', ['sub/y.json', 'x.json', 'x[1].json']],
    ['part-{9,11}', ['part-9']],
    ['x[1].json', ['x[1].json']],
    ['.hidden.json', ['.hidden.json']],
    ['_state', ['_state/z.json']],
    ['*/_*', ['sub/_SUCCESS']],
  ])('%j names %j', async (address, expected) => {
    const { open } = await onDisk(Object.fromEntries(paths.map((path) => [path, path])));
    expect((await read(await open(address))).events).toEqual(expected);
  });

  test('an address that names nothing is an error', async () => {
    const { open } = await onDisk({ a: '1' });
    for (const address of ['b', '*.json']) await expect(read(await open(address))).rejects.toThrow('no file to read');
  });

  test('a remote address has no host in its identity', () => {
    expect(parseInputAddress('hdfs://node:9870/in/2020-*/part-*')).toEqual({
      identity: 'hdfs:/in/2020-*/part-*',
      base: 'hdfs://node:9870/in',
      rest: '2020-*/part-*',
    });
    expect(parseInputAddress('s3a://bucket')).toEqual({ identity: 's3://bucket/', base: 's3a://bucket/', rest: '' });
  });

  test.each([2, 3, 4])('%i subtasks get equal shares, and keep them when files arrive', async (parallelism) => {
    const names = Array.from({ length: parallelism }, (_, i) => `file-${i}`);
    const { folder, open } = await onDisk(Object.fromEntries(names.map((name) => [name, name])));
    const source = await open('');
    const start = await source.resolveStart!();
    const shares = () =>
      Promise.all(names.map(async (_, subtask) => (await read(source, { start, subtask, parallelism })).events));
    expect(await shares()).toEqual(names.map((name) => [name]));
    for (let i = 0; i < 100; i++) await writeFile(join(folder, `added-${i}`), 'added');
    const later = await shares();
    expect(later.map((share) => share.at(-1))).toEqual(names);
    expect(later.flat().length).toBe(100 + parallelism);
    for (const share of later) expect(share.length).toBeGreaterThan(50 / parallelism);
  });
});
