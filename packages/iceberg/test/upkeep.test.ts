import { describe, expect, test } from 'vitest';
import { commitSnapshot } from '../src/commits/commit-snapshot.ts';
import { currentSnapshotOf, isUpkeepDue, OWN_TABLE_PROPERTIES, readManifestList } from '../src/index.ts';
import { encodeAddedManifest, encodeManifest } from '../src/manifests/manifest.ts';
import { definitionWith, entriesOf, fileNamed, store } from './tables.ts';
import { HOUR_MS, NO_HISTORY, newTable, numbers } from './upkeep-tables.ts';

const TIDY = { litter: [], gone: [] };
const isCommit = (method, path) => method === 'createExclusive' && path.endsWith('.metadata.json');
const sequenceNumbers = async (table) => (await table.metadata()).snapshots.map((each) => each['sequence-number']);

/** A catalog that lets `action` get in ahead of its nth commit. */
function racedBy(table, action, nth = 1) {
  let commits = 0;
  return table.watched(async (method, path) => isCommit(method, path) && ++commits === nth && (await action()));
}

async function addDeleteFile(table, entry) {
  const base = await table.catalog.load();
  const file = fileNamed(base, 'deletes', entry.file);
  await table.storage.createExclusive('data/deletes', Buffer.of(1));
  const manifest = await encodeManifest(base.metadata, 0, [{ status: 'added', ...entry, file }]);
  const kept = await readManifestList(base, currentSnapshotOf(base.metadata));
  const added = [await store(base, 'deletes', manifest)];
  await commitSnapshot(table.catalog, base, { operation: 'delete', added, kept }, table.clock);
}

async function setRef(table, name, sequenceNumber, ref) {
  const snapshot = (await table.metadata()).snapshots.find((each) => each['sequence-number'] === sequenceNumber);
  await table.change({ action: 'set-snapshot-ref', 'ref-name': name, 'snapshot-id': snapshot['snapshot-id'], ...ref });
}

describe('a round', () => {
  test('leaves one file, one snapshot and no litter, and the next has nothing to do', async () => {
    const table = await newTable(NO_HISTORY);
    await table.appendNumbers(8);
    const others = ['_dead-letters/part-1', '_staging/x', '_state/job/0', 'data/not-yet-committed'];
    for (const path of others) table.storage.files.set(path, Buffer.of(1));
    const lines = await table.lines();

    expect(await table.maintain()).toMatchObject({ filesCompacted: 8, filesWritten: 1, snapshotsExpired: 8 });

    expect(await table.lines()).toEqual(lines);
    expect(lines).toHaveLength(24);
    expect(await table.audit()).toEqual({ litter: others, gone: [] });
    expect((await table.metadata()).snapshots).toMatchObject([
      { summary: { operation: 'replace', 'total-records': '24', 'total-data-files': '1', 'deleted-data-files': '8' } },
    ]);
    const before = new Map(table.storage.files);
    expect(new Set(Object.values(await table.maintain()))).toEqual(new Set([0]));
    expect(table.storage.files).toEqual(before);
  });

  test('changes nothing in a dry run', async () => {
    const table = await newTable(NO_HISTORY);
    await table.appendNumbers(25);
    const readOnly = table.watched((method) => expect.unreachable(method));

    const report = await table.maintain({ dryRun: true }, readOnly);

    expect(report).toMatchObject({ filesCompacted: 25, filesWritten: 1, snapshotsExpired: 24, filesDeleted: 24 });
  });

  test('is due after twenty commits, also if the last found nothing to do', async () => {
    const table = await newTable({ 'commit.manifest-merge.enabled': 'false' });
    const due = [];
    for (let commit = 1; commit <= 45; commit++) {
      await table.appendNumbers(1);
      if (!isUpkeepDue(await table.metadata())) continue;
      due.push(commit);
      await table.maintain({ maxPartSize: 1 });
    }
    expect(due).toEqual([20, 40]);
  });

  test('keeps a busy table small, and rewrites each row only a few times', async () => {
    const table = await newTable(OWN_TABLE_PROPERTIES);
    let rewritten = 0;
    for (let commit = 0; commit < 300; commit++) {
      await table.appendNumbers(1, 1);
      table.time += 60_000;
      if (!isUpkeepDue(await table.metadata())) continue;
      await table.maintain({
        isThorough: false,
        onProgress: ({ step, done, total }) => {
          if (step === 'compacting' && done === total) rewritten += total;
        },
      });
    }
    expect(await table.lines()).toHaveLength(300);
    expect((await table.files()).length).toBeLessThan(30);
    expect((await table.metadata()).snapshots.length).toBeLessThanOrEqual(120);
    expect(rewritten).toBeGreaterThan(280);
    expect(rewritten).toBeLessThan(3 * 300);
  });

  test('stops at its signal, and takes back what it wrote', async () => {
    const table = await newTable();
    await table.appendNumbers(8);
    const stop = new AbortController();
    let steps = 0;
    const onProgress = () => ++steps === 2 && stop.abort(new Error('enough'));

    await expect(table.maintain({ signal: stop.signal, onProgress })).rejects.toThrow('enough');

    expect(steps).toBe(2);
    expect(await table.audit()).toEqual(TIDY);
  });

  test('merges manifests, and keeps the numbers that say which deletes apply', async () => {
    const table = await newTable({ 'commit.manifest.min-count-to-merge': '7' });
    await table.appendNumbers(6);
    expect(await table.maintain({ maxPartSize: 1, isThorough: false })).toMatchObject({ manifestsMerged: 0 });
    await table.appendNumbers(1);
    const entries = await entriesOf(await table.catalog.load());

    const report = await table.maintain({ maxPartSize: 1, isThorough: false });

    expect(report).toMatchObject({ manifestsMerged: 7, manifestsWritten: 1 });
    expect(await entriesOf(await table.catalog.load())).toEqual(
      entries.map((each) => ({ ...each, status: 'existing' })),
    );
  });
});

describe('beside others', () => {
  test('it keeps what was appended meanwhile', async () => {
    const table = await newTable(NO_HISTORY);
    await table.appendNumbers(4);
    const report = await table.maintain(
      {},
      racedBy(table, () => table.appendNumbers(1)),
    );
    expect(report).toMatchObject({ filesCompacted: 4, conflicts: 0 });
    expect(new Set(await table.lines()).size).toBe(15);
    expect(await table.audit()).toEqual(TIDY);
  });

  test('it follows its inputs into a manifest that was merged meanwhile', async () => {
    const table = await newTable(NO_HISTORY);
    await table.appendNumbers(4);
    const report = await table.maintain(
      {},
      racedBy(table, () => table.maintain({ maxPartSize: 1 })),
    );
    expect(report).toMatchObject({ filesCompacted: 4, conflicts: 0 });
    expect(await table.lines()).toHaveLength(12);
    expect(await table.audit()).toEqual(TIDY);
  });

  test('it gives way to a compaction that was first', async () => {
    const table = await newTable(NO_HISTORY);
    await table.appendNumbers(4);
    const report = await table.maintain(
      {},
      racedBy(table, () => table.maintain()),
    );
    expect(report).toMatchObject({ filesCompacted: 0, conflicts: 1 });
    expect(await table.lines()).toHaveLength(12);
    expect(await table.audit()).toEqual(TIDY);
  });

  const pathBounds = (location) => [
    { fieldId: 2147483546, lower: Buffer.from(location), upper: Buffer.from(location) },
  ];
  test.each([
    ['equality deletes', () => ({ content: 'equality-deletes' }), 4],
    ['position deletes', () => ({ content: 'position-deletes' }), 4],
    ['deletes that name a file', (location) => ({ content: 'position-deletes', referencedDataFile: location }), 1],
    [
      'deletes that bound a path',
      (location) => ({ content: 'position-deletes', file: { columns: pathBounds(location) } }),
      1,
    ],
  ])('it leaves alone the files with %s that came meanwhile', async (_, entryFor, affected) => {
    const table = await newTable(NO_HISTORY);
    await table.appendNumbers(4);
    const [first] = await table.files();
    const raced = racedBy(table, async () => {
      await addDeleteFile(table, entryFor(first.location));
      await table.appendNumbers(2);
    });

    const report = await table.maintain({}, raced);

    expect(report).toMatchObject({ conflicts: 1, filesLeftAlone: affected, filesCompacted: 6 - affected });
    expect(await table.files()).toContainEqual(first);
    expect(await table.audit()).toEqual(TIDY);
  });

  test('a commit whose reply is lost, and which is then built on and expired, keeps its files', async () => {
    const table = await newTable(NO_HISTORY);
    await table.appendNumbers(4);
    let commits = 0;
    const commit = async (base, change) => {
      const after = await table.catalog.commit(base, change);
      if (++commits > 1) return after;
      await table.append(numbers(100, 12));
      await table.maintain({ maxPartSize: 1 });
    };
    await table.maintain({ isThorough: false }, { ...table.catalog, commit });
    expect(await table.lines()).toHaveLength(24);
    expect(await table.audit()).toEqual(TIDY);
  });

  test('three at once, beside a writer, lose and repeat nothing', async () => {
    const table = await newTable(NO_HISTORY);
    let isWriting = true;
    const maintainers = [1, 2, 3].map(async () => {
      const catalog = table.watched(() => table.clock.sleep(0));
      while (isWriting) await table.maintain({}, catalog).then(() => table.clock.sleep(0));
    });
    for (let commit = 0; commit < 40; commit++) {
      await table.appendNumbers(1);
      for (let turn = 0; turn < 15; turn++) await table.clock.sleep(0);
    }
    isWriting = false;
    await Promise.all(maintainers);
    const lines = await table.lines();
    expect([lines.length, new Set(lines).size]).toEqual([120, 120]);
    expect((await table.files()).length).toBeLessThan(40);
    expect(table.warnings).toEqual([]);
    expect(await table.audit()).toEqual(TIDY);
  });
});

describe('a run that is killed', () => {
  test('at any step leaves the rows as they were, and litter that a later run clears', async () => {
    let hadLitter = 0;
    for (let fatal = 1, isKilled = true; isKilled; fatal++) {
      const table = await newTable(NO_HISTORY);
      await table.appendNumbers(3);
      const lines = await table.lines();
      let calls = 0;
      const dying = table.watched(() => {
        if (++calls >= fatal) throw new Error('killed');
      });
      await table.maintain({}, dying).catch((error) => expect(error.message).toBe('killed'));
      isKilled = calls >= fatal;

      expect(await table.lines()).toEqual(lines);
      await table.maintain();
      hadLitter += Math.sign((await table.audit()).litter.length);
      table.time += 7 * HOUR_MS;
      await table.maintain();
      expect(await table.audit(), `killed at call ${fatal}`).toEqual(TIDY);
      expect(await table.lines()).toEqual(lines);
    }
    expect(hadLitter).toBeGreaterThan(10);
  });

  test('and was only frozen cannot commit the files that were cleared away', async () => {
    const table = await newTable({ 'commit.manifest-merge.enabled': 'false' });
    await table.appendNumbers(3);
    const frozen = racedBy(table, async () => {
      table.storage.files.set('metadata/.v5.metadata.json.0123456789abcdef.draft', Buffer.of(1));
      table.time += 7 * HOUR_MS;
      expect((await table.maintain({ maxPartSize: 1 })).filesDeleted).toBeGreaterThan(0);
    });
    expect(await table.maintain({}, frozen)).toMatchObject({ conflicts: 1, filesWritten: 1 });
    expect(await table.audit()).toEqual(TIDY);
    expect(await table.lines()).toHaveLength(9);
  });
});

describe('expiry', () => {
  const ONLY_EXPIRY = { maxPartSize: 1, isThorough: false };
  async function hourlyTable(properties) {
    const table = await newTable(properties);
    for (let hour = 0; hour < 8; hour++) {
      table.time += HOUR_MS;
      await table.appendNumbers(1);
    }
    return table;
  }
  const hours = (count) => ({ 'history.expire.max-snapshot-age-ms': String(count * HOUR_MS) });
  const most = { 'pravega-stream-tools.upkeep.max-snapshots': '2' };

  test.each([
    [{}, 8],
    [hours(2.5), 3],
    [{ ...hours(2.5), 'history.expire.min-snapshots-to-keep': '5' }, 5],
    [{ ...NO_HISTORY, 'history.expire.min-snapshots-to-keep': '0' }, 1],
    [{ ...NO_HISTORY, 'gc.enabled': 'false' }, 8],
    [most, 2],
    [{ ...most, ...hours(4.5) }, 5],
  ])('with %j keeps %i', async (properties, kept) => {
    const table = await hourlyTable(properties);
    await table.maintain(ONLY_EXPIRY);
    expect(await sequenceNumbers(table)).toEqual([1, 2, 3, 4, 5, 6, 7, 8].slice(-kept));
  });

  test('refuses a property that it cannot read', async () => {
    const table = await hourlyTable({ 'history.expire.max-snapshot-age-ms': '7d' });
    await expect(table.maintain(ONLY_EXPIRY)).rejects.toThrow('max-snapshot-age-ms must be a whole number, not "7d"');
    expect(await sequenceNumbers(table)).toHaveLength(8);
  });

  test('keeps what tags and branches reach, until they are too old themselves', async () => {
    const table = await hourlyTable(NO_HISTORY);
    await setRef(table, 'old', 1, { type: 'tag', 'max-ref-age-ms': HOUR_MS });
    await setRef(table, 'audit', 2, { type: 'tag' });
    await setRef(table, 'trial', 5, { type: 'branch', 'min-snapshots-to-keep': 2 });

    expect(await table.maintain()).toMatchObject({ refsExpired: 1, filesCompacted: 8 });

    expect(await sequenceNumbers(table)).toEqual([2, 4, 5, 9]);
    expect(await table.audit()).toEqual(TIDY);
  });

  test('spares a snapshot that is tagged meanwhile', async () => {
    const table = await hourlyTable(NO_HISTORY);
    await table.maintain(
      ONLY_EXPIRY,
      racedBy(table, () => setRef(table, 'late', 3, { type: 'tag' })),
    );
    expect(await sequenceNumbers(table)).toEqual([3, 8]);
    expect(await table.audit()).toEqual(TIDY);
  });

  test('leaves the files of young snapshots to running queries for an hour', async () => {
    const table = await newTable({ 'pravega-stream-tools.upkeep.max-snapshots': '1' });
    await table.appendNumbers(3);
    expect(await table.maintain()).toMatchObject({ snapshotsExpired: 3, filesDeleted: 0 });
    expect((await table.audit()).litter).toContain('data/part-1');
    table.time += HOUR_MS;
    await table.maintain();
    expect(await table.audit()).toEqual(TIDY);
  });

  test("deletes no file outside the table's folder, or among a job's own", async () => {
    const table = await newTable(NO_HISTORY);
    const base = await table.catalog.load();
    const locations = ['data/own', '_dead-letters/part-1'].map((path) => base.locationOf(path));
    const files = [...locations, 's3://other/data/theirs'].map((location) => fileNamed(base, '', { location }));
    for (const path of ['data/own', '_dead-letters/part-1']) table.storage.files.set(path, Buffer.of(1));
    const added = [await store(base, 'foreign', await encodeAddedManifest(base.metadata, 0, files))];
    const first = await commitSnapshot(table.catalog, base, { operation: 'append', added, kept: [] }, table.clock);
    await commitSnapshot(table.catalog, first.table, { operation: 'delete', added: [], kept: [] }, table.clock);

    // The one data file, its manifest and their list.
    expect(await table.maintain()).toMatchObject({ snapshotsExpired: 1, filesDeleted: 3 });

    expect(await table.audit()).toEqual({ litter: ['_dead-letters/part-1'], gone: [] });
  });

  test('deletes nothing when a manifest that is still needed is gone', async () => {
    const table = await newTable(NO_HISTORY);
    await table.appendNumbers(3);
    table.storage.files.delete('metadata/added-1.avro');
    await expect(table.maintain()).rejects.toThrow('added-1.avro, which is gone');
    expect([...table.storage.files.keys()].filter((path) => path.startsWith('data/'))).toHaveLength(3);
  });
});

test('the notes of a renamed table are not followed by a new table at its location', async () => {
  const table = await newTable(NO_HISTORY);
  await table.appendNumbers(1);
  await table.change({ action: 'set-properties', updates: { 'commit.manifest-merge.enabled': 'false' } });
  await table.appendNumbers(1);
  const killed = racedBy(table, () => Promise.reject(new Error('killed')));
  await expect(table.maintain({ maxPartSize: 1 }, killed)).rejects.toThrow('killed');
  for (const path of table.storage.files.keys()) if (/json$|hint/.test(path)) table.storage.files.delete(path);
  const theirs = [...table.storage.files.keys()];

  await table.catalog.create(definitionWith());
  table.time += 7 * HOUR_MS;
  await table.maintain();

  expect([...table.storage.files.keys()]).toEqual(expect.arrayContaining(theirs));
});
