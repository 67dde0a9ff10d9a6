import { CreateMultipartUploadCommand, PutObjectCommand, UploadPartCommand } from '@aws-sdk/client-s3';
import { s3Error, testS3Client, waitFor } from '@pravega-stream-tools/testkit';
import { afterAll, describe, expect, test } from 'vitest';
import { MAX_PARTS, partBytes } from '../src/s3/s3-writer.ts';
import {
  dropReply,
  freezeAt,
  MiB,
  otherJob,
  owner,
  pathsIn,
  pattern,
  rangeOf,
  spoil,
  stage,
  textOf,
} from './helpers.ts';
import { ALWAYS, demandMd5, isComplete, isConditionalPut, isCreate, isPart, nth, setUpBucket } from './s3-helpers.ts';

const client = await testS3Client();
afterAll(() => client.destroy());

const setUp = (context, flags?, environment?) => setUpBucket(context, 's3', { flags, environment });

describe.concurrent('publishing', () => {
  test.for([
    ['a lost reply', dropReply, 1],
    ['an error inside a 200', () => s3Error(200, 'InternalError'), 2],
    ['an empty 200', () => ({ status: 200 }), 2],
    ['a conflict', () => s3Error(409, 'ConditionalRequestConflict'), 2],
    ['an obstacle that has gone again', () => s3Error(412, 'PreconditionFailed'), 2],
    ['SlowDown', () => s3Error(503, 'SlowDown'), 2],
    ['a store without conditional writes', () => s3Error(501, 'NotImplemented'), 2],
  ])('after %s the upload is completed once', async ([, fault, completes], context) => {
    const { storage, proxy, folder } = await setUp(context);
    const file = await stage(storage, 'part', 'events');
    spoil(proxy, isComplete, fault);
    expect(await storage.publish([file])).toEqual(['published']);
    expect(`${await folder.read('part')}`).toBe('events');
    expect(proxy.requests.filter(isComplete)).toHaveLength(completes);
  });

  test('an upload that conflicts for ever is given up', async (context) => {
    const { storage, proxy, uploadIds } = await setUp(context);
    const file = await stage(storage, 'part', 'events');
    spoil(proxy, isComplete, () => s3Error(409, 'ConditionalRequestConflict'), ALWAYS);
    expect(await storage.publish([file])).toEqual(['lost']);
    expect(await uploadIds()).toEqual([]);
  });

  test('an object that appears at the last moment is not overwritten', async (context) => {
    const { storage, proxy, object } = await setUp(context);
    const file = await stage(storage, 'part', 'ours');
    spoil(proxy, isComplete, (_, forward) =>
      client.send(new PutObjectCommand({ ...object('part'), Body: 'theirs' })).then(forward),
    );
    expect(await storage.publish([file])).toEqual(['taken']);
    expect(await textOf(storage, 'part')).toBe('theirs');
  });

  test('a conditional put is settled by looking after a lost reply, and repeated after a conflict', async (context) => {
    const { storage, proxy } = await setUp(context);
    spoil(proxy, isConditionalPut, dropReply);
    expect(await storage.createExclusive('one', Buffer.from('ours'))).toBe(true);
    expect(proxy.requests.filter(isConditionalPut)).toHaveLength(1);
    spoil(proxy, isConditionalPut, dropReply);
    expect(await storage.createExclusive('one', Buffer.from('late'))).toBe(false);
    spoil(proxy, isConditionalPut, () => s3Error(409, 'ConditionalRequestConflict'));
    expect(await storage.createExclusive('two', Buffer.from('ours'))).toBe(true);
  });
});

describe.concurrent('uploads', () => {
  test('parts go up while writing goes on, and their memory is counted and bounded', async (context) => {
    const { storage, proxy, folder } = await setUp(context, {}, { memoryBytes: 16 * MiB });
    const bytes = pattern(11 * MiB);
    const { frozen, wake } = freezeAt(proxy, isPart);
    const writer = await storage.stage('large', owner());
    await writer.write(bytes.subarray(0, 6 * MiB));
    await frozen;
    await writer.write(bytes.subarray(6 * MiB, 9 * MiB));
    expect(writer.bufferedBytes).toBe(9 * MiB);
    const blocked = writer.write(bytes.subarray(9 * MiB));
    expect(await Promise.race([blocked, storage.stat('other').then(() => 'still waiting')])).toBe('still waiting');
    wake();
    await blocked;
    await waitFor('the second part', () => writer.bufferedBytes === MiB);
    await storage.publish([await writer.finish()]);
    expect(proxy.requests.filter(isPart)).toHaveLength(3);
    expect((await folder.read('large')).equals(bytes)).toBe(true);
  });

  test("parts stay within S3's limits up to nearly 5 TiB", () => {
    const sizes = Array.from({ length: MAX_PARTS }, (_, index) => partBytes(index));
    expect([Math.min(...sizes), Math.max(...sizes)]).toEqual([5 * MiB, 2560 * MiB]);
    expect(sizes.reduce((sum, size) => sum + size) / 1024 ** 4).toBeCloseTo(4.88, 2);
  });

  test('an upload whose opening was not answered does not stay open', async (context) => {
    const { storage, proxy, uploadIds } = await setUp(context);
    spoil(proxy, isCreate, dropReply, 2);
    const file = await stage(storage, 'part', 'events');
    expect(await uploadIds()).toEqual([file.handle.uploadId]);
  });

  test('a writer whose upload was aborted asks for a restart', async (context) => {
    const { storage, proxy } = await setUp(context);
    const writer = await storage.stage('part', owner());
    // This is what AWS answers. The test server takes parts for an aborted upload.
    spoil(proxy, isPart, () => s3Error(404, 'NoSuchUpload'));
    await writer.write(Buffer.from('events'));
    await expect(writer.finish()).rejects.toMatchObject({ code: 'staging-lost', retryable: true });
  });

  test("other programs' uploads to the same key are left alone", async (context) => {
    const { storage, direct, proxy, object, uploadIds } = await setUp(context);
    const foreign = async (path) => (await client.send(new CreateMultipartUploadCommand(object(path)))).UploadId;
    const before = await foreign('before');
    expect(await storage.stage('before', owner())).toBeUndefined();

    await stage(storage, 'after', 'events');
    const after = await foreign('after');

    // The process dies between opening its upload and noting the id.
    const { frozen } = freezeAt(
      proxy,
      nth(2, ({ method }) => method === 'PUT'),
    );
    storage.stage('between', owner()).catch(() => {});
    await frozen;
    const between = await foreign('between');
    await client.send(new UploadPartCommand({ ...object('between'), UploadId: between, PartNumber: 1, Body: 'x' }));

    await direct.removeStale(owner({ fence: 2 }));
    expect((await uploadIds()).sort()).toEqual([before, after, between].sort());
  });

  test('a stager frozen at any call neither blocks nor harms its successor', async (context) => {
    for (let call = 1; ; call++) {
      const { storage, direct, proxy, folder } = await setUp(context);
      const { frozen, wake } = freezeAt(proxy, nth(call));
      const old = storage
        .stage('part', owner())
        .then((writer) => writer?.finish())
        .catch((error) => expect(error.code).toBe('staging-lost'));
      if ((await Promise.race([frozen, old])) !== 'frozen') return expect(call).toBeGreaterThan(6);
      await direct.removeStale(owner({ fence: 2 }));
      const file = await stage(direct, 'part', 'new', owner({ fence: 2 }));
      wake();
      await old;
      await direct.removeStale(owner({ fence: 2 }));
      expect(await direct.publish([file])).toEqual(['published']);
      await direct.removeStale(owner({ fence: 3 }));
      expect([await textOf(direct, 'part'), await folder.leftovers()]).toEqual(['new', []]);
    }
  });

  test.for(['noted', 'lost'])('a cleaner frozen at any call spares a newer upload (id %s)', async (id, context) => {
    for (let call = 1; ; call++) {
      const { storage, direct, proxy, folder } = await setUp(context);
      if (id === 'noted') await stage(direct, 'part', 'old');
      else {
        const { frozen } = freezeAt(
          proxy,
          nth(2, ({ method }) => method === 'PUT'),
        );
        storage.stage('part', owner()).catch(() => {});
        await frozen;
      }
      const { frozen, wake } = freezeAt(proxy, nth(call));
      const cleaning = storage.removeStale(owner({ fence: 2 }));
      if ((await Promise.race([frozen, cleaning])) !== 'frozen') return expect(call).toBeGreaterThan(4);
      await direct.removeStale(owner({ fence: 3 }));
      const writer = await direct.stage('part', owner({ fence: 3 }));
      wake();
      await cleaning;
      const file = await writer.finish();
      expect(await direct.publish([file])).toEqual(['published']);
      await direct.release([file]);
      expect(await folder.leftovers()).toEqual([]);
    }
  });

  test('a path that another job is writing is refused', async (context) => {
    const { storage, direct } = await setUp(context);
    await direct.stage('part', otherJob);
    expect(await storage.stage('part', owner())).toBeUndefined();
    expect(await storage.stage('part-1', owner())).toBeDefined();
  });
});

describe.concurrent('reading', () => {
  test('a read that breaks goes on where it was, unless the object was replaced', async (context) => {
    const { storage, proxy, object } = await setUp(context);
    const put = (Body) => client.send(new PutObjectCommand({ ...object('file'), Body }));
    await put(pattern(MiB));
    spoil(
      proxy,
      () => true,
      async (_, forward) => ({ ...(await forward()), isCut: true }),
      2,
    );
    expect((await rangeOf(storage, 'file', 0)).equals(pattern(MiB))).toBe(true);
    expect(proxy.requests.at(-1).headers.range).toMatch(/^bytes=[1-9]\d+-$/);

    spoil(
      proxy,
      () => true,
      async (_, forward) => {
        const reply = await forward();
        await put(Buffer.alloc(MiB));
        return { ...reply, isCut: true };
      },
    );
    await expect(rangeOf(storage, 'file', 0)).rejects.toMatchObject({ code: 'file-changed' });
  });

  test('the empty objects that stand for folders are not files', async (context) => {
    const { storage, object } = await setUp(context);
    for (const path of ['hour/', 'hour/part'])
      await client.send(new PutObjectCommand({ ...object(path), Body: Buffer.alloc(0) }));
    expect(await pathsIn(storage, '', { recursive: true })).toEqual(['hour/part']);
  });
});

describe.concurrent('settings', () => {
  test('the storage class applies to output and not to state', async (context) => {
    const { storage, proxy } = await setUp(context, { 's3.storage-class': 'standard_ia' });
    await storage.createExclusive('state', Buffer.from('x'));
    await storage.publish([await stage(storage, 'part', 'events')]);
    const classed = proxy.requests.filter(({ headers }) => 'x-amz-storage-class' in headers);
    expect(classed.map((request) => [isCreate(request), request.headers['x-amz-storage-class']])).toEqual([
      [true, 'STANDARD_IA'],
    ]);
  });

  test.for([
    [{ 's3.sse': 's3' }, ['AES256', undefined]],
    [{ 's3.sse': 'kms' }, ['aws:kms', undefined]],
    [{ 's3.sse.kms-key-id': 'alias/lake' }, ['aws:kms', 'alias/lake']],
  ])('%o is asked of every write', async ([flags, expected], context) => {
    const { storage, proxy } = await setUp(context, flags);
    // The test server cannot encrypt, so the proxy answers for it.
    proxy.intercept((request, forward) => {
      if (isCreate(request)) return { status: 200, body: '<R><UploadId>1</UploadId></R>' };
      return request.method === 'PUT' ? { status: 200 } : forward();
    });
    await storage.createExclusive('state', Buffer.from('x'));
    await storage.stage('part', owner());
    const asked = proxy.requests
      .filter(({ method }) => method === 'PUT' || method === 'POST')
      .map(({ headers }) => ['', '-aws-kms-key-id'].map((end) => headers[`x-amz-server-side-encryption${end}`]));
    expect(asked).toEqual([expected, expected, expected, expected]);
  });

  test.for(['state', 'write', 'read'])('Content-MD5 is sent once the bucket demands it (%s)', async (need, context) => {
    const { storage, proxy } = await setUp(context);
    proxy.intercept(demandMd5);
    await storage.connect(need);
    expect(await storage.createExclusive('state', Buffer.from('x'))).toBe(true);
    expect(await storage.publish([await stage(storage, 'part', pattern(6 * MiB))])).toEqual(['published']);
    const lacking = proxy.requests.filter(({ method, headers }) => method === 'PUT' && !headers['content-md5']);
    expect(lacking.length).toBeLessThanOrEqual(2);
    expect(lacking.filter(({ url }) => !/probe|state/.test(url.pathname))).toEqual([]);
  });

  test('a write that is refused with Content-MD5 too fails with its own reason', async (context) => {
    const { storage, proxy } = await setUp(context);
    spoil(proxy, isConditionalPut, () => s3Error(400, 'InvalidArgument'), ALWAYS);
    await expect(storage.createExclusive('state', Buffer.from('x'))).rejects.toThrow(/400 InvalidArgument/);
  });
});
