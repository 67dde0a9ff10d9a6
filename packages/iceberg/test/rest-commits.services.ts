// Commits to Iceberg's own REST catalog, while others change the table in rare ways.
import { resolveSettings, silentReporter } from '@pravega-stream-tools/base';
import { storageOptions } from '@pravega-stream-tools/storage';
import { startHttpProxy, startRestCatalog, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { appendOnce, icebergOptions, openCatalog } from '../src/index.ts';
import { append, appendOf, definitionWith, namesIn, quickClock } from './tables.ts';

const newFolder = useTemporaryFolders();

async function setUp() {
  const server = await startRestCatalog({ address: newFolder(), flags: {} });
  onTestFinished(() => server.close());
  const proxy = await startHttpProxy(server.port);
  onTestFinished(() => proxy.close());
  const open = (name) => {
    const flags = { 'iceberg.catalog': `http://127.0.0.1:${proxy.port}`, 'iceberg.table': `lake.${name}` };
    const environment = { ...silentReporter, signal: new AbortController().signal, onClose: onTestFinished };
    return openCatalog(resolveSettings({ ...icebergOptions, ...storageOptions }, flags), environment);
  };
  const catalog = await open('t');
  return { server, proxy, open, catalog, table: await catalog.create(definitionWith()) };
}

test('a table that is renamed while the reply to a commit is lost stays readable', async () => {
  const { server, proxy, open, catalog, table } = await setUp();
  proxy.intercept(async ({ method }, forward) => {
    const reply = await forward();
    if (method !== 'POST') return reply;
    const [source, destination] = ['t', 'u'].map((name) => ({ namespace: ['lake'], name }));
    await fetch(`${server.url}/v1/tables/rename`, { method, body: JSON.stringify({ source, destination }) });
    return { status: 504, headers: {}, body: Buffer.from('{}') };
  });
  await expect(append(catalog, table, 'a', 1)).rejects.toMatchObject({ code: 'table-replaced' });
  expect(await namesIn(await open('u'))).toEqual(['a-1']);
});

test('a commit that is answered with 404 for a table that is there fails by name', async () => {
  const { proxy, catalog, table } = await setUp();
  const body = Buffer.from(JSON.stringify({ error: { message: 'read-only', code: 404 } }));
  proxy.intercept(({ method }, forward) => (method === 'POST' ? { status: 404, headers: {}, body } : forward()));
  const onConflict = (tries) => expect(tries).toBeLessThan(5);
  const committing = appendOnce(catalog, await appendOf(table, 'a', 1), { clock: quickClock, onConflict });
  await expect(committing).rejects.toThrow(/404 \(read-only\)/);
});

test('files of a partition spec that has been removed since are not committed', async () => {
  const { catalog, table } = await setUp();
  const pending = await appendOf(table, 'a', 1);
  const fields = [{ name: 'n', transform: 'identity', 'source-id': 1, 'field-id': 1000 }];
  const evolve = [
    { action: 'add-spec', spec: { 'spec-id': 1, fields } },
    { action: 'set-default-spec', 'spec-id': -1 },
  ];
  await catalog.commit(table, { requirements: [], updates: evolve });
  await catalog.commit(table, { requirements: [], updates: [{ action: 'remove-partition-specs', 'spec-ids': [0] }] });
  expect((await catalog.load()).metadata['partition-specs']).toHaveLength(1);
  expect((await appendOnce(catalog, pending, { clock: quickClock })).state).toBe('lost');
  expect(await namesIn(catalog)).toEqual([]);
});
