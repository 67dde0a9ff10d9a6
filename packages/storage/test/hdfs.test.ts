import { silentReporter } from '@pravega-stream-tools/base';
import { HDFS_SUPERUSER, waitFor } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { findNameNodes } from '../src/hdfs/name-nodes.ts';
import { parseAddress } from '../src/schemes/address.ts';
import { openStorage } from '../src/schemes/open-storage.ts';
import { dropReply, folderFor, MiB, owner, pattern, rangeOf, spoil, stage, textOf } from './helpers.ts';

const isOp =
  (op) =>
  ({ url }) =>
    url.searchParams.get('op') === op;
const atDataNode = (op) => (request) => request.isRedirected && isOp(op)(request);
const remote = (status, exception, message = 'Injected.') => ({
  status,
  body: JSON.stringify({ RemoteException: { exception, message } }),
});

async function setUp(context, flags = {}, environment = {}) {
  const folder = await folderFor(context, 'hdfs');
  const { proxy, open } = await folder.proxied();
  return { folder, proxy, storage: await open(flags, environment), direct: await folder.open() };
}

test.each([
  ['hdfs://nn:9000/a', [], ['http://nn:9870']],
  ['hdfs://nn1:8020,nn2/a', [], ['http://nn1:9870', 'http://nn2:9870']],
  ['hdfs://service/a', ['one:50070', 'https://two'], ['http://one:50070', 'https://two:9871']],
  ['hdfs:///a', ['[::1]'], ['http://[::1]:9870']],
  ['webhdfs://nn:14000/a', ['other'], ['http://nn:14000']],
  ['swebhdfs://nn/a', [], ['https://nn:9871']],
])('%s with the flag %j is reached at %j', (address, given, origins) => {
  expect(findNameNodes(parseAddress(address), { 'dfs.namenode.http-address': given }).origins).toEqual(origins);
});

test('the advice for a guessed web address names the flag', () => {
  expect(findNameNodes(parseAddress('hdfs://nn:9000/a'), {}).advice).toContain('--dfs.namenode.http-address');
});

describe.concurrent('NameNodes', () => {
  test('calls move on from a dead one and a standby, and follow a failover', async (context) => {
    const { folder, proxy: first } = await setUp(context);
    const [{ proxy: second }, { proxy: dead }] = [await folder.proxied(), await folder.proxied()];
    dead.refuse();
    const hosts = [dead.port, first.port, second.port].map((port) => `127.0.0.1:${port}`);
    const storage = await openStorage(
      `webhdfs://${hosts}${new URL(folder.address).pathname}`,
      { 'hdfs.user': 'tester' },
      { ...silentReporter, signal: context.signal, onClose: context.onTestFinished },
    );
    first.intercept(() => remote(403, 'StandbyException'));
    await storage.connect('write');
    const file = await stage(storage, 'part', 'events');
    expect(first.requests).toHaveLength(1);

    first.intercept();
    second.intercept(() =>
      remote(403, 'SecurityException', 'Failed to obtain user group information: StandbyException'),
    );
    expect(await storage.publish([file])).toEqual(['published']);
    expect(`${await folder.read('part')}`).toBe('events');
  });

  test('safe mode is waited out at start, for longer than any other failure', async (context) => {
    const warnings = [];
    const log = { ...silentReporter.log, warn: (message) => warnings.push(message) };
    const { storage, proxy } = await setUp(context, {}, { log });
    proxy.intercept(() => remote(403, 'SafeModeException', 'Cannot create directory. Name node is in safe mode.'));
    const connecting = storage.connect('write');
    // A check makes at most eight attempts.
    await Promise.race([connecting, waitFor('more attempts', () => proxy.requests.length > 9)]);
    proxy.intercept();
    await connecting;
    expect(warnings[0]).toMatch(/safe mode.*Retrying/);
  });

  test('a token takes the place of the user, and no error repeats it', async (context) => {
    const token = 'HAAEcm9vdA+/secret=';
    const { storage, proxy } = await setUp(context, { 'hdfs.delegation-token': token });
    proxy.intercept(({ url }) => remote(403, 'InvalidToken', `Token ${token} in ${url.search} has expired`));
    const error = await storage.connect('write').catch((error) => error);
    expect(Object.fromEntries(proxy.requests[0].url.searchParams)).toEqual({ op: 'MKDIRS', delegation: token });
    expect(error.message).toMatch(/has expired.*delegation token/);
    expect(error.message).not.toContain('secret');
  });

  test.for([
    [{ status: 401, body: '<html>' }, /Kerberos login is not offered/],
    [{ status: 404, body: 'This is the IPC port' }, /not seem to serve WebHDFS.*--dfs.namenode.http-address/],
    [{ status: 200, body: '<html>' }, /not seem to serve WebHDFS/],
  ])('the answer %o is explained, and never taken for a missing file', async ([reply, message], context) => {
    const { storage, proxy } = await setUp(context);
    proxy.intercept(() => reply);
    await expect(storage.stat('file')).rejects.toThrow(message);
    await expect(storage.read('file')).rejects.toThrow(message);
  });
});

describe.concurrent('writing', () => {
  test('a lost reply to a rename is settled by looking', async (context) => {
    const { storage, proxy, folder } = await setUp(context);
    const file = await stage(storage, 'part', 'events');
    const faults = spoil(proxy, isOp('RENAME'), dropReply, 2);
    expect(await storage.publish([file])).toEqual(['published']);
    expect(await storage.createExclusive('state', Buffer.from('x'))).toBe(true);
    expect([faults.hits, await folder.paths()]).toEqual([2, ['part', 'state']]);
  });

  test('a folder of the same name does not take the file in', async (context) => {
    const { storage } = await setUp(context);
    await storage.createExclusive('part/inner', Buffer.from('x'));
    expect(await storage.publish([await stage(storage, 'part', 'events')])).toEqual(['taken']);
  });

  test('a streamed file survives a lost reply, and asks for a restart if its bytes are lost', async (context) => {
    const { storage, proxy } = await setUp(context);
    spoil(proxy, atDataNode('CREATE'), dropReply);
    expect(await stage(storage, 'one', pattern(5 * MiB))).toMatchObject({ size: 5 * MiB });
    spoil(proxy, atDataNode('CREATE'), () => 'drop');
    await expect(stage(storage, 'two', pattern(5 * MiB))).rejects.toMatchObject({ retryable: true });
  });

  test('a file that is still being written, and holds its lease, does not block a successor', async (context) => {
    const { direct, folder } = await setUp(context);
    const old = await direct.stage('part', owner());
    await old.write(pattern(5 * MiB));
    await waitFor('the open file', async () => (await folder.leftovers()).length === 1);
    await direct.removeStale(owner({ fence: 2 }));
    expect(await direct.publish([await stage(direct, 'part', 'new', owner({ fence: 2 }))])).toEqual(['published']);
    await expect(old.finish()).rejects.toMatchObject({ retryable: true });
    expect([await textOf(direct, 'part'), await folder.leftovers()]).toEqual(['new', []]);
  });

  test('a full quota is waited out', async (context) => {
    const warnings = [];
    const folder = await folderFor(context, 'hdfs');
    const storage = await folder.open({}, { log: { ...silentReporter.log, warn: (text) => warnings.push(text) } });
    const setQuota = async (bytes) => {
      const query = `op=SETQUOTA&storagespacequota=${bytes}&user.name=${HDFS_SUPERUSER}`;
      const url = `${folder.endpoint}/webhdfs/v1${new URL(folder.address).pathname}?${query}`;
      expect((await fetch(url, { method: 'PUT' })).status).toBe(200);
    };
    await setQuota(1);
    const staging = stage(storage, 'part', 'events');
    await waitFor('a warning', () => warnings.length > 0);
    await setQuota(1024 * MiB);
    expect(await storage.publish([await staging])).toEqual(['published']);
    expect(warnings[0]).toMatch(/quota.*Free some space/i);
    expect([await textOf(storage, 'part'), await folder.leftovers()]).toEqual(['events', []]);
  });

  test('many instances may probe at once, and leave nothing', async (context) => {
    const { folder } = await setUp(context);
    await Promise.all(Array.from({ length: 6 }, async () => (await folder.open()).connect('write')));
    expect(await folder.leftovers()).toEqual([]);
  });

  test('a read that breaks goes on where it was', async (context) => {
    const { storage, proxy } = await setUp(context);
    await storage.createExclusive('file', pattern(MiB));
    spoil(proxy, atDataNode('OPEN'), async (_, forward) => ({ ...(await forward()), isCut: true }), 2);
    expect((await rangeOf(storage, 'file', 0)).equals(pattern(MiB))).toBe(true);
    expect(Number(proxy.requests.at(-1).url.searchParams.get('offset'))).toBeGreaterThan(0);
  });
});
