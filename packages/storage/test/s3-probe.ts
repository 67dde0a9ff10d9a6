import { expect, test } from 'vitest';
import { folderFor, freezeAt } from './helpers.ts';
import { nth, setUpBucket } from './s3-helpers.ts';

/** Declares the tests that a sound store passes the probe, whoever else is probing. */
export function probeTests(server) {
  test('many instances may probe at once, and leave nothing', async (context) => {
    const folder = await folderFor(context, server);
    const storages = await Promise.all(Array.from({ length: 32 }, () => folder.open()));
    await Promise.all(storages.map((storage) => storage.connect('state')));
    await Promise.all(storages.map((storage) => storage.connect('write')));
    expect(await folder.leftovers()).toEqual([]);
  });

  test.for(['state', 'write'])(
    'a probe for %s that stalls at any call while another runs, passes',
    async (need, context) => {
      const { proxy, folder, openProxied } = await setUpBucket(context, server);
      for (let call = 1; ; call++) {
        const { frozen, wake } = freezeAt(proxy, nth(call));
        const stalled = (await openProxied()).connect(need);
        if ((await Promise.race([frozen, stalled])) !== 'frozen') return expect(call).toBeGreaterThan(5);
        await (await folder.open()).connect(need);
        wake();
        await stalled;
        expect(await folder.leftovers()).toEqual([]);
      }
    },
  );
}
