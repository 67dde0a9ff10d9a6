import { flaky, OBJECT_STORES } from '@pravega-stream-tools/testkit';
import { MemoryStorage } from '../src/memory/memory-storage.ts';
import { folderFor } from './helpers.ts';

function inMemory(canRetarget) {
  return async () => {
    const storage = new MemoryStorage({ canRetarget });
    return { storage, restart: async () => storage, leftovers: async () => [...storage.staging.keys()] };
  };
}

function real(backEnd, { isFlaky = false } = {}) {
  return async (context) => {
    const folder = await folderFor(context, backEnd);
    const route = isFlaky ? await folder.proxied() : folder;
    const storage = await route.open();
    await storage.connect('write');
    if (isFlaky) route.proxy.intercept(flaky(8, context.task.name.length));
    return { storage, restart: () => route.open(), leftovers: folder.leftovers };
  };
}

/** Each storage that must keep the contract, by name. */
export const SET_UPS = [
  ['memory', inMemory(true)],
  ['memory with fixed paths', inMemory(false)],
  ['local', real('local')],
  ['s3', real('s3')],
  ['hdfs', real('hdfs')],
  ['s3 with faults', real('s3', { isFlaky: true })],
  ['hdfs with faults', real('hdfs', { isFlaky: true })],
];

/** Those that only `*.services.ts` tests may use. */
export const OBJECT_STORE_SET_UPS = OBJECT_STORES.flatMap((store) => [
  [store, real(store)],
  [`${store} with faults`, real(store, { isFlaky: true })],
]);
