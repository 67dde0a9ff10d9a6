import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { AbortMultipartUploadCommand } from '@aws-sdk/client-s3';
import {
  assertOnceInOrder,
  BACK_ENDS,
  FEED_SCHEMA,
  feedEvent,
  killRepeatedly,
  linesIn,
  makeCertificates,
  newTestFolder,
  partFilesBySubtask,
  readParquet,
  readTextEvents,
  runToEnd,
  S3_KEYS,
  s3Error,
  startFeed,
  startHttpProxy,
  startJob,
  testS3Client,
  usePravega,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { describe, expect, test, vi } from 'vitest';

// Several tests only wait for a job to give up.
vi.setConfig({ maxConcurrency: 8 });

const pravega = await usePravega();
const temporaryFolder = useTemporaryFolders();

const linesOf = (from, to) =>
  Array.from({ length: to - from }, (_, index) => `${JSON.stringify(feedEvent(0, from + index))}\n`).join('');
/** What a job with a --stateDir leaves beside its output. */
const signpostOf = (job) => `_state/${job}/job/000000000000001`;
const partsIn = async (folder) => (await folder.paths()).filter((path) => path.includes('part-'));
const textEventsIn = async (folder) => readTextEvents((await partFilesBySubtask(await folder.download())).flat());

async function folderFor(context, backEnd) {
  const folder = await newTestFolder(backEnd);
  context.onTestFinished(folder.close);
  return folder;
}

async function feedFor(context) {
  const feed = await startFeed(pravega.controllerUri, { tickMs: 100 });
  context.onTestFinished(() => feed.stop());
  return feed;
}

async function inputFile(text) {
  const path = join(temporaryFolder(), 'events.jsonl');
  await writeFile(path, text);
  return path;
}

describe.concurrent.each(BACK_ENDS)('on %s', (backEnd) => {
  test('input, output, state, dead letters and the parquet command all work', async (context) => {
    const [source, output, state] = await Promise.all([0, 1, 2].map(() => folderFor(context, backEnd)));
    await (await source.open()).createExclusive('in.jsonl', Buffer.from(`${linesOf(0, 2)}broken\n${linesOf(2, 3)}`));
    const flags = {
      ...output.flags,
      'input-file': `${source.address}/in.jsonl`,
      output: output.address,
      stateDir: state.address,
      avroSchema: FEED_SCHEMA,
    };
    expect((await runToEnd('stream-to-parquet', flags)).totals).toMatchObject({ eventsOut: 3, deadLetters: 1 });
    const paths = await output.paths();
    await runToEnd('stream-to-parquet', flags);
    expect(await output.paths()).toEqual(paths);

    expect(paths).toEqual([
      expect.stringMatching(/\/part-0-0$/),
      expect.stringMatching(/^_dead-letters\//),
      signpostOf('stream-to-parquet'),
    ]);
    expect(JSON.parse(await output.read(paths[1])).eventBase64).toBe(btoa('broken'));
    expect(await state.paths()).toContainEqual(expect.stringMatching(/^stream-to-parquet\//));
    assertOnceInOrder({ keys: 1, eventsPerKey: 3 }, await readParquet(join(await output.download(), paths[0])));
    const printed = await runToEnd(['parquet', 'cat', `${output.address}/${paths[0]}`], output.flags);
    expect(printed.stdout).toBe(linesOf(0, 3));
  });

  test('a file of several parts is written within the least memory', async (context) => {
    const folder = await folderFor(context, backEnd);
    const text = Array.from({ length: 17_000 }, (_, line) => `${`${line} `.padEnd(1000, '.')}\n`).join('');
    const flags = { ...folder.flags, 'input-file': await inputFile(text), output: folder.address };
    await runToEnd('stream-to-file', { ...flags, maxMemory: '16MiB', bucketFormat: '' });
    expect(await partsIn(folder)).toEqual(['part-0-0']);
    expect((await folder.read('part-0-0')).equals(Buffer.from(text))).toBe(true);
    expect(await folder.leftovers()).toEqual([]);
  });

  test('a job starts and resumes in an output of over 1,100 files', async (context) => {
    const folder = await folderFor(context, backEnd);
    const storage = await folder.open();
    // Servers list a thousand names at a time, so the highest number is on the second page.
    const earlier = Array.from({ length: 1_110 }, (_, index) => `part-0-${1000 + index}`);
    await Promise.all(earlier.map((path) => storage.createExclusive(`old/${path}`, Buffer.alloc(0))));
    const input = await inputFile(linesOf(0, 5));
    const flags = { ...folder.flags, 'input-file': input, output: folder.address, bucketFormat: "'new'" };
    await runToEnd('stream-to-file', flags);
    await writeFile(input, linesOf(5, 9), { flag: 'a' });
    await runToEnd('stream-to-file', flags);
    const parts = await partsIn(folder);
    expect([parts.length, ...parts.slice(0, 2)]).toEqual([1_112, 'new/part-0-2110', 'new/part-0-2111']);
    expect([`${await folder.read(parts[0])}`, `${await folder.read(parts[1])}`]).toEqual([
      linesOf(0, 5),
      linesOf(5, 9),
    ]);
  });
});

test.concurrent.for(['s3', 'hdfs'])('%s works over TLS, once its authority is trusted', async (backEnd, context) => {
  const folder = await folderFor(context, backEnd);
  const { key, certificate, authority } = await makeCertificates(temporaryFolder());
  const tls = { key: await readFile(key), cert: await readFile(certificate) };
  const proxy = await startHttpProxy(Number(new URL(folder.endpoint).port), tls);
  context.onTestFinished(proxy.close);
  const host = `localhost:${proxy.port}`;
  const route =
    backEnd === 's3'
      ? { output: folder.address, 's3.endpoint': host }
      : { output: `swebhdfs://${host}${new URL(folder.address).pathname}` };
  const flags = { ...folder.flags, ...route, 'input-file': await inputFile(linesOf(0, 3)) };
  const refused = await startJob('stream-to-file', flags).exited;
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining('NODE_EXTRA_CA_CERTS')]);
  await runToEnd('stream-to-file', flags, { env: { NODE_EXTRA_CA_CERTS: authority } });
  assertOnceInOrder({ keys: 1, eventsPerKey: 3 }, await textEventsIn(folder));
});

describe.concurrent('at start', () => {
  const SECRET = 'never-show-this-value';
  const never = () => new Promise(() => {});
  async function broken(folder, spoil) {
    const { proxy, flags } = await folder.proxied();
    spoil(proxy);
    return flags;
  }

  test.for([
    ['a missing bucket', 's3', () => ({ output: 's3://no-such-bucket/out' }), /NoSuchBucket.*Create the bucket/],
    ['a wrong access key', 's3', () => ({ 's3.access-key': SECRET }), /InvalidAccessKeyId.*Check the access key/],
    ['a wrong secret key', 's3', () => ({ 's3.secret-key': SECRET }), /SignatureDoesNotMatch.*the secret key/],
    ['no keys', 's3', () => ({ 's3.access-key': undefined, 's3.secret-key': undefined }), /no S3 credentials/],
    ['no TLS', 's3', (f) => ({ 's3.endpoint': new URL(f.endpoint).host }), /no answer.*plain HTTP/],
    ['an S3 that is away', 's3', (f) => broken(f, (proxy) => proxy.refuse()), /no answer.*--s3.endpoint/],
    [
      'an S3 that is away while the state is not',
      's3',
      async (f) => ({ ...(await broken(f, (proxy) => proxy.refuse())), stateDir: temporaryFolder() }),
      /no answer.*--s3.endpoint/,
    ],
    [
      'a NameNode that is away',
      'hdfs',
      async (f) => ({ ...(await broken(f, (proxy) => proxy.refuse())), 'hdfs.delegation-token': SECRET }),
      /no answer.*--dfs.namenode.http-address/,
    ],
    [
      'a DataNode that is away',
      'hdfs',
      (f) => broken(f, (proxy) => proxy.intercept((request, forward) => (request.isRedirected ? 'drop' : forward()))),
      /Every DataNode must be reachable/,
    ],
    ["another user's folder", 'hdfs', () => ({ 'hdfs.user': 'stranger' }), /Permission denied.*stranger.*--hdfs.user/],
    ['a silent S3', 's3', (f) => broken(f, (proxy) => proxy.intercept(never)), /did not answer.*--s3.endpoint/],
    ['a silent NameNode', 'hdfs', (f) => broken(f, (proxy) => proxy.intercept(never)), /did not answer.*--dfs/],
    ['a file in the way', 'local', async () => ({ output: await inputFile('') }), /a file stands where a folder/],
  ])('%s is named, and no secret is', async ([, backEnd, change, message], context) => {
    const folder = await folderFor(context, backEnd);
    const flags = { ...folder.flags, 'input-file': await inputFile('x\n'), output: folder.address, logLevel: 'debug' };
    const env = { HOME: temporaryFolder() };
    const { code, stderr, logs } = await startJob('stream-to-file', { ...flags, ...(await change(folder)) }, { env })
      .exited;
    expect(logs.findLast((line) => line.level === 'error').msg).toMatch(message);
    expect(code).toBe(1);
    for (const secret of [SECRET, ...Object.values(S3_KEYS)]) expect(stderr).not.toContain(secret);
    expect(await partsIn(folder)).toEqual([]);
  });
});

test.concurrent('keys and users come from the environment, and reach neither the log nor the state', async (context) => {
  const [folder, state] = [await folderFor(context, 's3'), await folderFor(context, 'hdfs')];
  const { proxy, flags } = await folder.proxied();
  let isSpoilt = false;
  proxy.intercept((request, forward) => {
    if (isSpoilt || request.method !== 'POST') return forward();
    isSpoilt = true;
    const reply = s3Error(500, 'InternalError');
    return { ...reply, body: reply.body.replace('Injected', request.headers.authorization) };
  });
  const { stderr, logs } = await runToEnd(
    'stream-to-file',
    {
      ...flags,
      ...state.flags,
      ...{ 's3.access-key': undefined, 's3.secret-key': undefined, 'hdfs.user': undefined },
      'input-file': await inputFile(linesOf(0, 3)),
      output: folder.address,
      stateDir: state.address,
      logLevel: 'debug',
    },
    {
      env: {
        AWS_ACCESS_KEY_ID: S3_KEYS.accessKeyId,
        AWS_SECRET_ACCESS_KEY: S3_KEYS.secretAccessKey,
        HADOOP_USER_NAME: state.flags['hdfs.user'],
      },
    },
  );
  assertOnceInOrder({ keys: 1, eventsPerKey: 3 }, await textEventsIn(folder));
  expect(stderr).toContain('Credential=[hidden]');
  expect(logs).toHaveLength(stderr.trimEnd().split('\n').length);
  const stored = await Promise.all((await state.paths()).map(state.read));
  for (const secret of Object.values(S3_KEYS)) expect(stderr + Buffer.concat(stored)).not.toContain(secret);
});

test.concurrent('a store that ignores If-None-Match is refused, and --stateDir makes it safe', async (context) => {
  const [folder, feed] = [await folderFor(context, 's3'), await feedFor(context)];
  const { proxy, flags: route } = await folder.proxied();
  const completed = [];
  // The header is signed, so the proxy cannot drop it. Making room for the write has the same effect.
  const direct = await folder.open();
  proxy.intercept(async ({ method, url, headers }, forward) => {
    const path = decodeURIComponent(url.pathname).split('/out/')[1];
    if (headers['if-none-match']) await direct.delete(path);
    const reply = await forward();
    if (method === 'POST' && url.searchParams.has('uploadId') && reply.status === 200) completed.push(path);
    return reply;
  });
  const flags = { ...feed.flags, ...route, output: folder.address, checkpointIntervalMs: 200 };
  const refused = await startJob('stream-to-file', flags).exited;
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringMatching(/not honour If-None-Match.*--stateDir/)]);

  const safe = { ...flags, stateDir: temporaryFolder() };
  const progress = () => completed.length;
  await killRepeatedly({ kills: 5, start: () => startJob('stream-to-file', safe), progress, spreadMs: 300 });
  const written = await feed.stop();
  await runToEnd('stream-to-file', { ...safe, 'input-endAtTail': true });
  assertOnceInOrder(written, await textEventsIn(folder));
  const published = completed.filter((path) => !path.startsWith('_staging/probe'));
  expect([...published.sort(), signpostOf('stream-to-file')]).toEqual(await folder.paths());
  expect(await folder.leftovers()).toEqual([]);
});

describe.concurrent('when one upload of a checkpoint is lost', () => {
  const lines = ['a', 'b', 'c'].flatMap((site) => [1, 2].map((n) => JSON.stringify({ site, n })));
  const isOnTheUpload = ({ url }) => /b\/part-0-[0-2]$/.test(url.pathname);

  async function setUp(context) {
    const folder = await folderFor(context, 's3');
    const { proxy, flags: route } = await folder.proxied();
    const input = await inputFile(`${lines.join('\n')}\n`);
    const flags = { ...route, 'input-file': input, output: folder.address, bucketFormat: '', bucketFieldNames: 'site' };
    async function endsWithEachEventOnce() {
      const { stderr } = await runToEnd('stream-to-file', flags);
      expect(stderr).toContain('was lost before it was published');
      expect((await linesIn(await folder.download())).sort()).toEqual(lines);
      expect(await folder.leftovers()).toEqual([]);
    }
    return { folder, proxy, flags, endsWithEachEventOnce };
  }

  test('to conflicts, the job writes its events again without asking', async (context) => {
    const { proxy, endsWithEachEventOnce } = await setUp(context);
    proxy.intercept((request, forward) =>
      isOnTheUpload(request) && request.method === 'POST' && request.url.searchParams.has('uploadId')
        ? s3Error(409, 'ConditionalRequestConflict')
        : forward(),
    );
    await endsWithEachEventOnce();
  });

  test('while the job is down, the next start does', async (context) => {
    const { folder, proxy, flags, endsWithEachEventOnce } = await setUp(context);
    let upload: { Key: string; UploadId: string } | undefined;
    let isPublishing = false;
    proxy.intercept((request, forward) => {
      if (!isOnTheUpload(request)) return forward();
      const [Key, UploadId] = [
        request.url.pathname.replace(/^\/[^/]+\//, ''),
        request.url.searchParams.get('uploadId'),
      ];
      if (UploadId) upload = { Key: decodeURIComponent(Key), UploadId };
      isPublishing = upload !== undefined && request.method === 'HEAD';
      return isPublishing ? new Promise(() => {}) : forward();
    });
    const job = startJob('stream-to-file', flags);
    context.onTestFinished(() => job.kill());
    await job.waitFor('the other files', async () => isPublishing && (await partsIn(folder)).length === 2);
    await job.kill();
    proxy.intercept();
    const client = await testS3Client();
    context.onTestFinished(() => client.destroy());
    await client.send(new AbortMultipartUploadCommand({ Bucket: new URL(folder.address).host, ...upload }));
    await endsWithEachEventOnce();
  });
});

test.concurrent('a full disk publishes nothing partial, and the job goes on when there is room', async (context) => {
  const [folder, feed] = [await folderFor(context, 'local'), await feedFor(context)];
  const marker = join(temporaryFolder(), 'full');
  const env = {
    NODE_OPTIONS: `--import ${new URL('support/full-disk.mjs', import.meta.url)}`,
    DISK_FULL_WHILE: marker,
  };
  const flags = { ...feed.flags, output: folder.address, checkpointIntervalMs: 100 };
  const job = startJob('stream-to-file', flags, { env });
  context.onTestFinished(() => job.kill());
  const complaints = () => job.logs.filter((line) => /disk is full.*Free some space/.test(line.msg)).length;
  async function publishesMore() {
    const before = (await partsIn(folder)).length;
    await job.waitFor('more files', async () => (await partsIn(folder)).length > before + 1);
  }

  for (let round = 0; round < 3; round++) {
    await publishesMore();
    const before = complaints();
    await writeFile(marker, '');
    await job.waitFor('complaints about the disk', () => complaints() > before + 1);
    await rm(marker);
  }
  await publishesMore();
  expect((await job.stop()).code).toBe(0);
  expect(await folder.leftovers()).toEqual([]);

  const written = await feed.stop();
  await runToEnd('stream-to-file', { ...flags, 'input-endAtTail': true });
  assertOnceInOrder(written, await textEventsIn(folder));
});
