// `table maintain` on tables that Iceberg's Java library wrote, as other engines read them afterwards.
import {
  folderTable,
  newTestFolder,
  runToEnd,
  startJob,
  startRestCatalog,
  TABLE_READERS,
  waitFor,
} from '@pravega-stream-tools/testkit';
import { expect, onTestFinished, test } from 'vitest';

const optional = (id, name, type) => ({ id, name, type, required: false });
const NO_HISTORY = { 'history.expire.max-snapshot-age-ms': '0' };

/** A type, and two values of it. */
const PRIMITIVES = [
  ['boolean', false, true],
  ['int', -(2 ** 31), 7],
  ['long', -(2n ** 63n), 2n ** 53n + 1n],
  ['float', -Infinity, Math.fround(0.1)],
  ['double', -0, Number.NaN],
  ['decimal(9,2)', '-0.05', '1234567.89'],
  ['decimal(18,2)', '-0.05', '1234567890123456.78'],
  ['decimal(38,2)', '-0.05', '123456789012345678901234567890.12'],
  ['date', '1969-12-31', '2024-06-01'],
  ['time', '00:00:00.000000', '23:59:59.999999'],
  ['timestamp', '1969-12-31T23:59:59.999999', '2024-06-01T12:00:00.000000'],
  ['timestamptz', '1969-12-31T23:59:59.999999Z', '2024-06-01T12:00:00.000001Z'],
  ['string', '', "é'😀"],
  ['uuid', '00000000-0000-0000-0000-000000000001', 'f23e4567-e89b-12d3-a456-426614174000'],
  ['fixed[2]', '0001', 'ffff'],
  ['binary', '', '00ff'],
];

const ID = { id: 1, name: 'id', type: 'int', required: true };
const PLAIN = { type: 'struct', fields: [ID, optional(2, 'site', 'string')] };
const EVERY_TYPE = {
  type: 'struct',
  fields: [
    ...PLAIN.fields,
    ...PRIMITIVES.map(([type], index) => optional(index + 3, `v${index}`, type)),
    optional(30, 'place', { type: 'struct', fields: [optional(31, 'floor', 'int')] }),
    optional(32, 'list', { type: 'list', 'element-id': 33, 'element-required': false, element: 'long' }),
    optional(34, 'map', {
      type: 'map',
      'key-id': 35,
      key: 'string',
      'value-id': 36,
      'value-required': false,
      value: 'int',
    }),
  ],
};

const plainRow = (id) => ({ id, site: id % 2 ? 'a/b c' : 'd' });
const fullRow = (id) => ({
  ...plainRow(id),
  ...Object.fromEntries(PRIMITIVES.map(([, ...values], index) => [`v${index}`, values[id % 3] ?? null])),
  ...[
    { place: { floor: null }, list: [], map: {} },
    { place: { floor: 1 }, list: [1n, null], map: { x: 1, y: null } },
    {},
  ][id % 3],
});
const ids = (from, count) => Array.from({ length: count }, (_, index) => from + index);
const sorted = (rows) => rows.sort((a, b) => Number(a.id) - Number(b.id));

async function newTable(backEnd, kind, definition) {
  const folder = await newTestFolder(backEnd);
  onTestFinished(folder.close);
  const catalog = kind === 'REST' ? await startRestCatalog(folder) : undefined;
  onTestFinished(() => catalog?.close());
  const table = catalog?.table('lake.kept') ?? folderTable(folder);
  await table.java.create(definition);
  const maintain = async (flags) =>
    JSON.parse((await runToEnd(['table', 'maintain'], { ...table.flags, json: 'true', ...flags })).stdout);
  const dataFiles = async () => (await folder.paths()).filter((path) => /(^|\/)data\/(.*\/)?[^./][^/]*$/.test(path));
  return { ...table, folder, maintain, dataFiles };
}

test.for([
  ['local', 'folder'],
  ['s3', 'REST'],
])('every type and every version of the schema survives on a %s %s table', async ([backEnd, kind]) => {
  const table = await newTable(backEnd, kind, { schema: EVERY_TYPE, partitionBy: ['site'], properties: NO_HISTORY });
  for (const from of [0, 6, 12]) await table.java.append(ids(from, 6).map(fullRow));
  await table.java.alter(
    ['rename column', 'v12', 'text'],
    ['widen column', 'v1', 'long'],
    ['widen column', 'v3', 'double'],
    ['widen column', 'v5', 'decimal(20,2)'],
    ['add column', 'place.room', 'string'],
    ['move column first', 'list'],
  );
  await table.java.append([{ ...plainRow(18), text: 'new', place: { floor: 2, room: 'r' } }]);
  const rows = sorted(await table.read('java'));
  const paths = await table.folder.paths();

  const { stdout } = await runToEnd(['table', 'maintain'], { ...table.flags, dryRun: 'true' });
  expect(stdout).toMatch(/^Would compact 7 files \(.*\) into about 2\.\n/);
  expect(await table.folder.paths()).toEqual(paths);
  expect(await table.maintain()).toMatchObject({ filesCompacted: 7, filesWritten: 2, snapshotsExpired: 4 });

  expect(rows).toHaveLength(19);
  for (const reader of TABLE_READERS) {
    expect(sorted(await table.read(reader)), reader).toEqual(rows);
    const filter = [
      ['site', '=', 'd'],
      ['id', '>', 15],
    ];
    expect(sorted(await table.read(reader, filter)), reader).toEqual([rows[16], rows[18]]);
  }
  expect(await table.java.files([['id', '>', 17]])).toHaveLength(1);
  expect(await table.dataFiles()).toHaveLength(2);
  expect(await table.folder.leftovers()).toEqual([]);
  expect((await runToEnd(['table', 'maintain'], table.flags)).stdout).toBe('Nothing is due.\n');
});

test("rows that Java deleted stay deleted, and Java's upkeep goes on from ours", async () => {
  const table = await newTable('local', 'REST', { schema: PLAIN, partitionBy: ['site'] });
  for (const from of [0, 4, 8]) await table.java.append(ids(from, 4).map(plainRow));
  await table.java.deleteRows([['id', '=', 1]]);
  await table.java.deleteRows([['id', '=', 3]]);
  const rows = [0, 2, ...ids(4, 8)].map(plainRow);

  const report = await table.maintain();

  expect(report.filesLeftAlone).toBeGreaterThan(0);
  expect(report.filesLeftAlone + report.filesCompacted).toBe(6);
  expect(report.manifestsMerged).toBeGreaterThanOrEqual(2);
  for (const reader of TABLE_READERS) expect(sorted(await table.read(reader)), reader).toEqual(rows);
  await table.java.append([plainRow(12)]);
  await table.java.rewriteManifests();
  await table.java.expire();
  expect(sorted(await table.read('java'))).toEqual([...rows, plainRow(12)]);
  expect(await table.dataFiles()).toHaveLength((await table.java.files()).length + 2);
});

test.for([
  ['s3', 'folder'],
  ['local', 'REST'],
])('two at once, killed as they write, beside Java on a %s %s table', async ([backEnd, kind]) => {
  const table = await newTable(backEnd, kind, { schema: PLAIN, partitionBy: ['site'] });
  const rounds = 2;
  for (let round = 0; round < rounds; round++) {
    for (const from of [0, 4, 8]) await table.java.append(ids(round * 12 + from, 4).map(plainRow));
    const known = new Set(await table.folder.paths());
    const [victim, other] = [1, 2].map(() => startJob(['table', 'maintain'], table.flags));
    const isNew = (path) => path.includes('compacted-') && !known.has(path);
    await waitFor('a compacted file', async () => (await table.folder.paths()).some(isNew));
    await victim.kill();
    await table.java.deleteRows([['id', '=', round * 12]]).catch((error) => {
      // Java refuses to delete from a file that has been replaced since it read it.
      expect(error.message).toContain('ValidationException');
      return table.java.deleteRows([['id', '=', round * 12]]);
    });
    expect(await other.exited).toMatchObject({ code: 0 });
    if (round % 2 === 1) await table.java.expire();
  }
  const rows = ids(0, rounds * 12).filter((id) => id % 12 !== 0);
  for (const reader of ['java', 'pyiceberg'])
    expect(sorted(await table.read(reader)), reader).toEqual(rows.map(plainRow));
});
