import { CreateMultipartUploadCommand, UploadPartCommand } from '@aws-sdk/client-s3';
import { s3Error } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { dropReply, freezeAt, owner, spoil, stage, textOf } from './helpers.ts';
import { ALWAYS, isAbort, isComplete, nth, setUpBucket } from './s3-helpers.ts';

const conflict = () => s3Error(409, 'ConditionalRequestConflict');
const outcomeOf = async (storage, file) => (await storage.publish([file]))[0];

/** Runs `scenario` for the 1st, 2nd, ... call, all at once, and checks that the last ones lie past the end. */
async function atEachCall(calls, scenario) {
  const wasReached = await Promise.all(Array.from({ length: calls }, (_, index) => scenario(index + 1)));
  expect([wasReached[0], wasReached.at(-1)]).toEqual([true, false]);
}

/** Declares the tests of when an upload is `lost`, and of when that must not be said. */
export function lostUploadTests(server) {
  const setUp = (context) => setUpBucket(context, server);

  test.for(['its stager', 'a successor'])('a dropped upload is lost to %s, and to all after', async (who, context) => {
    const { storage, direct, folder, dropUpload } = await setUp(context);
    const files = [await stage(storage, 'dropped', 'events'), await stage(storage, 'kept', 'events')];
    await dropUpload(files[0]);
    for (const each of [who === 'its stager' ? storage : direct, await folder.open(), storage]) {
      expect(await each.publish(files)).toEqual(['lost', 'published']);
    }
    await direct.release(files);
    expect([await folder.paths(), await folder.leftovers()]).toEqual([['kept'], []]);
  });

  test.for(['its stager', 'a successor'])(
    'an upload that %s gives up after conflicts is lost',
    async (who, context) => {
      const { storage, direct, proxy, folder } = await setUp(context);
      const file = await stage(who === 'its stager' ? storage : direct, 'part', 'events');
      spoil(proxy, isComplete, conflict, ALWAYS);
      for (const each of [storage, await folder.open(), direct]) expect(await outcomeOf(each, file)).toBe('lost');
      await direct.removeStale(owner({ fence: 2 }));
      expect([await folder.paths(), await folder.leftovers()]).toEqual([[], []]);
    },
  );

  test('it is lost too if the job dies as it aborts the upload', async (context) => {
    const { storage, direct, proxy } = await setUp(context);
    const file = await stage(storage, 'part', 'events');
    proxy.intercept(async (request, forward) => {
      const reply = isComplete(request) ? conflict() : await forward();
      if (isAbort(request)) await storage.close();
      return reply;
    });
    await expect(storage.publish([file])).rejects.toMatchObject({ code: 'storage-closed' });
    expect(await outcomeOf(direct, file)).toBe('lost');
  });

  test('an attempt that was refused leaves no doubt', async (context) => {
    const { storage, direct, proxy, dropUpload } = await setUp(context);
    const file = await stage(storage, 'part', 'events');
    spoil(proxy, isComplete, () => s3Error(403, 'AccessDenied'));
    await expect(storage.publish([file])).rejects.toMatchObject({ code: 'storage-denied' });
    await dropUpload(file);
    expect(await outcomeOf(direct, file)).toBe('lost');
  });

  test('an instance that dies at any call on a dropped upload does not change the answer', (context) =>
    atEachCall(10, async (call) => {
      const { storage, direct, proxy, folder, dropUpload } = await setUp(context);
      const file = await stage(direct, 'part', 'events');
      await dropUpload(file);
      const { frozen } = freezeAt(proxy, nth(call));
      const first = await Promise.race([frozen, outcomeOf(storage, file).catch(() => {})]);
      expect(await outcomeOf(await folder.open(), file)).toBe('lost');
      return first === 'frozen';
    }));

  test('a lost file stays lost when a frozen instance wakes, tries it and dies', async (context) => {
    const { storage, direct, proxy, folder, dropUpload } = await setUp(context);
    const file = await stage(storage, 'part', 'events');
    await dropUpload(file);
    expect(await outcomeOf(direct, file)).toBe('lost');
    const { frozen } = freezeAt(proxy, isComplete);
    storage.publish([file]).catch(() => {});
    await frozen;
    expect(await outcomeOf(await folder.open(), file)).toBe('lost');
  });

  test.for([
    ['its stager', 'unreleased'],
    ['its stager', 'released'],
    ['a successor', 'unreleased'],
    ['a successor', 'released'],
  ])('%s, frozen at any call while another publishes, never calls the moved file lost (%s)', ([who, state], context) =>
    atEachCall(7, async (call) => {
      const { storage, direct, proxy, folder } = await setUp(context);
      const file = await stage(who === 'its stager' ? storage : direct, 'part', 'events');
      const { frozen, wake } = freezeAt(proxy, nth(call));
      const late = outcomeOf(storage, file);
      const first = await Promise.race([frozen, late]);
      expect(await outcomeOf(direct, file)).toBe('published');
      if (state === 'released') await direct.release([file]);
      await direct.delete('part');
      wake();
      const outcomes = await Promise.all([late, outcomeOf(await folder.open(), file)]);
      expect(outcomes).toEqual([expect.stringMatching(/published|missing/), 'missing']);
      return first === 'frozen';
    }),
  );

  test.for([
    ['conflicts', conflict],
    ['a missing part', () => s3Error(400, 'InvalidPart')],
  ])('an upload that another completes just before it is given up for %s is not lost', async ([, refusal], context) => {
    const { storage, proxy, folder, direct } = await setUp(context);
    const file = await stage(direct, 'part', 'events');
    proxy.intercept(async (request, forward) => {
      if (isAbort(request) && (await outcomeOf(direct, file)) === 'published') await direct.delete('part');
      return isComplete(request) ? refusal() : forward();
    });
    expect(await outcomeOf(storage, file)).toBe('missing');
    expect(await folder.paths()).not.toContain('part');
  });

  test.for([
    ['no reply', 'drop'],
    ['a 500', s3Error(500, 'InternalError')],
  ])('a file that was published with %s, and moved at once, is not lost', async ([, reply], context) => {
    const { storage, direct, proxy } = await setUp(context);
    const file = await stage(storage, 'part', 'events');
    spoil(proxy, isComplete, async (_, forward) => {
      await forward();
      await direct.delete('part');
      return reply;
    });
    expect(await outcomeOf(storage, file)).toBe('missing');
  });

  test.for([1, 2])('write %i of a claim, arriving again after the publish, proves nothing', async (write, context) => {
    const { storage, direct, proxy } = await setUp(context);
    let arrive = async () => {};
    const isMarker = ({ method, url }) => method === 'PUT' && url.pathname.includes('/_staging/');
    spoil(proxy, nth(write, isMarker), (request, forward) => {
      arrive = forward;
      return dropReply(request, forward);
    });
    const file = await stage(storage, 'part', 'events');
    expect(await outcomeOf(storage, file)).toBe('published');
    await direct.delete('part');
    expect(await arrive()).toMatchObject({ status: 200 });
    expect(await outcomeOf(direct, file)).toBe('missing');
  });

  test('a file that version 0.1 staged is published, or else missing', async (context) => {
    const { direct, folder, client, object, dropUpload } = await setUp(context);
    async function stageAsReleased(path, hash) {
      const name = `${owner().jobId}-1-0-1-${hash.slice(0, 16)}`;
      const Metadata = { 'stream-tools-origin': name };
      const { UploadId } = await client.send(new CreateMultipartUploadCommand({ ...object(path), Metadata }));
      const marker = JSON.stringify({ version: 1, path, uploadId: UploadId });
      await direct.createExclusive(`_staging/${hash}.${name}`, Buffer.from(marker));
      const { ETag } = await client.send(
        new UploadPartCommand({ ...object(path), UploadId, PartNumber: 1, Body: 'x' }),
      );
      return { path, size: 1, handle: { name, uploadId: UploadId, etags: [ETag] } };
    }
    const files = [
      await stageAsReleased('a', 'ca978112ca1bbdcafac231b39a23dc4d'),
      await stageAsReleased('b', '3e23e8160039594a33894f6564e1b134'),
    ];
    await stageAsReleased('c', '2e7d2c03a9507ae265ecf5b5356885a5');
    await dropUpload(files[0]);
    expect(await direct.publish(files)).toEqual(['missing', 'published']);
    await direct.release(files);
    await direct.removeStale(owner({ fence: 2 }));
    expect([await textOf(direct, 'b'), await folder.leftovers()]).toEqual(['x', []]);
  });

  test('a file of one part costs 12 requests, and one that is refused for long leaves few notes', async (context) => {
    const { storage, direct, proxy, folder } = await setUp(context);
    const file = await stage(storage, 'part', 'events');
    await storage.publish([file]);
    await storage.release([file]);
    expect([proxy.requests.length, await folder.leftovers()]).toEqual([12, []]);

    const other = await stage(direct, 'other', 'events');
    spoil(proxy, isComplete, () => s3Error(503, 'SlowDown'), 3);
    expect(await outcomeOf(storage, other)).toBe('published');
    expect(await folder.leftovers()).toHaveLength(3);
  });
}
