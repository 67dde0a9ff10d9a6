import { expect, test } from 'vitest';
import { folderTable, newTestFolder, startRestCatalog, TABLE_READERS } from '../src/index.ts';

const optional = (id, name, type) => ({ id, name, type, required: false });

/** A type, and a low and a high value of it. */
const PRIMITIVES = [
  ['boolean', false, true],
  ['int', -(2 ** 31), 7],
  ['long', -(2n ** 63n), 2n ** 53n + 1n],
  ['float', -Infinity, Math.fround(0.1)],
  ['double', -0, 1e300],
  ['decimal(20,2)', '-0.05', '123456789012345678.90'],
  ['date', '1969-12-31', '2024-06-01'],
  ['time', '00:00:00.000000', '23:59:59.999999'],
  ['timestamp', '1969-12-31T23:59:59.999999', '2024-06-01T12:00:00.000000'],
  ['timestamptz', '1969-12-31T23:59:59.999999Z', '2024-06-01T12:00:00.000001Z'],
  ['string', '', "é'😀"],
  ['uuid', '00000000-0000-0000-0000-000000000001', '123e4567-e89b-12d3-a456-426614174000'],
  ['fixed[2]', '0001', '7fff'],
  ['binary', '', '00ff'],
].map(([type, low, high]) => ({ name: `a_${/[a-z]+/.exec(type)}`, type, low, high }));

const schema = {
  type: 'struct',
  fields: [
    ...PRIMITIVES.map(({ name, type }, index) => optional(index + 1, name, type)),
    optional(20, 'place', { type: 'struct', fields: [optional(21, 'site', 'string')] }),
    optional(22, 'list', { type: 'list', 'element-id': 23, 'element-required': false, element: 'long' }),
    optional(24, 'map', {
      type: 'map',
      'key-id': 25,
      key: 'string',
      'value-id': 26,
      'value-required': false,
      value: 'int',
    }),
  ],
};

const rowOf = (end, rest) => ({ ...Object.fromEntries(PRIMITIVES.map((each) => [each.name, each[end]])), ...rest });
const low = rowOf('low', { place: { site: 'a' }, list: [], map: {} });
const high = rowOf('high', { place: { site: 'b' }, list: [1n, null], map: { x: 1 } });

test.for([
  ['local', 'folder'],
  ['local', 'REST'],
  ['s3', 'folder'],
  ['s3', 'REST'],
])('all readers agree on what Java does to a %s %s table', async ([backEnd, kind], { onTestFinished }) => {
  const folder = await newTestFolder(backEnd);
  onTestFinished(folder.close);
  const catalog = kind === 'REST' ? await startRestCatalog(folder) : undefined;
  onTestFinished(() => catalog?.close());
  const { java, read } = catalog?.table('lake.all') ?? folderTable(folder);
  async function expectRows(filter, rows) {
    for (const reader of TABLE_READERS) {
      const found = (await read(reader, filter)).sort((a, b) => a.a_int - b.a_int);
      expect(found, `${reader} where ${filter.join(' and ')}`).toEqual(rows);
    }
  }

  await java.create({ schema, partitionBy: ['day(a_timestamptz)', 'bucket(4,a_long)'] });
  await java.append([low, high, { ...high, a_int: 8 }]);
  await java.deleteRows([['a_int', '=', 8]]);
  await expectRows([], [low, high]);
  expect(await java.files([['a_int', '>', 0]])).toMatchObject([{ rows: 2, deleteFiles: 1 }]);
  if (backEnd === 'local' && kind === 'folder') {
    for (const { name, high: value } of PRIMITIVES) await expectRows([[name, '=', value]], [high]);
  }

  await java.alter(['add column', 'added', 'int'], ['add partition', 'truncate(1,place.site)']);
  expect(await java.rewriteFiles()).toBe(2);
  await java.rewriteManifests();
  expect(await java.expire()).toBe(3);
  expect((await folder.paths()).filter((path) => path.endsWith('.parquet'))).toHaveLength(2);
  await expectRows(
    [
      ['place.site', '<', 'b'],
      ['added', 'is null'],
    ],
    [{ ...low, added: null }],
  );

  await java.drop();
  await expect(read('java')).rejects.toThrow('NoSuchTableException');
});
