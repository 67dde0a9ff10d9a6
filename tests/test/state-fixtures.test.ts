// State written by a release must open in every later one. Add a fixture for each new format version; never edit one.
import { createHash } from 'node:crypto';
import { appendFile, cp, readdir, readFile, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as s3 from '@aws-sdk/client-s3';
import { PravegaClient } from '@pravega-stream-tools/pravega';
import {
  appendTo,
  linesIn,
  newTestFolder,
  runToEnd,
  startJob,
  testS3Client,
  uniqueScope,
  usePravega,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { expect, onTestFinished, test } from 'vitest';

const pravega = await usePravega();
const newFolder = useTemporaryFolders();
const event = (k, n) => JSON.stringify({ k, n });
const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
/** The state holds the input's whole path, and this one is the same in any folder. */
const HERE = '/proc/self/cwd';

async function filesOf(name) {
  const entries = await readdir(fixture(name), { recursive: true, withFileTypes: true });
  const paths = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  return new Map(
    await Promise.all(paths.sort().map(async (path) => [relative(fixture(name), path), await readFile(path)])),
  );
}

/** Servers choose the ids of uploads, files and transactions, so an entry gets today's and a checksum to match. */
function withId(stored, oldId, newId) {
  const bytes = Buffer.from(stored.toString('latin1').replaceAll(oldId, newId), 'latin1');
  const entry = bytes.indexOf('PSTL');
  if (entry >= 0)
    createHash('sha256')
      .update(bytes.subarray(entry, -16))
      .digest()
      .copy(bytes, bytes.length - 16, 0, 16);
  return bytes;
}

/** The stream that the fixture was reading. Its job had got as far as the comments say. */
async function recreateInput() {
  const client = new PravegaClient({ controller: pravega.controllerUri });
  const stream = client.stream('state-fixture-v1/events');
  if (await stream.ensure()) {
    await appendTo(stream, event('a', 1), 'bad', event('b', 1));
    await stream.scaleTo(2);
    await appendTo(stream, event('a', 2));
    // Published at parallelism 1 up to here, and then rescaled to 2.
    await appendTo(stream, event('a', 3));
    // Recorded and not published up to here.
    await appendTo(stream, event('a', 3), event('b', 1), event('b', 2));
  }
  client.close();
}

test('version 1: positions, finished marks, deduplication, part numbers and a pending checkpoint', async () => {
  await recreateInput();
  const output = newFolder();
  await cp(fixture('state-v1'), output, { recursive: true });
  const flags = {
    controller: pravega.controllerUri,
    'input-stream': 'state-fixture-v1/events',
    output,
    jobName: 'fixture',
  };
  const settings = { keyFieldNames: 'k', counterFieldName: 'n', bucketFormat: "'bucket'" };
  const { totals } = await runToEnd('stream-to-file', {
    ...flags,
    ...settings,
    parallelism: 2,
    runId: 'now',
    'input-endAtTail': true,
  });

  expect(totals).toMatchObject({ eventsIn: 3, duplicates: 2 });
  expect((await linesIn(output)).sort()).toEqual([
    event('a', 1),
    event('a', 2),
    event('a', 3),
    event('b', 1),
    event('b', 2),
  ]);
  const [letters, ...others] = await readdir(join(output, '_dead-letters'));
  expect(others).toEqual([]);
  expect(await readFile(join(output, '_dead-letters', letters), 'utf8')).toContain(btoa('bad'));
  await runToEnd(['verify', 'stream-to-file'], { ...flags, ...settings });
});

test('version 1: positions in files of lines, gzip and an array, shared between two subtasks', async () => {
  const cwd = newFolder();
  await cp(fixture('state-v1-file-input'), cwd, { recursive: true });
  await appendFile(join(cwd, 'input/a.jsonl'), `${event('a', 3)}\n`);
  await writeFile(join(cwd, 'input/d.jsonl'), `${event('d', 1)}\n`);
  const flags = { 'input-file': `${HERE}/input`, output: 'output', jobName: 'fixture', bucketFormat: "'bucket'" };
  const { totals } = await runToEnd('stream-to-file', { ...flags, parallelism: 2 }, { cwd });

  expect(totals.eventsIn).toBe(2);
  expect((await linesIn(join(cwd, 'output'))).sort()).toEqual([
    ...[1, 2, 3].map((n) => event('a', n)),
    event('b', 1),
    ...[1, 2].map((n) => event('c', n)),
    event('d', 1),
  ]);
});

const PENDING = { path: 'bucket/part-0-1', text: `${event('a', 2)}\n${event('a', 3)}\n` };

/** Each stages the fixture's pending file on its server, publishes it if asked to, and gives the old id and the new. */
const STAGE = {
  async s3(folder, _storage, _files, published) {
    const client = await testS3Client();
    onTestFinished(() => client.destroy());
    const object = { Bucket: new URL(folder.address).host, Key: `out/${PENDING.path}` };
    const Metadata = { 'stream-tools-origin': 'e07d96cb6bd41272-1-0-2-440f72cca943acda' };
    const { UploadId } = await client.send(new s3.CreateMultipartUploadCommand({ ...object, Metadata }));
    const upload = { ...object, UploadId };
    const { ETag } = await client.send(new s3.UploadPartCommand({ ...upload, PartNumber: 1, Body: PENDING.text }));
    const MultipartUpload = { Parts: [{ ETag, PartNumber: 1 }] };
    if (published) await client.send(new s3.CompleteMultipartUploadCommand({ ...upload, MultipartUpload }));
    return ['9142e0f5-a747-4b9f-925a-04ea57b3f81f', UploadId];
  },
  async hdfs(_folder, storage, files, published) {
    const staged = [...files.keys()].find((path) => path.startsWith('_staging/'));
    const path = published ? PENDING.path : staged;
    await storage.createExclusive(path, files.get(staged));
    files.delete(staged);
    return ['"fileId":16405', `"fileId":${Number.parseInt((await storage.stat(path)).version, 10)}`];
  },
};

test.for([
  ['s3', 'staged'],
  ['s3', 'published'],
  ['hdfs', 'staged'],
  ['hdfs', 'published'],
])('version 1: a file on %s that was recorded and %s, and not confirmed', async ([backEnd, step]) => {
  const [folder, cwd, files] = [await newTestFolder(backEnd), newFolder(), await filesOf(`state-v1-${backEnd}`)];
  onTestFinished(folder.close);
  const storage = await folder.open();
  const [oldId, newId] = await STAGE[backEnd](folder, storage, files, step === 'published');
  for (const [path, bytes] of files) await storage.createExclusive(path, withId(bytes, oldId, newId));
  const events = [1, 2, 3, 4].map((n) => event('a', n));
  await writeFile(join(cwd, 'events.jsonl'), `${events.join('\n')}\n`);
  const flags = { 'input-file': `${HERE}/events.jsonl`, output: folder.address, jobName: 'fixture' };
  const run = () => runToEnd('stream-to-file', { ...folder.flags, ...flags, bucketFormat: "'bucket'" }, { cwd });

  expect((await run()).totals.eventsIn).toBe(1);
  expect(String(await folder.read(PENDING.path))).toBe(PENDING.text);
  expect(await linesIn(await folder.download())).toEqual(events);
  expect(await folder.leftovers()).toEqual([]);
});

test('version 1: logs in streams, with a transaction that was recorded and not committed', async () => {
  const client = new PravegaClient({ controller: pravega.controllerUri });
  onTestFinished(() => client.close());
  // Of the same length, since a record states the sizes of its blobs.
  const scope = uniqueScope().slice(0, 'state-fixture'.length);
  const [input, output] = [client.stream(`${scope}/events`), client.stream(`${scope}/copy`)];
  for (const stream of [input, output]) await stream.ensure();
  await appendTo(input, event('a', 1), event('a', 1), event('a', 2), event('a', 2), event('a', 3));
  await appendTo(output, event('a', 1));
  const transaction = await output.beginTransaction({ leaseMs: 120_000 });
  await transaction.write(Buffer.from(event('a', 2)), '');
  await transaction.flush();
  for (const [path, bytes] of await filesOf('state-v1-stream')) {
    const log = client.stream(`${scope}/${path.split('/')[0]}`);
    await log.ensure();
    await appendTo(
      log,
      withId(withId(bytes, 'state-fixture', scope), '00000000-0000-0000-0000-000000000002', transaction.id),
    );
  }
  const { totals } = await runToEnd('stream-to-stream', {
    controller: pravega.controllerUri,
    'input-stream': `${input}`,
    'output-stream': `${output}`,
    jobName: 'fixture',
    keyFieldNames: 'k',
    counterFieldName: 'n',
    runId: 'now',
    'input-endAtTail': true,
  });

  expect(totals).toMatchObject({ eventsIn: 2, duplicates: 1 });
  expect(await transaction.status()).toBe('committed');
  const copied = await pravega.java.read(`${output}`);
  expect(copied.map(({ data }) => String(data))).toEqual([1, 2, 3].map((n) => event('a', n)));
});

test('version 2: state that was moved with a checkpoint pending, and the signpost that it left', async () => {
  const cwd = newFolder();
  await cp(fixture('state-v2'), cwd, { recursive: true });
  const flags = {
    'input-file': `${HERE}/events.jsonl`,
    output: `${HERE}/output`,
    jobName: 'fixture',
    bucketFormat: "'bucket'",
  };

  expect((await startJob('stream-to-file', flags, { cwd }).exited).stderr).toContain(
    `keeps its state in ${HERE}/state/fixture`,
  );
  const { totals, stderr } = await runToEnd('stream-to-file', { ...flags, stateDir: `${HERE}/state` }, { cwd });
  expect(totals.eventsIn).toBe(1);
  expect(stderr).not.toContain('"warn"');
  expect(await linesIn(join(cwd, 'output'))).toEqual([1, 2, 3].map((n) => event('a', n)));
});
