import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  folderTable,
  startHttpProxy,
  startJob,
  startRestCatalog,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { errorOf, fileJob, warningsOf } from '../support/file-job.ts';
import { probesOf } from '../support/probes.ts';

const newFolder = useTemporaryFolders();
const VERIFY = ['verify', 'stream-to-parquet'];
const fields = [
  { name: 'site', type: 'string' },
  { name: 'n', type: 'int' },
];
const avroSchema = JSON.stringify({ type: 'record', name: 'R', fields });
const upTo = (count) => Array.from({ length: count }, (_, n) => n);
const numbersIn = async (table, reader = 'java') =>
  (await table.read(reader)).map(({ n }) => n).sort((a, b) => Number(a - b));

function inFolder(flags = {}) {
  const job = fileJob(
    newFolder(),
    { iceberg: true, bucketFormat: undefined, avroSchema, ...flags },
    'stream-to-parquet',
  );
  const home = join(job.folder, 'out');
  return { job, home, table: folderTable({ address: home, flags: {} }) };
}

async function inCatalog({ onTestFinished }, flags = {}) {
  const warehouse = newFolder();
  const catalog = await startRestCatalog({ address: warehouse, flags: {} });
  onTestFinished(() => catalog.close());
  const table = catalog.table('lake.sensors');
  const own = { ...table.flags, output: undefined, bucketFormat: undefined, avroSchema, ...flags };
  return { job: fileJob(newFolder(), own, 'stream-to-parquet'), home: join(warehouse, 'lake/sensors'), table, catalog };
}

const snapshotsOf = async (table) => JSON.parse(await table.java.metadata()).snapshots.length;

describe.concurrent.each([
  ['a folder', (_, flags) => inFolder(flags)],
  ['a catalog', inCatalog],
])('a table in %s', (_, setUp) => {
  test('takes a snapshot a checkpoint, with deduplication, dead letters, status, verify and purge', async (context) => {
    const flags = { keyFieldNames: 'site', counterFieldName: 'n', 'iceberg.partitionBy': 'site' };
    const { job, table, home } = await setUp(context, flags);
    job.append(6);
    job.append(1, () => job.events[0]);
    job.append(1, () => '{"site":7,"n":7}');
    expect((await job.run()).totals).toMatchObject({ eventsOut: 6, duplicates: 1, deadLetters: 1, filesOut: 3 });
    await job.run();
    expect([await snapshotsOf(table), await numbersIn(table, 'pyiceberg')]).toEqual([1, upTo(6)]);
    expect(readFileSync(join(home, '_dead-letters/dead-letters-0-0.jsonl'), 'utf8')).toContain('must be a string');

    await table.java.append([{ site: 's0', n: 1000 }]);
    await table.java.rewriteFiles();
    await table.java.expire();
    expect((await job.run({}, VERIFY)).stdout).toMatch(/^Not checked: 1 row that .*\nVerified: 6 rows from 8 events/);
    await table.java.append([{ site: 's0', n: 0 }]);
    expect((await job.attempt({}, VERIFY)).stdout).toMatch(/Mismatch: 0 rows missing and 1 surplus/);

    const named = { output: undefined, ...table.flags };
    expect(JSON.parse((await job.tool('status', { ...named, json: true })).stdout).totals.eventsOut).toBe(6);
    expect((await job.tool(['state', 'purge'], named)).stderr).toContain('Deleted the state');
    expect(errorOf(await job.tool('status', named)).code).toBe('no-state');
  });

  test("follows another engine's changes, and needs no schema of its own", async (context) => {
    const { job, table } = await setUp(context, { avroSchema: undefined });
    const schema = { type: 'struct', fields: [{ id: 1, name: 'n', required: true, type: 'int' }] };
    await table.java.create({ schema });
    job.append(1);
    expect(warningsOf(await job.run())).toEqual([expect.stringMatching(/"site" is not in the schema/)]);
    await table.java.alter(['add column', 'site', 'string'], ['add partition', 'site']);
    job.append(1);
    await job.run();
    expect(await table.read('java', [['site', '=', 's1']])).toEqual([{ n: 1, site: 's1' }]);
    expect((await table.java.files()).map(({ partition }) => partition).sort()).toEqual(['', 'site=s1']);
  });

  test('stops the job once it has been dropped and made again', async (context) => {
    const { job, table, home } = await setUp(context, { stateDir: 'state' });
    job.append(2);
    await job.run();
    await table.java.drop();
    rmSync(join(home, 'metadata'), { recursive: true, force: true });
    await table.java.create({
      schema: { type: 'struct', fields: [{ id: 1, name: 'n', required: true, type: 'int' }] },
    });
    job.append(2);
    expect(errorOf(await job.attempt()).code).toBe('table-replaced');
    expect(await numbersIn(table)).toEqual([]);
  });
});

test.concurrent('a commit is not repeated after a crash, though its snapshot and files have been expired', async () => {
  const { job, table } = inFolder({ 'iceberg.partitionBy': 'site' });
  job.append(5);
  await job.crash('after publish');
  await table.java.append([{ site: 's0', n: 5 }]);
  await table.java.rewriteFiles();
  expect(await table.java.expire()).toBeGreaterThan(0);
  await job.run({}, VERIFY);
  await job.run();
  expect(await numbersIn(table)).toEqual(upTo(6));
});

test.concurrent('a checkpoint whose file was deleted before its commit is written again, unasked', async () => {
  const { job, table, home } = inFolder({ 'iceberg.partitionBy': 'site' });
  job.append(5);
  await job.crash('before publish');
  rmSync(join(home, '_staging', readdirSync(join(home, '_staging'))[0]));
  expect(warningsOf(await job.run())).toEqual([expect.stringMatching(/again: .* was deleted before it was committed/)]);
  expect(await numbersIn(table)).toEqual(upTo(5));
  expect(readdirSync(join(home, 'data'), { recursive: true }).filter((name) => name.endsWith('.parquet'))).toHaveLength(
    3,
  );
});

test.concurrent('a table that has lost a commit of the job stops it', async () => {
  const { job, home } = inFolder();
  for (let run = 0; run < 2; run++) {
    job.append(1);
    await job.run();
  }
  rmSync(join(home, 'metadata/v3.metadata.json'));
  writeFileSync(join(home, 'metadata/version-hint.text'), '2');
  expect(errorOf(await job.attempt())).toMatchObject({
    code: 'table-damaged',
    msg: expect.stringMatching(/no longer has/),
  });
});

test.concurrent('a catalog outage is waited out, and commits that keep losing show in health and metrics', async (context) => {
  const { job, table, catalog } = await inCatalog(context);
  const proxy = await startHttpProxy(catalog.port);
  context.onTestFinished(() => proxy.close());
  let refusal = 409;
  proxy.intercept(({ method, url }, forward) => {
    const isCommit = method === 'POST' && url.pathname.endsWith('/sensors');
    return isCommit && refusal ? { status: refusal, headers: {}, body: Buffer.from('{}') } : forward();
  });
  job.append(3);
  const running = job.start({
    'iceberg.catalog': `http://127.0.0.1:${proxy.port}`,
    metricsPort: 0,
    checkpointTimeoutMs: 500,
  });
  context.onTestFinished(() => running.kill());
  const { status, metric } = await probesOf(running);
  await running.waitFor(
    'bad health',
    async () => (await metric('commit_conflicts_total')) > 2 && (await status('/healthz')) === 503,
  );
  proxy.refuse();
  await running.waitFor('a retry', async () => (await metric('retries_total')) > 0);
  refusal = 0;
  proxy.resume();
  expect((await running.exited).code).toBe(0);
  expect(await numbersIn(table)).toEqual(upTo(3));
});

test.concurrent('a pipeline writes two tables', async () => {
  const { job, table } = inFolder({ iceberg: undefined });
  const odd = join(job.folder, 'odd');
  writeFileSync(
    join(job.folder, 'pipeline.ts'),
    `import { codec, definePipeline, sink, source } from 'pravega-stream-tools';
    export default definePipeline({ name: 'tables', build({ read }) {
      const events = read(source.input()).decode(codec.json());
      events.encode(codec.json()).to(sink.table());
      events.filter(({ n }) => n % 2).encode(codec.json()).to(sink.table({ name: 'odd', output: 'odd', inferSchema: true }));
    } });`,
  );
  job.append(4);
  await job.run({}, ['run', 'pipeline.ts']);
  expect(await numbersIn(table, 'duckdb')).toEqual(upTo(4));
  expect(await numbersIn(folderTable({ address: odd, flags: {} }))).toEqual([1n, 3n]);
});

test.concurrent('two sinks of a pipeline share a table', async () => {
  const { job, table } = inFolder({ iceberg: undefined });
  writeFileSync(
    join(job.folder, 'pipeline.ts'),
    `import { codec, definePipeline, sink, source } from 'pravega-stream-tools';
    export default definePipeline({ name: 'tables', build({ read }) {
      const events = read(source.input()).decode(codec.json());
      events.filter(({ n }) => n % 2 === 0).encode(codec.json()).to(sink.table());
      events.filter(({ n }) => n % 2).encode(codec.json()).to(sink.table({ name: 'odd', output: 'out' }));
    } });`,
  );
  job.append(4);
  await job.run({}, ['run', 'pipeline.ts']);
  expect(await numbersIn(table)).toEqual(upTo(4));
});

test.concurrent.for([
  ['as many files', {}],
  ['more files', { 'iceberg.partitionBy': 'site' }],
])('state from a backup stops a job that would write %s under the same names', async ([, flags]) => {
  const { job, table } = inFolder({ stateDir: 'state', ...flags });
  const [state, backup] = [join(job.folder, 'state'), join(job.folder, 'backup')];
  job.append(1);
  await job.run();
  cpSync(state, backup, { recursive: true });
  job.append(1);
  await job.run();
  rmSync(state, { recursive: true });
  cpSync(backup, state, { recursive: true });
  job.append(2);
  const run = await job.attempt();
  expect(await numbersIn(table)).toEqual(upTo(2));
  expect(errorOf(run)?.msg).toMatch(/state is older than the table/);
});

test.concurrent.for([
  [{ iceberg: true, bucketFieldNames: 'site' }, /--bucketFieldNames is for folders/],
  [{ 'iceberg.partitionBy': 'site' }, /does nothing without --iceberg/],
  [{ iceberg: true, 'iceberg.partitionBy': 'day(stie)' }, /stie/],
  [{ iceberg: true, avroSchema: undefined }, /schema/],
  [{ output: undefined }, /--output is required/],
])('%j is refused, and makes no table', async ([flags, message]) => {
  const folder = newFolder();
  writeFileSync(join(folder, 'in'), '{}\n');
  const run = await startJob(
    'stream-to-parquet',
    { 'input-file': 'in', output: 'out', avroSchema, ...flags },
    { cwd: folder },
  ).exited;
  expect([run.code, errorOf(run).msg]).toEqual([2, expect.stringMatching(message)]);
  expect(existsSync(join(folder, 'out/metadata'))).toBe(false);
});
