import { s3Error } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { dropReply, freezeAt, spoil } from './helpers.ts';
import { ALWAYS, isAbort, isComplete, isConditionalPut, isCreate, isPart, nth, setUpBucket } from './s3-helpers.ts';
import { probeTests } from './s3-probe.ts';

const setUp = (context) => setUpBucket(context, 's3');
const isGet = (parameter) => (request) => request.method === 'GET' && request.url.searchParams.has(parameter);
const isOnObject = (method) => (request) =>
  request.method === method && !['uploadId', 'uploads', 'list-type'].some((name) => request.url.searchParams.has(name));

describe.concurrent('the probe', () => {
  probeTests('s3');

  test('a store that rejects If-None-Match takes output but no state', async (context) => {
    const { storage, proxy, folder } = await setUp(context);
    const isConditional = ({ headers }) => 'if-none-match' in headers;
    spoil(proxy, isConditional, () => s3Error(501, 'NotImplemented'), ALWAYS);
    await storage.connect('write');
    await expect(storage.connect('state')).rejects.toThrow(/does not honour If-None-Match.*--stateDir/);
    expect(await folder.leftovers()).toEqual([]);
  });

  test('a store that lets two overlapping writes win takes no state', async (context) => {
    const { storage, proxy, folder } = await setUp(context);
    spoil(proxy, isConditionalPut, async (_, forward) => ({ ...(await forward()), status: 200, body: '' }), 2);
    await expect(storage.connect('state')).rejects.toThrow(/overlapping writes.*--stateDir/);
    expect(await folder.leftovers()).toEqual([]);
  });

  test('a second winner is not held against the store when another probe cleared the first away', async (context) => {
    const { storage, direct, proxy, folder } = await setUp(context);
    const statuses = [];
    let turn = Promise.resolve();
    const winAndBeCleared = (_, forward) => {
      turn = turn.then(async () => {
        const reply = await forward();
        statuses.push(reply.status);
        await direct.connect('state');
        return reply;
      });
      return turn;
    };
    spoil(proxy, isConditionalPut, winAndBeCleared, 2);
    await storage.connect('state');
    expect([statuses, await folder.leftovers()]).toEqual([[200, 200], []]);
  });

  test.for([
    ['a lost reply', dropReply, 1],
    ['a conflict for one writer', () => s3Error(409, 'ConditionalRequestConflict'), 1],
    ['a conflict for both', () => s3Error(409, 'ConditionalRequestConflict'), 2],
  ])('%s in the race is not held against the store', async ([, fault, times], context) => {
    const { storage, proxy, folder } = await setUp(context);
    const count = spoil(proxy, isConditionalPut, fault, times);
    await storage.connect('state');
    expect([count.hits, await folder.leftovers()]).toEqual([times, []]);
  });

  test.for([
    ['state', nth(3, isConditionalPut)],
    ['write', isPart],
    ['write', isOnObject('DELETE')],
  ])('what a killed probe for %s left is removed by the next (%#)', async ([need, isLast], context) => {
    const { storage, direct, proxy, folder } = await setUp(context);
    const { frozen } = freezeAt(proxy, isLast);
    storage.connect(need).catch(() => {});
    await frozen;
    await storage.close();
    expect(await folder.leftovers()).not.toEqual([]);
    await direct.connect(need);
    expect(await folder.leftovers()).toEqual([]);
  });

  test.for([
    ['write', 'list', isGet('list-type')],
    ['write', 'list the uploads to', isGet('uploads')],
    ['write', 'list the parts of', isGet('uploadId')],
    ['write', 'write', isCreate],
    ['write', 'write', isPart],
    ['write', 'publish', isComplete],
    ['write', 'abort an upload to', isAbort],
    ['write', 'read', isOnObject('HEAD')],
    ...['write', 'state'].flatMap((need) => [
      [need, 'write', isOnObject('PUT')],
      [need, 'read', isOnObject('GET')],
      [need, 'delete', isOnObject('DELETE')],
    ]),
  ])('for %s, a missing permission to %s is named at start (%#)', async ([need, verb, isDenied], context) => {
    const { storage, proxy } = await setUp(context);
    spoil(proxy, isDenied, () => s3Error(403, 'AccessDenied'), ALWAYS);
    await expect(storage.connect(need)).rejects.toThrow(new RegExp(`Cannot ${verb} s3:.* 403.*policy`));
  });

  test('a store that drops metadata takes no output, since a job could not tell its own files', async (context) => {
    const { storage, proxy, folder } = await setUp(context);
    proxy.intercept(async (_, forward) => {
      const reply = await forward();
      delete reply.headers['x-amz-meta-stream-tools-origin'];
      return reply;
    });
    await expect(storage.connect('write')).rejects.toThrow(/does not keep the metadata/);
    expect(await folder.leftovers()).toEqual([]);
  });
});
