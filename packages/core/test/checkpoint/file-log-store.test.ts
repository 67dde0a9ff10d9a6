import { MemoryStorage } from '@pravega-stream-tools/storage';
import { describe, expect, test } from 'vitest';
import { folderFor, freezeAt } from '../../../storage/test/helpers.ts';
import { SET_UPS } from '../../../storage/test/set-ups.ts';
import { FileLogStore } from '../../src/checkpoint/stores/file-log-store.ts';
import { logStoreContract } from './log-store-contract.ts';

describe.concurrent.each(SET_UPS)('a log on %s', (_, setUp) => {
  test.for(Object.entries(logStoreContract))('%s', async ([, check], context) => {
    const store = new FileLogStore((await setUp(context)).storage, '_state/my job');
    await store.connect();
    await check(store);
  });
});

test("on HDFS, the next append removes a dead instance's draft", async (context) => {
  const folder = await folderFor(context, 'hdfs');
  const { open, proxy } = await folder.proxied();
  const { frozen, wake } = freezeAt(proxy, ({ url }) => url.searchParams.get('op') === 'RENAME');
  const late = new FileLogStore(await open(), 'state').log('a').append(undefined, Buffer.from('old'));
  await frozen;
  expect(await folder.leftovers()).toHaveLength(1);
  await new FileLogStore(await folder.open(), 'state').log('a').append(undefined, Buffer.from('new'));
  expect(await folder.leftovers()).toEqual([]);
  wake();
  expect(await late).toBeUndefined();
});

test('a log of files removes strays at the next trim, and refuses a damaged entry', async () => {
  const storage = new MemoryStorage();
  const log = new FileLogStore(storage, 'state').log('a');
  const ids = [];
  for (const text of ['one', 'two', 'three']) ids.push(await log.append(ids.at(-1), Buffer.from(text)));
  await log.trimBefore(ids[2]);
  await log.append(undefined, Buffer.from('stray'));
  expect(storage.files.size).toBe(2);
  await log.trimBefore(ids[2]);
  expect([...storage.files.keys()]).toEqual(['state/a/000000000000003']);
  storage.files.set('state/a/000000000000003', Buffer.alloc(0));
  await expect(log.read()).rejects.toMatchObject({ code: 'state-damaged' });
});
