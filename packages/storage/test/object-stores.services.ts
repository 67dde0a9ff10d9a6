import { GetObjectRetentionCommand, ListPartsCommand, PutObjectLockConfigurationCommand } from '@aws-sdk/client-s3';
import { OBJECT_STORES, startMinio, startSeaweedFs, waitFor } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { storageContract } from './contract.ts';
import { folderFor, MiB, pattern, rangeOf, stage, textOf } from './helpers.ts';
import { demandMd5, setUpBucket } from './s3-helpers.ts';
import { lostUploadTests } from './s3-lost-uploads.ts';
import { probeTests } from './s3-probe.ts';
import { OBJECT_STORE_SET_UPS } from './set-ups.ts';

async function ownServer(context, starting) {
  const server = await starting;
  context.onTestFinished(server.stop);
  return server;
}

describe.concurrent.each(OBJECT_STORE_SET_UPS)('%s', (_, setUp) => storageContract(setUp));
describe.concurrent.each(OBJECT_STORES)('lost uploads on %s', lostUploadTests);
describe.concurrent.each(OBJECT_STORES)('the probe on %s', probeTests);

test.concurrent.for([
  ['SeaweedFS 4.09', () => startSeaweedFs('4.09'), /overlapping writes.*--stateDir/],
  ['MinIO of February 2024', () => startMinio('2024.02.06.21.36.22'), /does not honour If-None-Match.*--stateDir/],
])('%s is refused for state, by each of many instances, and takes output', async ([, start, message], context) => {
  const folder = await folderFor(context, await ownServer(context, start()));
  const refusal = { code: 'no-conditional-writes', message: expect.stringMatching(message) };
  const isRefused = async () => expect((await folder.open()).connect('state')).rejects.toMatchObject(refusal);
  await isRefused();
  await Promise.all(Array.from({ length: 6 }, isRefused));

  const storage = await folder.open();
  await storage.connect('write');
  const file = await stage(storage, 'part', 'events');
  expect(await storage.publish([file])).toEqual(['published']);
  await storage.release([file]);
  expect([await textOf(storage, 'part'), await folder.leftovers()]).toEqual(['events', []]);
});

test.concurrent('an upload that MinIO itself finds too old is lost', async (context) => {
  const settings = { MINIO_API_STALE_UPLOADS_EXPIRY: '10s', MINIO_API_STALE_UPLOADS_CLEANUP_INTERVAL: '1s' };
  const server = await ownServer(context, startMinio(undefined, settings));
  const { storage, direct, folder, client, object } = await setUpBucket(context, server);
  const file = await stage(storage, 'part', 'events');
  const parts = new ListPartsCommand({ ...object('part'), UploadId: file.handle.uploadId });
  await waitFor(
    'the upload to be dropped',
    async () => (await client.send(parts).catch((e) => e)).name === 'NoSuchUpload',
  );
  expect(await direct.publish([file])).toEqual(['lost']);
  await direct.release([file]);
  expect(await folder.paths()).toEqual([]);
});

test.concurrent.for(['as it is', 'demanding Content-MD5 as AWS does'])(
  'a MinIO bucket with Object Lock takes state and output, %s',
  async (how, context) => {
    const { storage, proxy, folder, client, object } = await setUpBucket(context, 'minio', { objectLock: true });
    const Rule = { DefaultRetention: { Mode: 'COMPLIANCE', Days: 1 } };
    const ObjectLockConfiguration = { ObjectLockEnabled: 'Enabled', Rule };
    await client.send(new PutObjectLockConfigurationCommand({ Bucket: object('').Bucket, ObjectLockConfiguration }));
    if (how !== 'as it is') proxy.intercept(demandMd5);
    await storage.connect('state');
    await storage.connect('write');
    const create = (text) => storage.createExclusive('state', Buffer.from(text));
    expect([await create('one'), await create('two')]).toEqual([true, false]);
    await storage.delete('state');

    const file = await stage(storage, 'part', pattern(6 * MiB));
    expect(await storage.publish([file])).toEqual(['published']);
    await storage.release([file]);
    expect((await rangeOf(storage, 'part', 0)).equals(pattern(6 * MiB))).toBe(true);
    expect((await client.send(new GetObjectRetentionCommand(object('part')))).Retention.Mode).toBe('COMPLIANCE');
    expect([await folder.paths(), await folder.leftovers()]).toEqual([['part'], []]);
  },
);
