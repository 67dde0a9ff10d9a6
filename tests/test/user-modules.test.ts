import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import {
  newTestFolder,
  partFilesBySubtask,
  readParquet,
  runToEnd,
  startJob,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';

const newFolder = useTemporaryFolders();
const HEAP_MONITOR = fileURLToPath(new URL('../../examples/heap-monitor', import.meta.url));

/** A folder outside the checkout, where nothing is installed. */
function folderWith(files: Record<string, string>): string {
  const folder = newFolder();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

async function linesIn(folder: string): Promise<string[]> {
  const files = (await partFilesBySubtask(folder)).flat();
  return files.flatMap((file) => readFileSync(file, 'utf8').split('\n').slice(0, -1));
}

describe.concurrent('run', () => {
  const project = {
    'a #1/pipeline.ts': `
      import { threadId } from 'node:worker_threads';
      import { definePipeline, option, sink, source, type Events } from 'pravega-stream-tools';
      import { routingPosition } from 'pravega-stream-tools/pravega';
      import { Mood } from './mood.js';
      import { join } from './words';
      export default definePipeline({
        name: 'greet',
        options: { greeting: option.text({ help: 'What to say.', required: true }) },
        build({ read, settings, parameters }) {
          const subtasks: Events<number> = read(source.custom({ name: 'one', read: ({ subtask }) => [subtask] }));
          const words = [settings.greeting, parameters.get('whom'), Mood.Glad, typeof routingPosition];
          subtasks.map((subtask) => join([subtask, threadId === 0, ...words])).to(sink.files());
        },
      });`,
    'a #1/mood.ts': "\ufeffexport enum Mood { Glad = 'glad' }",
    'a #1/words.ts': "export { join } from './join.js';",
    'a #1/join.js': "export const join = (words) => words.join(' ');",
    'package.json': '{ "type": "commonjs" }',
    'job.yaml': 'whom: world',
  };
  const run = ['run', 'a #1/pipeline.ts'];

  test('loads TypeScript where nothing is installed, in every thread, with its own flags', async () => {
    const cwd = folderWith(project);
    await runToEnd(run, { output: 'out', parallelism: 2, greeting: 'hello', config: 'job.yaml' }, { cwd });
    expect((await linesIn(join(cwd, 'out'))).sort()).toEqual([
      '0 true hello world glad function',
      '1 false hello world glad function',
    ]);
  });

  test("--help lists the pipeline's flags and the common ones", async () => {
    const { stdout } = await runToEnd([...run, '--help'], {}, { cwd: folderWith(project) });
    expect(stdout).toMatch(/--greeting VALUE\s+What to say\. Required\..*--parallelism/s);
  });

  test.each([
    [['missing.ts'], '', /There is no file missing\.ts/],
    [['--parallelism', '2', 'p.ts'], '', /Name the module before the flags/],
    [['p.ts'], 'export const pipeline = 1;', /must export a pipeline by default/],
    [['p.ts'], 'const a = 1;\nconst b: = 2;', /p\.ts cannot be loaded: .*Unexpected token \(2:10\)/],
    [['p.ts'], "type A = 1;\n\nthrow new Error('no key');", /p\.ts cannot be loaded: no key \(line 3\)/],
    [['p.ts'], "import 'absent-library';", /cannot be loaded: Cannot find package 'absent-library'/],
  ])('refuses %j with %j', async (args, text, message) => {
    const { code, stderr } = await startJob(['run', ...args], {}, { cwd: folderWith({ 'p.ts': text }) }).exited;
    expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringMatching(message) });
  });

  test('the heap monitor logs alerts and writes its samples to HDFS', async () => {
    const [cwd, hdfs] = [newFolder(), await newTestFolder('hdfs')];
    cpSync(HEAP_MONITOR, cwd, { recursive: true });
    const flags = { ...hdfs.flags, output: hdfs.address, samples: 3, sampleIntervalMs: 1, warningThreshold: 0 };
    try {
      const { logs } = await runToEnd(['run', 'pipeline.ts'], flags, { cwd });
      expect(logs.filter(({ level, msg }) => level === 'warn' && msg.startsWith('Heap warning'))).toHaveLength(3);
      expect((await linesIn(await hdfs.download())).map((line) => JSON.parse(line).subtask)).toEqual([0, 0, 0]);
    } finally {
      await hdfs.close();
    }
  });
});

describe.concurrent('--transform', () => {
  const files = {
    'in.txt': '1\nnone\n2 3\n4 bad\n3\n5\n',
    'parse.ts': `
      import type { Transform } from 'pravega-stream-tools';
      const toJson = (word: string) => '{"key":0,"n":' + BigInt(word) + '}';
      export default (async (event) => {
        const words = event.toString().split(' ');
        if (words[0] === 'none') return;
        return words.length === 1 ? Buffer.from(toJson(words[0])) : words.map(toJson);
      }) satisfies Transform;`,
  };
  const flags = { 'input-file': 'in.txt', transform: 'parse.ts' };
  const deduplicated = { ...flags, output: 'out', keyFieldNames: 'key', counterFieldName: 'n' };

  test('replaces, drops and splits events before deduplication, and a failure keeps the original', async () => {
    const cwd = folderWith(files);
    const { totals } = await runToEnd('stream-to-file', deduplicated, { cwd });
    expect((await linesIn(join(cwd, 'out'))).map((line) => JSON.parse(line).n)).toEqual([1, 2, 3, 5]);
    expect(totals).toMatchObject({ eventsIn: 6, duplicates: 1, deadLetters: 1 });
    expect(JSON.parse(readFileSync(join(cwd, 'out/_dead-letters/dead-letters-0-0.jsonl'), 'utf8'))).toEqual({
      reason: 'the transform failed: Cannot convert bad to a BigInt',
      position: expect.stringMatching(/line 4\b/),
      eventBase64: btoa('4 bad'),
    });
  });

  test('is applied by verify too', async () => {
    const cwd = folderWith(files);
    await runToEnd('stream-to-file', deduplicated, { cwd });
    const verify = (transform) =>
      startJob(['verify', 'stream-to-file'], { ...deduplicated, transform }, { cwd }).exited;
    expect(await verify('parse.ts')).toMatchObject({ code: 0, stdout: expect.stringContaining('Verified') });
    expect(await verify(undefined)).toMatchObject({ code: 1, stdout: expect.stringContaining('Mismatch') });
  });

  test('comes before the Parquet format', async () => {
    const cwd = folderWith(files);
    const avroSchema = JSON.stringify({ type: 'record', name: 'N', fields: [{ name: 'n', type: 'int' }] });
    await runToEnd('stream-to-parquet', { ...deduplicated, avroSchema }, { cwd });
    const rows = await readParquet((await partFilesBySubtask(join(cwd, 'out'))).flat(), 'n');
    expect(rows.map(({ n }) => n)).toEqual([1, 2, 3, 5]);
  });

  test("comes before a pipeline's steps", async () => {
    const pipeline = `
      import { codec, definePipeline, sink, source } from 'pravega-stream-tools';
      export default definePipeline({
        name: 'n',
        build: ({ read }) => read(source.input()).decode(codec.json()).map(({ n }) => String(n)).to(sink.console()),
      });`;
    const { stdout } = await runToEnd(['run', 'p.mjs'], flags, { cwd: folderWith({ ...files, 'p.mjs': pipeline }) });
    expect(stdout).toBe('1\n2\n3\n3\n5\n');
  });

  test('may be CommonJS, and must export a function', async () => {
    const modules = { 'size.js': 'module.exports = (event) => String(event.length);', 'no.js': 'export default 1;' };
    const cwd = folderWith({ ...files, ...modules });
    const print = (transform) => startJob('stream-to-console', { ...flags, transform }, { cwd }).exited;
    expect(await print('size.js')).toMatchObject({ code: 0, stdout: '1\n4\n3\n5\n1\n1\n' });
    expect(await print('no.js')).toMatchObject({ code: 2, stderr: expect.stringContaining('must export a function') });
  });
});
