import { readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { partFilesBySubtask, readParquet, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { errorOf, fileJob } from '../support/file-job.ts';

const newFolder = useTemporaryFolders();
const REPLAY = { onUnknownOutcome: 'replay' };
const avroSchema = (...fields) => JSON.stringify({ type: 'record', name: 'R', fields });
const filesOf = async (job) => (await partFilesBySubtask(join(job.folder, 'out'))).flat();

/** Crashes with a checkpoint of several files recorded, and deletes one of them from the staging folder. */
async function loseOneFile(job) {
  await job.crash('before publish');
  const staging = join(job.folder, 'out/_staging');
  const staged = readdirSync(staging).map((name) => join(staging, name));
  const writtenAt = (path) => statSync(path).mtimeMs;
  expect(staged.length).toBeGreaterThan(2);
  rmSync(staged.sort((a, b) => writtenAt(a) - writtenAt(b))[staged.length >> 1]);
  expect(errorOf(await job.attempt()).code).toBe('unknown-outcome');
}

test.concurrent('a replay writes only the events of the missing file, though many events are equal', async () => {
  const job = fileJob(newFolder(), { maxPartSize: '1KiB' });
  job.append(1000, (n) => `event ${n % 300}`);
  await loseOneFile(job);
  await job.run(REPLAY);

  expect((await job.lines()).sort()).toEqual(job.events.toSorted());
  expect(readdirSync(join(job.folder, 'out/_staging'))).toEqual([]);
  await job.run({}, ['verify', 'stream-to-file']);
});

test.concurrent('in Parquet it keeps flattened events whole, and equal rows in their own folders', async () => {
  const schema = avroSchema({ name: 'x', type: { type: 'array', items: 'long' } });
  const job = fileJob(
    newFolder(),
    { avroSchema: schema, flatten: true, bucketFieldNames: 'site' },
    'stream-to-parquet',
  );
  job.append(900, (n) => JSON.stringify({ site: `s${n % 3}`, x: [n % 10, 1000 + (n % 10)] }));
  await loseOneFile(job);
  await job.run(REPLAY);

  const files = await filesOf(job);
  expect(files.map((file) => basename(dirname(dirname(file)))).sort()).toEqual(['site=s0', 'site=s1', 'site=s2']);
  for (const file of files) expect(await readParquet([file])).toHaveLength(600);
  await job.run({}, ['verify', 'stream-to-parquet']);
});

test.concurrent('in gzipped CSV it passes over headers, and newlines inside cells', async () => {
  const schema = avroSchema({ name: 'n', type: 'int' }, { name: 'text', type: 'string' });
  const job = fileJob(newFolder(), {
    avroSchema: schema,
    format: 'csv',
    csvHeader: true,
    compression: 'gzip',
    bucketFieldNames: 'site',
  });
  job.append(30, (n) => JSON.stringify({ site: `s${n % 3}`, n, text: 'one\ntwo' }));
  await loseOneFile(job);
  await job.run(REPLAY);

  const texts = (await filesOf(job)).map((file) => gunzipSync(readFileSync(file)).toString());
  const rows = texts.flatMap((text) => text.split('\r\n').slice(1, -1));
  expect(rows.sort()).toEqual(job.events.map((_, n) => `${n},"one\ntwo"`).sort());
});

test.concurrent('under other settings it stops rather than repeat rows, and says how to go on', async () => {
  const job = fileJob(newFolder(), { bucketFieldNames: 'site' });
  job.append(30);
  await loseOneFile(job);
  const changed = { ...REPLAY, format: 'base64' };
  const { code, msg } = errorOf(await job.attempt(changed));
  const published = await filesOf(job);

  expect([code, published.length]).toEqual(['cannot-replay', 2]);
  for (const file of published) {
    expect(msg).toContain(file.slice(file.indexOf('site=')));
    renameSync(file, join(job.folder, basename(file)));
  }
  await job.run(changed);
  expect((await job.lines()).map(atob).sort()).toEqual(job.events.toSorted());
});

test.concurrent('events of several lines are not taken for published because their lines are', async () => {
  const job = fileJob(newFolder(), {
    avroSchema: avroSchema({ name: 'text', type: 'string' }),
    format: 'csv',
    maxPartSize: '500',
  });
  const texts = ['a\nb', 'c\nd', 'disk\nok', 'fan\nFAILED', 'disk\nFAILED', 'fan\nok'].map((text) =>
    text.replace(/\w+/g, (word) => word.padEnd(100, '.')),
  );
  job.append(texts.length, (n) => JSON.stringify({ text: texts[n] }));
  await loseOneFile(job);
  await job.run(REPLAY);

  const rows = (await filesOf(job)).flatMap((file) => readFileSync(file, 'utf8').split('\r\n').slice(0, -1));
  expect(rows.sort()).toEqual(texts.map((text) => `"${text}"`).sort());
});

test.concurrent('a second loss, after a published file was moved, is replayed too', async () => {
  const job = fileJob(newFolder(), { bucketFieldNames: 'site' });
  job.append(30);
  await loseOneFile(job);
  await job.crash('before publish', REPLAY, 2);
  const staging = join(job.folder, 'out/_staging');
  for (const name of readdirSync(staging)) if (statSync(join(staging, name)).nlink === 1) rmSync(join(staging, name));
  renameSync((await filesOf(job))[0], join(job.folder, 'moved'));
  await job.run(REPLAY);

  expect((await job.lines()).sort()).toEqual(job.events.toSorted());
});

test.concurrent('rows that differ only in a bucket field that they lack are told apart by their folders', async () => {
  const schema = avroSchema({ name: 'site', type: 'string' }, { name: 'x', type: 'int' });
  const flags = { avroSchema: schema, bucketFieldNames: 'site', bucketFieldsInRows: false };
  const job = fileJob(newFolder(), flags, 'stream-to-parquet');
  job.append(6, (n) => JSON.stringify({ site: `s${n % 3}`, x: n < 3 ? 1 : 2 }));
  await loseOneFile(job);
  await job.run(REPLAY);

  const files = await filesOf(job);
  expect(files.map((file) => basename(dirname(dirname(file)))).sort()).toEqual(['site=s0', 'site=s1', 'site=s2']);
  for (const file of files) expect(await readParquet([file])).toEqual([{ x: 1 }, { x: 2 }]);
  await job.run({}, ['verify', 'stream-to-parquet']);
});
