import { describeParquet } from '@pravega-stream-tools/formats';
import { describe, expect, test, vi } from 'vitest';
import { TimestampColumn } from '../../formats/src/rows/time-columns.ts';
import { currentSchemaOf, defineTable, specOf, tableRows } from '../src/index.ts';
import {
  altered,
  arrayOf,
  columnsOf,
  decimal,
  eventsOf,
  linesOf,
  logical,
  MICROS,
  MILLIS,
  newTable,
  recordOf,
  settingsOf,
  tableOf,
  write,
  writeNew,
} from './rows.ts';

const INFER = { inferSchema: 'true' };
const column = (id, name, type, required = false) => ({ id, name, required, type });
const foreign = (...fields) =>
  tableOf({ schema: { type: 'struct', 'schema-id': 0, fields }, spec: { 'spec-id': 0, fields: [] }, properties: {} });
const renamed = (from, name) => (fields) => fields.map((field) => (field.name === from ? { ...field, name } : field));
const without = (name) => (fields) => fields.filter((field) => field.name !== name);

describe('a new table', () => {
  test("has Iceberg's types, and its files the physical types of the spec", async () => {
    const fields = {
      d9: decimal(9, 2),
      d18: decimal(18, 0),
      d19: decimal(19, 0),
      d38: decimal(38, 10),
      t: logical('int', 'time-millis'),
      at: MILLIS,
      ns: logical('long', 'timestamp-nanos'),
      e: { type: 'enum', name: 'E', symbols: ['A'] },
      u: ['null', 'int', 'string'],
      nothing: 'null',
    };
    const event =
      '{"d9":-1.5,"d18":-2,"d19":3,"d38":-0.1,"t":1,"at":-1,"ns":"1970-01-01T00:00:00.000000001Z","e":"A","u":"x","nothing":null}';
    const { metadata, files, lines } = await writeNew(fields, { unknownFields: 'reject' }, [event]);
    expect(columnsOf(metadata)).toEqual([
      'd9 decimal(9, 2)',
      'd18 decimal(18, 0)',
      'd19 decimal(19, 0)',
      'd38 decimal(38, 10)',
      't time',
      'at timestamptz',
      'ns long',
      'e string',
      'u struct?',
      'u.member0 int?',
      'u.member1 string?',
    ]);
    expect(lines).toEqual([
      '{"d9":-1.50,"d18":-2,"d19":3,"d38":-0.1000000000,"t":"00:00:00.001","at":"1969-12-31T23:59:59.999Z","ns":1,"e":"A","u":{"member1":"x"}}',
    ]);
    const { bytes } = files[0];
    const description = await describeParquet({
      name: 'f',
      size: bytes.length,
      read: async (from, to) => bytes.subarray(from, to),
    });
    expect(
      description.rowGroups[0].columns.map(({ type, logicalType }) => `${type} ${logicalType ?? ''}`.trim()),
    ).toEqual([
      'INT32 DECIMAL(9,2)',
      'INT64 DECIMAL(18,0)',
      'FIXED_LEN_BYTE_ARRAY DECIMAL(19,0)',
      'FIXED_LEN_BYTE_ARRAY DECIMAL(38,10)',
      'INT64 TIME(MICROS,LOCAL)',
      'INT64 TIMESTAMP(MICROS,UTC)',
      'INT64',
      'BYTE_ARRAY STRING',
      'INT32',
      'BYTE_ARRAY STRING',
    ]);
  });

  test('refuses a decimal that Iceberg cannot hold, and asks for a schema', async () => {
    await expect(newTable({ r: recordOf({ big: decimal(39, 0) }, 'R') })).rejects.toThrow(/"r.big".*39 digits/);
    await expect(newTable()).rejects.toThrow(/--avroSchemaFile/);
  });

  test('is filled in the same way by a job with no Avro schema, even if the catalog has renumbered it', async () => {
    const fields = {
      at: { field: { type: MILLIS, default: 5 } },
      s: { field: { type: MICROS, inputUnit: 's', aliases: ['sec'] } },
      u: ['int', { type: 'enum', name: 'E', symbols: ['A'] }],
    };
    const definition = await defineTable(settingsOf(fields));
    const schema = JSON.parse(JSON.stringify(definition.schema), (key, value) => (key === 'id' ? 6 - value : value));
    const events = [
      { sec: 1.5, u: { E: 'A' } },
      { at: 7, s: 2, u: 1 },
      { at: 7, s: 2, u: 'B' },
    ];
    const { lines } = await write(tableOf({ ...definition, schema }), settingsOf(), events);
    expect(lines).toEqual([
      '{"at":"1970-01-01T00:00:00.005Z","s":"1970-01-01T00:00:01.5Z","u":{"member1":"A"}}',
      '{"at":"1970-01-01T00:00:00.007Z","s":"1970-01-01T00:00:02Z","u":{"member0":1}}',
    ]);
  });

  test('leaves milliseconds to the kernel, but for those that would overflow', async () => {
    const fields = { at: { field: { type: MILLIS, default: 5 } }, o: ['null', MILLIS] };
    const [table, settings] = [await newTable(fields), settingsOf(fields)];
    const read = vi.spyOn(TimestampColumn.prototype, 'read');
    const usual = [{ at: 1718000000123, o: -1718000000123 }, { o: null }, { at: -4294967296, o: 4294967295 }];
    const quick = await write(table, settings, usual);
    // Only the default, when the columns are built.
    expect(read.mock.calls.filter(([input]) => !input.isDefault)).toEqual([]);
    read.mockRestore();
    const slow = await write(table, settings, [...usual, '{"at":9223372036854776}']);
    expect(slow.lines).toEqual(quick.lines);
    expect(slow.reasons).toEqual([expect.stringContaining('a number of milliseconds')]);
    expect(quick.lines[0]).toBe('{"at":"2024-06-10T06:13:20.123Z","o":"1915-07-24T17:46:39.877Z"}');
  });
});

describe('metrics', () => {
  /** With a row group for each value. */
  async function metricsOf(type, values, properties = {}) {
    const table = await newTable({ v: ['null', type] });
    const events = values.map((json) => `{"v":${json}}`);
    const { files } = await write(
      { ...table, properties: { ...table.properties, ...properties } },
      settingsOf(),
      events,
      { flush: true },
    );
    expect(files[0].splitOffsets).toHaveLength(values.length);
    const { lower, upper, nulls, nans } = files[0].columns[0] ?? {};
    const spell = (bound) => bound?.toString(type === 'string' ? 'utf8' : 'hex');
    return [spell(lower), spell(upper), nulls, nans];
  }
  const quoted = (...texts) => texts.map((text) => JSON.stringify(text));
  const [TOP, NONE] = ['\u{10ffff}', undefined];

  test.each([
    ['int', [1, null, -2, 256], ['feffffff', '00010000', 1, NONE]],
    ['int', [null], [NONE, NONE, 1, NONE]],
    ['boolean', [true, false], ['00', '01', 0, NONE]],
    ['float', [0, null], ['00000080', '00000000', 1, 0]],
    ['double', [1, 'NaN', 2], [NONE, NONE, 0, NONE]],
    [decimal(9, 2), [-1.29, 1.28, 0], ['ff7f', '0080', 0, NONE]],
    [decimal(38, 0), [-1, 255, -129], ['ff7f', '00ff', 0, NONE]],
    ['string', quoted('\uffff', '😀', 'é'), ['é', '😀', 0, NONE]],
    ['string', quoted('😀'.repeat(17)), ['😀'.repeat(16), `${'😀'.repeat(15)}😁`, 0, NONE]],
    ['string', quoted(`${'\ud7ff'.repeat(16)}a`), ['\ud7ff'.repeat(16), `${'\ud7ff'.repeat(15)}\ue000`, 0, NONE]],
    ['string', quoted('a', TOP.repeat(17)), [NONE, NONE, 0, NONE]],
    ['bytes', quoted(`a${'ÿ'.repeat(16)}`), [`61${'ff'.repeat(15)}`, '62', 0, NONE]],
    [logical('string', 'uuid'), quoted('f79c3e09-677c-4bbd-a479-3f349cb785e7'), [NONE, NONE, 0, NONE]],
    [arrayOf('int'), ['[1]'], [NONE, NONE, NONE, NONE]],
  ])('of %j %j', async (type, values, expected) => {
    expect(await metricsOf(type, values)).toEqual(expected);
  });

  test.each([
    ['default', 'none', 'abc', [NONE, NONE, NONE, NONE]],
    ['default', 'counts', 'abc', [NONE, NONE, 0, NONE]],
    ['column.v', 'truncate(2)', 'abc', ['ab', 'ac', 0, NONE]],
    ['default', 'full', 'a'.repeat(20), ['a'.repeat(20), 'a'.repeat(20), 0, NONE]],
    ['default', 'full', 'a'.repeat(70), [NONE, NONE, 0, NONE]],
  ])('follow write.metadata.metrics.%s = %s', async (key, mode, text, expected) => {
    expect(await metricsOf('string', quoted(text), { [`write.metadata.metrics.${key}`]: mode })).toEqual(expected);
  });
});

describe('growth', () => {
  test('adds exact columns at any depth, before _extra, and keeps their keys', async () => {
    const first = await writeNew(undefined, INFER, [
      { 'id.h': 1, r: { a: 'x' }, l: [{ p: true }], _file: 1, _extra: 2, none: null },
    ]);
    const events = [{ 'id.h': '2', id_h: 3, r: { b: 1.5 }, l: [{ q: '2024-06-01' }] }];
    const { metadata, lines } = await write(first.metadata, settingsOf(undefined, INFER), events);
    expect(columnsOf(metadata)).toEqual([
      'id_h long?',
      'r struct?',
      'r.a string?',
      'r.b double?',
      'l list?',
      'l.element struct?',
      'l.element.p boolean?',
      'l.element.q date?',
      '_file_2 long?',
      '_extra_2 long?',
      'id_h_2 long?',
      '_extra string?',
    ]);
    expect(lines).toEqual(['{"r":{"b":1.5},"l":[{"q":"2024-06-01"}],"id_h_2":3,"_extra":{"id.h":"2"}}']);
    expect(first.lines).toEqual(['{"id_h":1,"r":{"a":"x"},"l":[{"p":true}],"_file_2":1,"_extra_2":2}']);
  });

  test('a field that is declared later keeps the column of its key, and may not take that of another', async () => {
    const { metadata } = await writeNew(undefined, INFER, [{ 'id.h': 1 }]);
    const both = await write(metadata, settingsOf(undefined, INFER), [{ id_h: 2 }]);
    const declared = settingsOf({ host: { field: { type: ['null', 'long'], aliases: ['id.h'] } } }, INFER);
    const { lines } = await write(both.metadata, declared, [{ 'id.h': '1', id_h: 2 }]);
    expect(lines).toEqual(['{"id_h":1,"id_h_2":2}']);
    await expect(tableRows(metadata, settingsOf({ id_h: 'long' }, INFER))).rejects.toThrow(/"id_h".*the key "id.h"/);
  });

  test('stops at --maxColumns', async () => {
    const { rows, lines } = await writeNew(undefined, { ...INFER, maxColumns: '2' }, [{ a: 1, b: 2, c: 3 }]);
    expect([rows.canWiden, rows.isFull, lines]).toEqual([false, true, ['{"a":1,"b":2,"_extra":{"c":3}}']]);
  });

  test('keep gives a table _extra, and drops nothing before it has', async () => {
    const [table, settings] = [foreign(column(1, 'a', 'int')), settingsOf(undefined, { unknownFields: 'keep' })];
    expect((await write(table, settings, [{ a: 'x', b: 1 }])).lines).toEqual(['{"_extra":{"a":"x","b":1}}']);
    expect(String(await (await tableRows(table, settings)).rowLines.ofEvents(eventsOf([{ b: 1 }])))).toBe('');
    await expect(tableRows(foreign(column(1, '_extra', 'int')), settings)).rejects.toThrow(/optional string/);
  });

  test('a partition field waits for its column', async () => {
    const flags = { ...INFER, partitionBy: 'day(at),meta.the site' };
    let table = await newTable(undefined, flags);
    const folders = [];
    for (const event of [{ n: 1 }, { at: '2024-06-01T10:00:00Z' }, { meta: { 'the site': 'a' } }]) {
      const { metadata, files } = await write(table, settingsOf(undefined, INFER), [event]);
      table = metadata;
      folders.push(files[0].folder);
    }
    expect(folders).toEqual(['', 'at_day=2024-06-01', 'at_day=null/meta.the_site=a']);
    expect(specOf(table).fields.map((field) => field['field-id'])).toEqual([1000, 1001]);
  });

  test('one whose values do not suit it stops the job until the field is declared', async () => {
    const flags = { ...INFER, partitionBy: 'day(at)' };
    const table = await newTable(undefined, flags);
    await expect(write(table, settingsOf(undefined, flags), [{ at: 1 }])).rejects.toThrow(
      /day\(at\).*Declare the field/,
    );
    expect((await write(table, settingsOf({ at: MILLIS }, flags), [{ at: 1 }])).files[0].folder).toBe(
      'at_day=1970-01-01',
    );
  });

  test('--flatten spreads the declared arrays alone, also with no Avro schema', async () => {
    const flags = { ...INFER, flatten: 'true' };
    const { metadata } = await writeNew({ x: arrayOf('int') }, flags, [{ x: [1], l: [1] }]);
    const { lines } = await write(metadata, settingsOf(undefined, flags), [{ x: [1, 2], l: [3] }]);
    expect(lines).toEqual(['{"x":1,"l":[3]}', '{"x":2,"l":[3]}']);
    await expect(newTable(undefined, flags)).rejects.toThrow(/--flatten needs/);
  });
});

describe('a table that others made or changed', () => {
  test.each([
    ['timestamp_ns', /"c" has the type timestamp_ns/],
    ['decimal(39, 0)', /"c" has the type decimal/],
    [
      { type: 'map', 'key-id': 2, key: 'int', 'value-id': 3, 'value-required': true, value: 'int' },
      /"c" is a map whose keys/,
    ],
    [{ type: 'struct', fields: [] }, /"c" is a struct with no fields/],
  ])('%j is refused by name', async (type, message) => {
    await expect(tableRows(foreign(column(1, 'c', type)), settingsOf())).rejects.toThrow(message);
  });

  test('an Avro schema must fill the required columns, with values that mean the same', async () => {
    const table = foreign(column(1, 'id', 'long', true), column(2, 'at', 'timestamptz'));
    await expect(tableRows(table, settingsOf({ at: MILLIS }))).rejects.toThrow(/"id" is required/);
    await expect(tableRows(table, settingsOf({ id: 'int', at: logical('int', 'date') }))).rejects.toThrow(
      /"at" has the type timestamptz.*date/,
    );
  });

  test('an Avro schema brings aliases, defaults, units and new columns', async () => {
    const table = foreign(
      column(1, 'sensorid', 'long', true),
      column(2, 'event time', 'timestamp'),
      column(3, '1.x', 'string'),
    );
    const fields = {
      sensorId: { field: { type: 'int', default: 7 } },
      at: { field: { type: MILLIS, aliases: ['event time', 'ts'], inputUnit: 's' } },
      more: recordOf({ n: 'int' }, 'More'),
    };
    const { metadata, lines } = await write(table, settingsOf(fields), [
      { ts: 2, '1.x': 'y', more: { n: 1 } },
      { sensorId: 1 },
    ]);
    expect(columnsOf(metadata).slice(3)).toEqual(['more struct?', 'more.n int']);
    expect(lines).toEqual([
      '{"sensorid":7,"event time":"1970-01-01T00:00:02","1.x":"y","more":{"n":1}}',
      '{"sensorid":1}',
    ]);
  });

  test.each([false, true])(
    'old files and new events give one line after renames, drops, moves and promotions (Avro: %s)',
    async (hasAvro) => {
      const fields = {
        a: 'int',
        f: 'float',
        d: decimal(9, 2),
        gone: 'string',
        r: recordOf({ x: 'int', y: 'int' }, 'R'),
      };
      const flags = { unknownFields: 'add' };
      const events = [{ a: 1, f: 0.123456789, d: 1.5, gone: 'g', r: { x: 1, y: 2 }, 'k-1': 1, hollow: [] }];
      const before = await writeNew(fields, flags, events);
      const types = { a: 'long', f: 'double', d: 'decimal(20, 2)' };
      const changes = [
        renamed('a', 'b'),
        renamed('k_1', 'k'),
        renamed('_extra', 'rest'),
        without('gone'),
        (all) =>
          all.map((each) =>
            each.name === 'r' ? { ...each, type: { type: 'struct', fields: each.type.fields.slice(1) } } : each,
          ),
        (all) => all.toReversed(),
      ];
      const table = [(all) => all.map((each) => ({ ...each, type: types[each.name] ?? each.type })), ...changes].reduce(
        altered,
        before.metadata,
      );
      const after = await write(table, settingsOf(hasAvro ? fields : undefined, flags), events);
      expect(currentSchemaOf(after.metadata)).toBe(currentSchemaOf(table));
      expect(after.lines).toEqual(['{"k":1,"r":{"y":2},"d":1.50,"f":0.12345679,"b":1}']);
      expect(await linesOf(after.rows, before.files)).toEqual(after.lines);
      expect(String(await after.rows.rowLines.ofEvents(eventsOf(events)))).toBe(`${after.lines[0]}\n`);
    },
  );

  test('a key goes to the column that has its name now, and a renamed one takes both of its names', async () => {
    const fields = { a: ['null', 'int'], c: ['null', 'int'] };
    const moved = [renamed('a', 'old'), renamed('c', 'd'), (all) => [...all, column(3, 'a', 'long')]].reduce(
      altered,
      await newTable(fields),
    );
    for (const settings of [settingsOf(), settingsOf(fields)]) {
      expect((await write(moved, settings, [{ a: 1, c: 2 }, { d: 3 }])).lines).toEqual(['{"d":2,"a":1}', '{"d":3}']);
    }
  });

  test('a damaged property is named', async () => {
    const table = { ...foreign(column(1, 'a', 'int')), properties: { 'pravega-stream-tools.columns': '[1' } };
    await expect(tableRows(table, settingsOf())).rejects.toThrow(/pravega-stream-tools.columns/);
  });
});
