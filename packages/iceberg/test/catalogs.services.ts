// Both kinds of catalog, beside Iceberg's Java library and its REST server.
import { resolveSettings, silentReporter } from '@pravega-stream-tools/base';
import { storageOptions } from '@pravega-stream-tools/storage';
import {
  flaky,
  folderTable,
  newTestFolder,
  startHttpProxy,
  startRestCatalog,
  TABLE_READERS,
} from '@pravega-stream-tools/testkit';
import { describe, expect, onTestFinished, test } from 'vitest';
import { commitSnapshot } from '../src/commits/commit-snapshot.ts';
import {
  appendOnce,
  changeTable,
  currentSnapshotOf,
  icebergOptions,
  openCatalog,
  readManifest,
  readManifestList,
} from '../src/index.ts';
import { encodeManifest } from '../src/manifests/manifest.ts';
import { append, appendOf, definitionWith, entriesOf, namesIn, quickClock, store } from './tables.ts';

async function setUp(kind, backEnd = 'local', name = 'lake.t') {
  const folder = await newTestFolder(backEnd);
  onTestFinished(folder.close);
  if (kind === 'folder') return { folder, other: folderTable(folder) };
  const server = await startRestCatalog(folder);
  onTestFinished(server.close);
  return { folder, server, other: server.table(name) };
}

function open(flags) {
  const settings = { ...resolveSettings({ ...icebergOptions, ...storageOptions }, flags), output: flags.output };
  const signal = new AbortController().signal;
  return openCatalog(settings, { ...silentReporter, signal, onClose: (close) => onTestFinished(close) });
}

async function proxied(server, other) {
  const proxy = await startHttpProxy(server.port);
  onTestFinished(proxy.close);
  return { proxy, flags: { ...other.flags, 'iceberg.catalog': `http://127.0.0.1:${proxy.port}` } };
}

const schemaOf = (types) => ({
  type: 'struct',
  'schema-id': 0,
  fields: Object.entries(types).map(([name, type], index) => ({ id: index + 1, name, required: false, type })),
});
const namesByJava = async ({ java }) => (await java.files()).map(({ location }) => location.split('/').at(-1)).sort();
const listsIn = async (folder) => (await folder.paths()).filter((path) => /\/snap-[^/]*\.avro$/.test(path));
const numbers = async (other, reader = 'java') => (await other.read(reader)).map(({ n }) => Number(n)).sort();

/** Puts every live entry in a manifest of our own, one for each of the table's. */
async function rewriteManifests(catalog) {
  const table = await catalog.load();
  const added = [];
  for (const [index, manifest] of (await readManifestList(table, currentSnapshotOf(table.metadata))).entries()) {
    const live = (await readManifest(table, manifest)).filter(({ status }) => status !== 'deleted');
    const entries = live.map((entry) => ({ ...entry, status: 'existing' }));
    added.push(await store(table, `ours-${index}`, await encodeManifest(table.metadata, manifest.specId, entries)));
  }
  return (await commitSnapshot(catalog, table, { operation: 'replace', added, kept: [] }, quickClock)).table;
}

describe.each(['folder', 'rest'])('%s', (kind) => {
  test.each(['local', 's3'])(
    'on %s, racing instances commit each mark once, and marks outlast expiry',
    async (backEnd) => {
      const { folder, server, other } = await setUp(kind, backEnd, 'lake.deep.t');
      const { proxy, flags = other.flags } = server ? await proxied(server, other) : {};
      const faults = flaky(4);
      proxy?.intercept(faults);
      const properties = {
        'write.metadata.delete-after-commit.enabled': 'true',
        'write.metadata.previous-versions-max': '2',
      };
      await Promise.all(
        ['a', 'a', 'b'].map(async (key) => {
          const catalog = await open(flags);
          let table = await catalog.create(definitionWith(properties));
          for (const number of [1, 2, 3, 4]) ({ table } = await append(catalog, table, key, number, { base: table }));
        }),
      );
      const names = ['a-1', 'a-2', 'a-3', 'a-4', 'b-1', 'b-2', 'b-3', 'b-4'];
      expect(await namesByJava(other)).toEqual(names);
      expect(await listsIn(folder)).toHaveLength(8);
      if (proxy) expect(Object.values(faults.injected)).not.toContain(0);
      // With no catalog, Java reaches S3 for reading only.
      if (!server && backEnd === 's3') return;

      await other.java.rewriteManifests();
      await other.java.expire();
      const catalog = await open(other.flags);
      const table = await catalog.load();
      const again = {
        tableUuid: table.metadata['table-uuid'],
        mark: { key: 'a', sequence: [1, 4] },
        manifests: 'lost',
      };
      expect((await appendOnce(catalog, again, { clock: quickClock })).state).toBe('committed');
      await append(catalog, table, 'b', 5);
      expect(await namesByJava(other)).toEqual([...names, 'b-5']);
    },
  );

  test("Java's manifests of any codec and version survive our rewrite, and its deletes still apply", async () => {
    const { other } = await setUp(kind);
    const { java } = other;
    await java.create({
      schema: schemaOf({ n: 'int', gone: 'string' }),
      partitionBy: ['truncate(2,n)', 'gone'],
      properties: { 'format-version': '1' },
    });
    await java.append([{ n: 0, gone: 'x' }]);
    const catalog = await open(other.flags);
    await expect(catalog.load()).rejects.toThrow(/format version 1/);
    await java.alter(
      ['set property', 'format-version', '2'],
      ['widen column', 'n', 'long'],
      ['drop partition', 'gone'],
    );
    for (const [index, codec] of ['uncompressed', 'snappy', 'zstd', 'gzip'].entries()) {
      await java.alter(
        ['set property', 'write.manifest.compression-codec', codec],
        ['set property', 'write.avro.compression-codec', codec],
      );
      await java.append([{ n: 2 * index + 1 }, { n: 2 * index + 2 }]);
    }
    await java.deleteRows([['n', '=', 4]]);
    const before = await entriesOf(await catalog.load());

    const table = await rewriteManifests(catalog);

    expect(await entriesOf(table)).toEqual(before.map((entry) => ({ ...entry, status: 'existing' })));
    expect(before.filter(({ sequenceNumber }) => sequenceNumber === 0)).toMatchObject([
      { file: { partition: [0n, 'x'] } },
    ]);
    for (const reader of TABLE_READERS) expect(await numbers(other, reader)).toEqual([0, 1, 2, 3, 5, 6, 7, 8]);
    const codecs = new Set();
    for (const manifest of await readManifestList(table, table.metadata.snapshots.at(-2))) {
      const { storage, path } = await table.resolve(manifest.location);
      codecs.add(/avro\.codec.([a-z]+?(?=[^a-z]|$))/s.exec(await storage.read(path))?.[1] ?? 'null');
    }
    expect([...codecs].sort()).toEqual(['deflate', 'null', 'snappy', 'zstandard']);
  });

  test('our partition summaries are the same as Java writes', async () => {
    const { other } = await setUp(kind);
    const columns = {
      b: ['boolean', true, false],
      i: ['int', -1, 1],
      l: ['long', -(2n ** 63n), 2n ** 63n - 1n],
      f: ['float', Number.NaN, 1.5],
      d: ['double', -0, 0],
      dec: ['decimal(38, 2)', '-1.29', '1.28'],
      day: ['date', '1969-12-31', '2024-06-01'],
      t: ['time', '00:00:00.000001', '23:00:00.000000'],
      ts: ['timestamp', '1969-12-31T23:59:59.999999', '2024-06-01T12:00:00.000000'],
      's é': ['string', '😀', '\uffff'],
      u: ['uuid', '10000000-0000-0000-0000-000000000000', '70000000-0000-0000-0000-000000000000'],
      fx: ['fixed[2]', 'ff00', '00ff'],
      fx2: ['fixed[2]', '04ff', '0480'],
      bin: ['binary', 'ff', '00ff'],
    };
    const pick = (at) => Object.fromEntries(Object.entries(columns).map(([name, each]) => [name, each[at]]));
    await other.java.create({
      schema: schemaOf(pick(0)),
      partitionBy: [...Object.keys(columns), 'hour(ts)', 'bucket(4,dec)'],
    });
    await other.java.append([pick(1), pick(2), {}]);
    const catalog = await open(other.flags);
    const summaries = async (table) => (await readManifestList(table, currentSnapshotOf(table.metadata)))[0].partitions;
    const [theirs, files] = [await summaries(await catalog.load()), await other.java.files()];

    expect(await summaries(await rewriteManifests(catalog))).toEqual(theirs);
    expect(await other.java.files()).toEqual(files);
  });

  test('a change of schema and spec, and an expiry, are what Java sees', async () => {
    const { other } = await setUp(kind);
    const catalog = await open(other.flags);
    let table = await catalog.create(definitionWith());
    for (const number of [1, 2, 3]) ({ table } = await append(catalog, table, 'a', number));
    const ids = table.metadata.snapshots.map((snapshot) => snapshot['snapshot-id']);
    const spec = { 'spec-id': 1, fields: [{ 'source-id': 2, 'field-id': 1000, name: 's', transform: 'identity' }] };
    const updates = [
      {
        action: 'add-schema',
        schema: { ...schemaOf({ n: 'long', s: 'string' }), 'schema-id': 1 },
        'last-column-id': 2,
      },
      { action: 'set-current-schema', 'schema-id': -1 },
      { action: 'add-spec', spec },
      { action: 'set-default-spec', 'spec-id': -1 },
      { action: 'remove-snapshots', 'snapshot-ids': ids.slice(0, 2) },
    ];
    await changeTable(catalog, table.metadata['table-uuid'], () => ({ requirements: [], updates }), {
      clock: quickClock,
    });

    const last = [{ 'snapshot-id': Number(ids[2]) }];
    expect(JSON.parse(await other.java.metadata())).toMatchObject({
      'current-schema-id': 1,
      'last-column-id': 2,
      'default-spec-id': 1,
      'last-partition-id': 1000,
      snapshots: last,
      'snapshot-log': last,
    });
  });
});

test.each(['before', 'after'])('a request that was given up on may arrive %s the next try', async (when) => {
  const { folder, server, other } = await setUp('rest');
  const { proxy, flags } = await proxied(server, other);
  const catalog = await open(flags);
  const table = await catalog.create(definitionWith());
  let late;
  const statuses = [];
  proxy.intercept(async ({ method }, forward) => {
    if (method !== 'POST') return forward();
    if (!late) {
      late = forward;
      return { status: 504 };
    }
    if (when === 'before') statuses.push((await late()).status);
    return forward();
  });

  expect((await append(catalog, table, 'a', 1)).state).toBe('committed');
  if (when === 'after') statuses.push((await late()).status);

  expect(statuses).toEqual([when === 'before' ? 200 : 409]);
  expect(await namesIn(catalog)).toEqual(['a-1']);
  expect(await listsIn(folder)).toHaveLength(1);
});

test('after a rollback to its parent, a frozen try is still refused', async () => {
  const { other } = await setUp('rest');
  const catalog = await open(other.flags);
  const { table: base } = await append(catalog, await catalog.create(definitionWith()), 'a', 1);
  await append(catalog, base, 'a', 2);
  const updates = [{ action: 'set-snapshot-ref', 'ref-name': 'main', ...base.metadata.refs.main }];
  await changeTable(catalog, base.metadata['table-uuid'], () => ({ requirements: [], updates }), { clock: quickClock });

  expect((await append(catalog, base, 'a', 2, { base })).state).toBe('committed');
  expect(await namesIn(catalog)).toEqual(['a-1']);
});

test('a table is created where --output says, and once dropped or made again it is not written to', async () => {
  const { folder, other } = await setUp('rest');
  const catalog = await open({ ...other.flags, output: `${folder.address}/else where` });
  const table = await catalog.create(definitionWith());
  expect(table.storage.location).toBe(`${folder.address}/else where`);
  const next = { ...(await appendOf(table, 'a', 1)), base: table };
  await other.java.drop();
  await expect(appendOnce(catalog, next, { clock: quickClock })).rejects.toMatchObject({ code: 'table-replaced' });
  await catalog.create(definitionWith());
  await expect(appendOnce(catalog, next, { clock: quickClock })).rejects.toThrow(/made again/);
  expect(await namesByJava(other)).toEqual([]);
});

test.each([
  ['fixed[2]', ['00ff', 'ff00'], TABLE_READERS],
  // pyiceberg's filter finds no partition of UUIDs, whoever wrote the manifest.
  ['uuid', ['10000000-0000-0000-0000-000000000000', '90000000-0000-0000-0000-000000000000'], ['java', 'duckdb']],
])('engines that disagree on %s find each partition in our manifest', async (type, values, readers) => {
  const { other } = await setUp('folder');
  const rows = values.map((v, n) => ({ n, v }));
  await other.java.create({ schema: schemaOf({ n: 'int', v: type }), partitionBy: ['v'] });
  await other.java.append(rows);
  await rewriteManifests(await open(other.flags));
  for (const reader of readers) {
    for (const row of rows) expect(await other.read(reader, [['v', '=', row.v]]), reader).toEqual([row]);
  }
});
