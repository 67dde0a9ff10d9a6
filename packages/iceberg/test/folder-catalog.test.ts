import { MemoryStorage } from '@pravega-stream-tools/storage';
import { expect, test } from 'vitest';
import { appendOnce, changeTable, folderCatalog, markStateOf, marksOf } from '../src/index.ts';
import { append, appendOf, definitionWith, namesIn, quickClock } from './tables.ts';

const HINT = 'metadata/version-hint.text';
const TRIMMED = { 'write.metadata.delete-after-commit.enabled': 'true', 'write.metadata.previous-versions-max': '2' };
const options = { clock: quickClock };

/** Another instance, each of whose calls to the storage first passes through `before`. */
function instance(storage, before = (_call, _path) => {}, settings = {}) {
  const watched = new Proxy(storage, {
    get(target, call) {
      if (typeof target[call] !== 'function') return target[call];
      if (call !== 'list')
        return async (...args) => Promise.resolve(before(call, args[0])).then(() => target[call](...args));
      return async function* (...args) {
        await before(call, args[0]);
        yield* target.list(...args);
      };
    },
  });
  return folderCatalog(watched, async () => storage, settings);
}

async function setUp(properties = {}) {
  const storage = new MemoryStorage();
  const catalog = instance(storage);
  return { storage, catalog, table: await catalog.create(definitionWith(properties)) };
}

const pathsLike = (storage, pattern) => [...storage.files.keys()].filter((path) => pattern.test(path));
const hintOf = (storage) => Number(storage.files.get(HINT));
const numbered = (key, count) => Array.from({ length: count }, (_, index) => `${key}-${index + 1}`);

test('racing instances make one table, commit each mark once and leave no list of a lost try', async () => {
  const storage = new MemoryStorage();
  await Promise.all(
    ['a', 'a', 'b', 'c'].map(async (key) => {
      const catalog = instance(storage, () => Math.random() < 0.3 && quickClock.sleep());
      let table = await catalog.create(definitionWith(TRIMMED));
      for (let number = 1; number <= 9; number++)
        ({ table } = await append(catalog, table, key, number, { base: table }));
    }),
  );
  expect(hintOf(storage)).toBe(28);
  expect(await namesIn(instance(storage))).toEqual(['a', 'b', 'c'].flatMap((key) => numbered(key, 9)));
  expect(pathsLike(storage, /snap-/)).toHaveLength(27);
  expect(pathsLike(storage, /json$/).length).toBeLessThanOrEqual(4);
});

test.each([
  ['we do', TRIMMED],
  ['another engine does', { 'write.metadata.previous-versions-max': '2' }],
])('an instance may freeze before any call while others commit and %s delete old versions', async (_, properties) => {
  for (let at = 0, froze = true; froze; at++) {
    const { storage, catalog, table } = await setUp(properties);
    await append(catalog, table, 'b', 1);
    let calls = 0;
    const frozen = instance(storage, async () => {
      if (calls++ !== at) return;
      for (let number = 2; number <= 9; number++) {
        const { version } = (await append(catalog, table, 'b', number)).table;
        if (properties !== TRIMMED)
          for (let old = 1; old < version - 2; old++) storage.files.delete(`metadata/v${old}.metadata.json`);
      }
    });
    expect((await append(frozen, table, 'a', 1)).state).toBe('committed');
    froze = calls > at;
    if (!froze) expect(at).toBeGreaterThan(10);
    if (froze) expect(pathsLike(storage, /v[1-5]\.metadata/)).toEqual([]);
    expect(hintOf(storage)).toBe(froze ? 11 : 3);
    expect(await namesIn(catalog)).toEqual(['a-1', ...numbered('b', froze ? 9 : 1)]);
  }
});

test('two frozen instances that fill freed numbers in a row do not vouch for each other', async () => {
  const { storage, catalog, table } = await setUp(TRIMMED);
  await append(catalog, table, 'b', 1);
  const second = storage.files.get('metadata/v2.metadata.json');
  const frozen = instance(storage, async (call, path) => {
    if (call !== 'createExclusive' || path !== 'metadata/v3.metadata.json') return;
    for (let number = 2; number <= 9; number++) await append(catalog, table, 'b', number);
    storage.files.set('metadata/v2.metadata.json', second).set(HINT, Buffer.from('2'));
  });
  await append(frozen, table, 'a', 1);
  expect(await namesIn(catalog)).toEqual(['a-1', ...numbered('b', 9)]);
  expect(hintOf(storage)).toBe(11);
});

test('after a crash at any call, the next instance commits once and repairs the hint', async () => {
  for (let at = 0, calls = 1; calls >= at; at++) {
    const { storage, catalog, table } = await setUp(TRIMMED);
    for (const number of [1, 2]) await append(catalog, table, 'a', number);
    calls = 0;
    const dying = instance(storage, () => calls++ >= at && Promise.reject(new Error('crash')));
    await append(dying, table, 'a', 3).catch(() => {});
    expect((await append(instance(storage), table, 'a', 3)).state).toBe('committed');
    expect(hintOf(storage)).toBe(4);
    expect(await namesIn(catalog)).toEqual(numbered('a', 3));
  }
});

test('a commit makes as many calls on an old table as on a young one, and never lists its metadata', async () => {
  const { storage, table } = await setUp(TRIMMED);
  const calls = [];
  const catalog = instance(storage, (call, path) => calls.at(-1).push(`${call} ${path.replace(/\d+/g, 'N')}`));
  await instance(storage).load();
  for (let number = 1; number <= 60; number++) {
    calls.push([]);
    await append(catalog, table, 'a', number);
  }
  expect(calls[58]).toEqual(calls[8]);
  expect(calls[58]).not.toContain('list metadata');
});

test.each(['1', '99', 'what', undefined])(
  'a hint of %s is passed over, and repaired unless reading only',
  async (hint) => {
    const { storage, catalog, table } = await setUp();
    await append(catalog, table, 'a', 1);
    if (hint) storage.files.set(HINT, Buffer.from(hint));
    else storage.files.delete(HINT);
    expect((await instance(storage, undefined, { readOnly: true }).load()).version).toBe(2);
    expect(storage.files.get(HINT)?.toString()).toBe(hint);
    await instance(storage).load();
    expect(hintOf(storage)).toBe(2);
  },
);

test('a mark flagged lost fences the commit that it stands for, and marks compare by number', async () => {
  const { catalog, table } = await setUp();
  expect((await append(catalog, table, 'a', 9, { manifests: 'lost' })).state).toBe('lost');
  expect((await append(catalog, table, 'a', 9, { base: table })).state).toBe('lost');
  const { metadata } = (await append(catalog, table, 'a', 10)).table;
  expect((await append(catalog, table, 'a', 10, { manifests: 'lost' })).state).toBe('committed');
  expect((await append(catalog, table, 'a', 9)).state).toBe('overtaken');
  expect(markStateOf(metadata, { key: 'a', sequence: [2, 0] })).toBe('due');
  expect(marksOf(metadata)).toEqual([{ key: 'a', sequence: [1, 10], isLost: false }]);
  expect(await namesIn(catalog)).toEqual(['a-10']);
});

test('expiry removes neither a mark nor the use of an old base', async () => {
  const { storage, catalog, table } = await setUp();
  const { table: base } = await append(catalog, table, 'a', 1);
  await append(catalog, table, 'b', 1);
  const [{ 'snapshot-id': id, 'manifest-list': list }] = base.metadata.snapshots;
  const expire = () => ({ requirements: [], updates: [{ action: 'remove-snapshots', 'snapshot-ids': [id] }] });
  const { metadata } = await changeTable(catalog, table.metadata['table-uuid'], expire, options);
  await storage.delete((await table.resolve(list)).path);

  expect([metadata.snapshots.length, metadata['snapshot-log'].length]).toEqual([1, 1]);
  await append(catalog, table, 'a', 1, { base: table });
  await append(catalog, table, 'a', 2, { base });
  expect(await namesIn(catalog)).toEqual(['a-1', 'a-2', 'b-1']);
});

test('a table that was dropped, or made again, is not written to', async () => {
  const { storage, catalog, table } = await setUp();
  const next = { ...(await appendOf(table, 'a', 1)), base: table };
  storage.files.clear();
  await expect(appendOnce(catalog, next, options)).rejects.toMatchObject({ code: 'table-replaced' });
  await instance(storage).create(definitionWith());
  await expect(appendOnce(catalog, next, options)).rejects.toThrow(/dropped and made again/);
  expect([...storage.files.keys()]).toEqual(['metadata/v1.metadata.json', HINT]);
});

test('a commit keeps the keys and the digits that another engine wrote', async () => {
  const { storage, catalog, table } = await setUp();
  const id = (await append(catalog, table, 'a', 1)).table.metadata.refs.main['snapshot-id'];
  const path = 'metadata/v2.metadata.json';
  const theirs = String(storage.files.get(path))
    .replaceAll(`:${id}`, ':9223372036854775801')
    .replace('"type":"branch"', '"type":"branch","max-ref-age-ms":9223372036854775807')
    .replace('{', '{"later":[1],');
  storage.files.set(path, Buffer.from(theirs));
  await append(catalog, table, 'a', 2);
  const ours = String(storage.files.get('metadata/v3.metadata.json'));
  for (const kept of ['"later":[1]', '"parent-snapshot-id":9223372036854775801', 'age-ms":9223372036854775807']) {
    expect(ours).toContain(kept);
  }
});

test.each([
  ['v1.metadata.json', (text) => text.replace('"format-version":2', '"format-version":3'), /format version 3/],
  ['v1.metadata.json', (text) => text.replace('memory:', '/elsewhere'), /was made at \/elsewhere/],
  ['v1.metadata.json', (text) => text.slice(1), /not JSON/],
  ['v1.metadata.json', (text) => text.replace('id":-1', 'id":7'), /lacks its current snapshot/],
  ['v1.gz.metadata.json', String, /compressed metadata/],
  ['00000-0a1b.metadata.json', String, /belongs to a catalog/],
])('a folder with an unusable %s is refused by name (%#)', async (name, edit, message) => {
  const { storage, catalog } = await setUp();
  const text = String(storage.files.get('metadata/v1.metadata.json'));
  storage.files.delete('metadata/v1.metadata.json');
  storage.files.set(`metadata/${name}`, Buffer.from(edit(text)));
  await expect(catalog.create(definitionWith())).rejects.toThrow(message);
});
