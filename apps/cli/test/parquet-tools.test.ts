import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import {
  newTestFolder,
  queryDuckDb,
  runToEnd,
  sqlText,
  startJob,
  uniqueScope,
  usePravega,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { describe, test } from 'vitest';

const pravega = await usePravega();
const newFolder = useTemporaryFolders();

const EVENTS = [
  '{"id":9007199254740993,"unit":"žluť\u009b31m","at":{"x":[0.5,-1]},"any":1}',
  '{"id":-9223372036854775808,"unit":null,"at":{"x":[]},"any":"one"}',
];
const LINES = EVENTS.map((event) => `${event}\n`).join('');

async function fileOf(text, name = 'events.jsonl') {
  const path = join(newFolder(), name);
  await writeFile(path, text);
  return path;
}

async function writtenByDuckDb(select, settings = '') {
  const path = join(newFolder(), 'rows.parquet');
  await queryDuckDb(`COPY (${select}) TO ${sqlText(path)} (FORMAT parquet${settings})`);
  return path;
}

test.concurrent.for(['local', 's3', 'hdfs'])(
  'an inferred schema takes events to Parquet on %s and back',
  async (backEnd, { expect, onTestFinished }) => {
    const folder = await newTestFolder(backEnd);
    onTestFinished(() => folder.close());
    const input = await fileOf(LINES);
    const { stdout: avroSchema } = await runToEnd(['schema', 'infer', input]);
    await runToEnd('stream-to-parquet', { 'input-file': input, output: folder.address, avroSchema, ...folder.flags });
    const part = `${folder.address}/${(await folder.paths()).find((path) => /^[^_]+\/part-/.test(path))}`;
    expect((await runToEnd(['parquet', 'cat', part, part], folder.flags)).stdout).toBe(LINES + LINES);

    const { stdout, stderr } = await runToEnd(['parquet', 'meta', part], folder.flags);
    expect(stdout).toContain('"min":-9223372036854775808,"max":9007199254740993');
    expect(JSON.parse(JSON.parse(stdout).metadata['parquet.avro.schema'])).toEqual(JSON.parse(avroSchema));
    expect(stderr).toBe('');
  },
);

test.concurrent.for(['local', 's3', 'hdfs'])(
  'a folder on %s is read in order, without its hidden names',
  async (backEnd, { expect, onTestFinished }) => {
    const folder = await newTestFolder(backEnd);
    onTestFinished(() => folder.close());
    const storage = await folder.open();
    const shown = ['day=9/part-0-9', 'day=9/part-0-10', 'day=10/deeper/part-0-0', 'top.parquet'];
    for (const path of ['_SUCCESS', 'day=9/.part-0-9.crc', '_hidden/part-0-0', ...shown.toReversed()]) {
      await storage.createExclusive(path, await readFile(await writtenByDuckDb(`SELECT '${path}' AS path`)));
    }
    const linesFor = (paths) => paths.map((path) => `{"path":"${path}"}\n`).join('');
    const cat = await runToEnd(['parquet', 'cat', `${folder.address}/`, `${folder.address}/_hidden`], folder.flags);
    expect(cat.stdout).toBe(linesFor([...shown, '_hidden/part-0-0']));
    const meta = await runToEnd(['parquet', 'meta', folder.address], folder.flags);
    expect(
      meta.stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).file),
    ).toEqual(shown.map((path) => `${storage.location}/${path}`));

    await storage.createExclusive('day=9/readme', Buffer.from('This is not Parquet.'));
    const { code, stderr } = await startJob(['parquet', 'cat', folder.address], folder.flags).exited;
    expect([code, stderr]).toEqual([1, expect.stringContaining('day=9/readme cannot be read as Parquet')]);
  },
);

describe.concurrent('parquet', () => {
  test("cat prints another writer's types exactly", async ({ expect }) => {
    const path = await writtenByDuckDb(
      `SELECT 18446744073709551615::UBIGINT AS u, -5::TINYINT AS t, -0.05::DECIMAL(4,2) AS d, 123456789012345678.91::DECIMAL(20,2) AS wide,
        '1969-12-31 23:59:59.999999999'::TIMESTAMP_NS AS ns, '1965-03-01'::DATE AS day, '01:02:03'::TIME AS time, 'nan'::DOUBLE AS n,
        'f81d4fae-7dec-11d0-a765-00a0c91e6bf6'::UUID AS id, MAP {1: [true, null]} AS m, {member0: 1, member1: 2} AS s`,
    );
    expect((await runToEnd(['parquet', 'cat', path])).stdout).toBe(
      '{"u":18446744073709551615,"t":-5,"d":-0.05,"wide":123456789012345678.91,"ns":"1969-12-31T23:59:59.999999999",' +
        '"day":"1965-03-01","time":"01:02:03.000000","n":"NaN","id":"f81d4fae-7dec-11d0-a765-00a0c91e6bf6",' +
        '"m":{"1":[true,null]},"s":{"member0":1,"member1":2}}\n',
    );
    const { stdout } = await runToEnd(['parquet', 'meta', path], { format: 'table' });
    expect(stdout).toMatch(/^ns +INT64 TIMESTAMP\(NANOS,LOCAL\) .* "1969-12-31T23:59:59.999999999"$/m);
  });

  test('head counts rows across row groups and files', async ({ expect }) => {
    const path = await writtenByDuckDb('FROM range(5000) AS t(n)', ', ROW_GROUP_SIZE 2048');
    const { stdout } = await runToEnd(['parquet', 'head', path, path, 'never-opened'], { rows: 5002 });
    expect(stdout).toBe(Array.from({ length: 5002 }, (_, i) => `{"n":${i % 5000}}\n`).join(''));
  });

  test('cat that is stopped midway says so, and fails', async ({ expect }) => {
    const job = startJob(['parquet', 'cat', ...Array(1000).fill(await writtenByDuckDb('FROM range(100000)'))]);
    await job.waitFor('the first rows', () => job.stdout);
    const { code, logs } = await job.stop();
    expect([code, logs.at(-1).code]).toEqual([1, 'stopped']);
  });

  test('a table lines up, and lets no control character through', async ({ expect }) => {
    const path = await writtenByDuckDb(`FROM (VALUES (1000, 'a' || chr(155)), (2, null)) AS t(n, "x\u001b")`);
    const { stdout } = await runToEnd(['parquet', 'head', path], { format: 'table' });
    expect(stdout).toBe('n     x\\x1b\n────  ─────────\n1000  "a\\u009b"\n2     null\n');
  });

  test('a file that is missing, cut short or damaged is named', async ({ expect }) => {
    const whole = await readFile(await writtenByDuckDb('FROM range(1000)'));
    const files = [
      [join(newFolder(), 'missing'), 'There is no file at'],
      [newFolder(), 'or in a folder of that name'],
      [await fileOf(whole.subarray(0, -3)), 'cannot be read as Parquet: it does not end in PAR1'],
      [await fileOf(Buffer.from(whole).fill(0xff, 4, 100)), 'cannot be read as Parquet'],
    ];
    for (const [path, message] of files) {
      const { code, logs } = await startJob(['parquet', 'cat', path]).exited;
      expect([code, logs.map(({ msg }) => msg.includes(path) && msg.includes(message))]).toEqual([1, [true]]);
    }
  });
});

describe.concurrent('schema infer', () => {
  test('samples a stream up to its tail, or up to the sample size', async ({ expect }) => {
    const flags = { controller: pravega.controllerUri, 'input-stream': `${uniqueScope()}/events` };
    await pravega.java.write(
      flags['input-stream'],
      ['{"a":1}', 'not JSON', '{"a":2,"b":"x"}'].map((data) => ({ key: 'k', data })),
    );
    const all = await runToEnd(['schema', 'infer'], flags);
    expect(JSON.parse(all.stdout).fields).toEqual([
      { name: 'a', type: 'long' },
      { name: 'b', type: ['null', 'string'], default: null },
    ]);
    expect(all.stderr).toContain('1 of 3 events were passed over');
    const first = await runToEnd(['schema', 'infer'], { ...flags, sampleSize: 1, nullable: true });
    expect(JSON.parse(first.stdout).fields).toEqual([{ name: 'a', type: ['null', 'long'], default: null }]);
  });

  test('fails on a missing stream, and on input with no JSON object', async ({ expect }) => {
    const flags = { controller: pravega.controllerUri, 'input-stream': `${uniqueScope()}/missing` };
    expect(await startJob(['schema', 'infer'], flags).exited).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('missing does not exist'),
    });
    const { code, stdout, stderr } = await startJob(['schema', 'infer', await fileOf('a,b\n1,2\n')]).exited;
    expect([code, stdout, stderr]).toEqual([1, '', expect.stringContaining('no JSON object')]);
  });
});
