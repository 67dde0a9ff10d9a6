// What a job writes, as Iceberg's Java library, pyiceberg and DuckDB read it.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import {
  folderTable,
  newTestFolder,
  runToEnd,
  startRestCatalog,
  TABLE_READERS,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { TYPED_COLUMNS, TYPED_ROWS, TYPED_SCHEMA } from '../support/table-types.ts';

const newFolder = useTemporaryFolders();

async function newTable(onTestFinished, kind = 'folder') {
  const folder = await newTestFolder('local');
  onTestFinished(folder.close);
  if (kind === 'folder') return folderTable(folder);
  const catalog = await startRestCatalog(folder);
  onTestFinished(() => catalog.close());
  return catalog.table('lake.events');
}

/** Runs a job of its own. Compaction would hide the files that it wrote. */
async function land(table, events, flags = {}) {
  const folder = newFolder();
  const file = join(folder, 'events.jsonl');
  await writeFile(
    file,
    events.map((event) => `${typeof event === 'string' ? event : JSON.stringify(event)}\n`).join(''),
  );
  const own = { 'input-file': file, stateDir: join(folder, 'state'), 'iceberg.maintain': false };
  await runToEnd('stream-to-parquet', { ...table.flags, ...own, ...flags });
}

async function rowsIn(table, reader, filter) {
  return (await table.read(reader, filter)).sort((a, b) => Number(a.n) - Number(b.n));
}

async function expectRows(table, filter, rows) {
  await Promise.all(
    TABLE_READERS.map(async (reader) => expect(await rowsIn(table, reader, filter), reader).toEqual(rows)),
  );
}

const SIZES = { bucket: '3,', truncate: '10,' };

/** The filters that engines get wrong in Java's own tables too, as docs/iceberg-types.md lists them. */
function isMisread(reader, { name }, comparison, value, transforms) {
  const has = (...some) => some.some((each) => transforms.includes(each));
  if (comparison === 'is null') return false;
  if (name === 'uuid' && comparison !== '=') return true;
  if (reader === 'pyiceberg') {
    return (name === 'float' && !Number.isFinite(value)) || (has('identity') && ['uuid', 'double'].includes(name));
  }
  if (reader !== 'duckdb') return false;
  if (['local', 'at'].includes(name)) return has('month', 'day') && value < '1970';
  return (name === 'uuid' && has('bucket')) || (['small', 'large'].includes(name) && has('truncate'));
}

// With no transform, rows share files in pairs, and only bounds tell those apart.
test.for(
  [[], ['identity', 'year'], ['bucket', 'month'], ['truncate', 'day'], ['hour']].map((transforms) => ({ transforms })),
)(
  'every type reads back exactly, and filters lose no row, with the transforms $transforms',
  async ({ transforms }, { onTestFinished }) => {
    const table = await newTable(onTestFinished);
    const termsOf = (column) => transforms.filter((each) => column.transforms.includes(each));
    const columns = TYPED_COLUMNS.filter((column) => transforms.length === 0 || termsOf(column).length > 0);
    const terms = columns.flatMap((column) =>
      termsOf(column).flatMap((each) =>
        ['', 's.'].map((prefix) => `${each}(${SIZES[each] ?? ''}${prefix}${column.name})`),
      ),
    );
    await land(
      table,
      TYPED_ROWS.map(({ event }) => event),
      { avroSchema: JSON.stringify(TYPED_SCHEMA), 'iceberg.partitionBy': terms.join() || 'pair' },
    );
    await expectRows(
      table,
      [],
      TYPED_ROWS.map(({ row }) => row),
    );

    // One wrong partition value or bound, in any column, hides the row that all these conditions describe.
    const filterFor = (reader, row, prefix, comparisons) =>
      columns.flatMap((column) =>
        (row[column.name] === null ? ['is null'] : comparisons)
          .filter((comparison) => !isMisread(reader, column, comparison, row[column.name], transforms))
          .map((comparison) => [
            prefix + column.name,
            comparison,
            ...(comparison === 'is null' ? [] : [row[column.name]]),
          ]),
      );
    const ways = [
      ['', ['=']],
      ['s.', ['=']],
      ['', ['>=', '<=']],
      ['s.', ['>=', '<=']],
    ];
    await Promise.all(
      TABLE_READERS.map(async (reader) => {
        for (const { row } of TYPED_ROWS) {
          // The Python readers are slow, so each row takes one way there.
          for (const [prefix, comparisons] of reader === 'java' ? ways : [ways[row.n % ways.length]]) {
            const filter = filterFor(reader, row, prefix, comparisons);
            const meeting = TYPED_ROWS.filter((other) =>
              filter.every(([path]) => other.row[path.replace('s.', '')] === row[path.replace('s.', '')]),
            );
            expect(await rowsIn(table, reader, filter), `${reader}: ${prefix}* ${comparisons} row ${row.n}`).toEqual(
              meeting.map((each) => each.row),
            );
          }
        }
      }),
    );
    for (const prefix of ['', 's.']) {
      expect(await table.java.files(filterFor('java', TYPED_ROWS[1].row, prefix, ['=']))).toHaveLength(1);
    }
  },
);

test('NaN and the two zeros hide no row', async ({ onTestFinished }) => {
  const table = await newTable(onTestFinished);
  const values = [
    [1, Number.NaN],
    [-0, 0],
    [Number.NaN, Number.NaN],
    [5, 6],
  ];
  const rows = values.flat().map((v, n) => ({ n, pair: n >> 1, v, p: values[n >> 1][0] }));
  const spell = (value) => (Object.is(value, -0) ? '-0.0' : value);
  const fields = Object.entries({ n: 'int', pair: 'int', v: 'double', p: 'float' }).map(([name, type]) => ({
    name,
    type,
  }));
  await land(
    table,
    rows.map(({ n, pair, v, p }) => `{"n":${n},"pair":${pair},"v":${spell(v)},"p":${spell(p)}}`),
    {
      avroSchema: JSON.stringify({ type: 'record', name: 'E', fields }),
      'iceberg.partitionBy': 'pair,p',
    },
  );
  await expectRows(table, [], rows);
  await expectRows(table, [['v', '=', 1]], [rows[0]]);
  await expectRows(
    table,
    [
      ['v', '>', -1],
      ['v', '<', 1],
    ],
    rows.slice(2, 4),
  );
  await expectRows(table, [['p', '=', 5]], rows.slice(6));
  // DuckDB has NaN above all numbers.
  expect(await rowsIn(table, 'duckdb', [['v', '>', 100]])).toEqual([rows[1], rows[4], rows[5]]);
});

test('a job fills a table that Java made and changed', async ({ onTestFinished }) => {
  const table = await newTable(onTestFinished, 'REST');
  const types = {
    n: 'int',
    'odd name/é': 'string',
    '1st': 'float',
    price: 'decimal(9,2)',
    gone: 'string',
    at: 'timestamptz',
  };
  const fields = Object.entries(types).map(([name, type], index) => ({
    id: index + 1,
    name,
    type,
    required: name === 'n',
  }));
  await table.java.create({ schema: { type: 'struct', fields }, partitionBy: ['bucket(4,n)', 'odd name/é'] });
  const event = { 'odd name/é': 'a', '1st': 0.5, price: -1.25, gone: 'x', at: 1 };
  await land(table, [{ n: 1, ...event }]);
  await table.java.alter(
    ['widen column', 'n', 'long'],
    ['widen column', '1st', 'double'],
    ['widen column', 'price', 'decimal(20,2)'],
    ['rename column', 'price', 'cost'],
    ['drop column', 'gone'],
    ['move column first', 'at'],
    ['add column', 'added', 'date'],
    ['add partition', 'day(at)'],
  );
  const avroSchema = JSON.stringify({
    type: 'record',
    name: 'E',
    fields: [
      { name: 'n', type: 'int' },
      { name: 'at', type: { type: 'long', logicalType: 'timestamp-millis' } },
      { name: 'unit', type: 'string', default: 'kPa' },
    ],
  });
  await land(table, [{ n: 2, ...event, added: '2024-06-01' }], { avroSchema, unknownFields: 'keep' });
  const same = { 'odd name/é': 'a', '1st': 0.5, cost: '-1.25' };
  const rows = [
    { n: 1n, ...same, at: '1970-01-01T00:00:00.000001Z', added: null, unit: null, _extra: null },
    { n: 2n, ...same, at: '1970-01-01T00:00:00.001000Z', added: '2024-06-01', unit: 'kPa', _extra: '{"gone":"x"}' },
  ];
  await expectRows(
    table,
    [
      ['cost', '=', '-1.25'],
      ['1st', '=', 0.5],
      ['odd name/é', '=', 'a'],
    ],
    rows,
  );
  for (const row of rows)
    await expectRows(
      table,
      [
        ['n', '=', row.n],
        ['at', '=', row.at],
      ],
      [row],
    );
});

test.for(['folder', 'REST'])(
  'a %s table gains columns, and the partition fields that waited for them',
  async (kind, { onTestFinished }) => {
    const table = await newTable(onTestFinished, kind);
    await land(table, [{ n: 1, meta: { a: [1.5] } }], {
      inferSchema: true,
      'iceberg.partitionBy': 'day(at),meta.site-id',
    });
    await land(table, [{ n: 2, at: '1969-12-31T23:00:00Z', meta: { 'site-id': 'x', a: 'misfit' } }], {
      inferSchema: true,
    });
    const rows = [
      { n: 1n, at: null, meta: { a: [1.5], site_id: null }, _extra: null },
      { n: 2n, at: '1969-12-31T23:00:00.000000Z', meta: { a: null, site_id: 'x' }, _extra: '{"meta":{"a":"misfit"}}' },
    ];
    await expectRows(table, [], rows);
    await expectRows(table, [['at', '<', '1970-01-01T00:00:00.000000Z']], [rows[1]]);
    expect((await table.java.files()).map(({ partition }) => partition).sort()).toEqual([
      '',
      'at_day=1969-12-31/meta.site_id=x',
    ]);
  },
);
