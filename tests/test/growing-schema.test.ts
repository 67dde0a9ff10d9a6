import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  comparableEvent,
  partFilesBySubtask,
  readParquet,
  restoredEvents,
  runToEnd,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { errorOf, fileJob, warningsOf } from '../support/file-job.ts';

const newFolder = useTemporaryFolders();
const VERIFY = ['verify', 'stream-to-parquet'];
const parquetJob = (flags) => fileJob(newFolder(), flags, 'stream-to-parquet');
const filesOf = async (job) => (await partFilesBySubtask(join(job.folder, 'out'))).flat();

async function schemaOf(job, flags = {}) {
  const { code, stdout, stderr } = await job.tool(['schema', 'show'], flags);
  expect(code, stderr).toBe(0);
  return stdout;
}

async function expectEveryValue(job, flags = {}) {
  const asText = (events) => events.map((event) => JSON.stringify(event, (_, each) => sorted(each))).sort();
  const sorted = (each) =>
    each?.constructor === Object ? Object.fromEntries(Object.entries(each).sort(([a], [b]) => (a < b ? -1 : 1))) : each;
  const restored = await restoredEvents(await filesOf(job), await schemaOf(job, flags));
  expect(asText(restored)).toEqual(asText(job.events.map(comparableEvent)));
}

test.concurrent('a column keeps its type through restarts, a rescale and a move of the state', async () => {
  const job = parquetJob({ inferSchema: true });
  job.append(3, (n) => `{"n":${n},"t":20,"later":[]}`);
  await job.run();
  job.append(3, (n) => `{"n":${n},"t":20.5,"later":["x"],"meta":{"fw":2}}`);
  const second = await job.run({ parallelism: 2 });
  expect(warningsOf(second)).toEqual([expect.stringMatching(/field "t" does not fit: it must be null or a long/)]);
  expect(second.logs.map(({ msg }) => msg)).toContain(
    'The schema has gained 3 fields: later (array<string or null>), meta (record), meta.fw (long).',
  );

  expect((await job.tool(['state', 'move'], { toStateDir: 'state' })).code).toBe(0);
  const moved = { stateDir: 'state' };
  job.append(1, (n) => `{"n":${n},"t":"warm","meta":{"site":"north"}}`);
  await job.run(moved);
  expect(await readParquet([(await filesOf(job)).find((file) => file.endsWith('part-0-0'))], 't')).toHaveLength(3);
  await expectEveryValue(job, moved);
  await job.run(moved, VERIFY);

  rmSync((await filesOf(job))[0]);
  const { code, stdout } = await job.attempt(moved, VERIFY);
  expect([code, stdout]).toEqual([1, expect.stringMatching(/3 rows? .*missing/)]);
});

test.concurrent('the printed schema can be corrected and given, and keep stops the growth', async () => {
  const job = parquetJob({ inferSchema: true });
  job.append(1, () => '{"t":20,"user-name":"a"}');
  await job.run();
  writeFileSync(join(job.folder, 'own.avsc'), (await schemaOf(job)).replace('"long"', '"double"'));
  job.append(1, () => '{"t":20.5,"user-name":"b","new":1}');
  const run = await job.run({ avroSchemaFile: 'own.avsc', unknownFields: 'keep' });
  expect(warningsOf(run)).toEqual([
    expect.stringMatching(/--unknownFields was add and is now keep; the field t is new/),
  ]);
  expect(await readParquet((await filesOf(job)).slice(1))).toEqual([{ t: 20.5, user_name: 'b', _extra: '{"new":1}' }]);
});

test.concurrent('a declared field cannot take the name of an added column and leave its key', async () => {
  const job = parquetJob({ inferSchema: true });
  job.append(1, () => '{"id.h":1}');
  await job.run();
  job.append(1, () => '{"id.h":2}');
  const declaring = (field) => ({
    avroSchema: JSON.stringify({ type: 'record', name: 'R', fields: [{ type: ['null', 'long'], ...field }] }),
  });
  for (const name of ['id_h', 'ID_H']) {
    expect(errorOf(await job.attempt(declaring({ name }))).msg).toMatch(
      /column that the job has added for the key "id.h"/,
    );
  }
  await job.run(declaring({ name: 'id_h', aliases: ['id.h'] }));
  expect(await readParquet(await filesOf(job))).toEqual([1n, 2n].map((id_h) => ({ id_h, _extra: null })));
});

test.concurrent('a large event gets its columns in a small heap', async () => {
  const job = parquetJob();
  const ids = Array.from({ length: 70_000 }, (_, i) => `"k${i}":1`);
  job.append(1, () => `{"list":[${Array(200_000).fill(0)}],"byId":{${ids}},${ids}}`);
  const flags = { 'input-file': 'in', output: 'out', jobName: 'job', inferSchema: true };
  await runToEnd('stream-to-parquet', flags, { cwd: job.folder, env: { NODE_OPTIONS: '--max-old-space-size=64' } });
  expect(await schemaOf(job)).toMatch(/"array".*"map".*"k997"/s);
});

test.concurrent('a lost file is written again without repeating the rows of files with other schemas', async () => {
  const job = parquetJob({ inferSchema: true, bucketFieldNames: 'site' });
  // More than a batch between new fields.
  const padding = 'x'.repeat(2000);
  job.append(3000, (n) =>
    JSON.stringify({ site: `s${n % 2}`, n, late: n < 2000 ? null : n, [`f${n >> 10}`]: padding }),
  );
  await job.crash('before publish');
  const staging = join(job.folder, 'out/_staging');
  const staged = readdirSync(staging);
  expect(staged.length).toBeGreaterThan(4);
  rmSync(join(staging, staged[2]));
  expect(errorOf(await job.attempt()).code).toBe('unknown-outcome');
  await job.run({ onUnknownOutcome: 'replay' });
  await expectEveryValue(job);
  await job.run({}, VERIFY);
});

test.concurrent('a full schema is warned of, and schema show also serves a job whose schema is fixed', async () => {
  const full = parquetJob({ inferSchema: true, maxColumns: 1 });
  full.append(2);
  expect(warningsOf(await full.run())).toEqual([expect.stringMatching(/has reached --maxColumns/)]);
  await expectEveryValue(full);
  expect(warningsOf(await full.run({ maxColumns: 5 }))).toEqual([
    expect.stringMatching(/--maxColumns was 1 and is now 5/),
  ]);

  const schema = { type: 'record', name: 'R', fields: [{ name: 'n', type: 'int' }] };
  const fixed = parquetJob({ avroSchema: JSON.stringify(schema) });
  await fixed.run();
  expect(errorOf(await fixed.tool(['schema', 'show'])).code).toBe('no-schema');
  fixed.append(2);
  const { logs } = await fixed.run();
  expect(logs.at(-1).totals.unknownFields).toBe(2);
  expect(JSON.parse(await schemaOf(fixed))).toEqual(schema);
});

test.concurrent('schema infer chooses no type that changes a value, and says where there is none', async () => {
  const file = join(newFolder(), 'events.jsonl');
  writeFileSync(file, '{"温度":0.12345678901234567890123,"at":"2024-06-01T10:00:00Z","huge":1e400}\n');
  const run = await runToEnd(['schema', 'infer', file], {});
  expect(JSON.parse(run.stdout).fields).toEqual([
    { name: '温度', type: { type: 'bytes', logicalType: 'decimal', precision: 38, scale: 23 } },
    { name: 'at', type: { type: 'long', logicalType: 'timestamp-micros' } },
    { name: 'huge', type: ['null', 'string'] },
  ]);
  expect(warningsOf(run)).toEqual([expect.stringMatching(/^No type holds all the numbers of huge,/)]);
});
