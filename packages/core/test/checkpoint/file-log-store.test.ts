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
