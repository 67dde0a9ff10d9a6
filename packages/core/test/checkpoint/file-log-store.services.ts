import { describe, test } from 'vitest';
import { OBJECT_STORE_SET_UPS } from '../../../storage/test/set-ups.ts';
import { FileLogStore } from '../../src/checkpoint/stores/file-log-store.ts';
import { logStoreContract } from './log-store-contract.ts';

describe.concurrent.each(OBJECT_STORE_SET_UPS)('a log on %s', (_, setUp) => {
  test.for(Object.entries(logStoreContract))('%s', async ([, check], context) => {
    const store = new FileLogStore((await setUp(context)).storage, '_state/my job');
    await store.connect();
    await check(store);
  });
});
