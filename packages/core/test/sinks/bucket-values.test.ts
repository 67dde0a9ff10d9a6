import { batchOf, resolveSettings } from '@pravega-stream-tools/base';
import { describe, expect, test } from 'vitest';
import { arrayOf, logical, mapOf, parquetFormat, recordOf, textFormat } from '../../../formats/test/helpers.ts';
import { createBucketer } from '../../src/sinks/files/buckets.ts';
import { bucketRuleOf, fileOutputOptions } from '../../src/sinks/files/file-output.ts';
import { eventsOf, recordingContext } from '../harness.ts';

/** Each event's folder or the reason that it has none, and the warnings up to a checkpoint. */
async function place({ unknownFields = 'ignore', bytesEncoding = 'avro', ...flags }, events, fields = undefined) {
  const format = fields && (await textFormat({ format: 'csv', unknownFields, bytesEncoding }, recordOf(fields)));
  const context = recordingContext();
  const rule = bucketRuleOf(resolveSettings(fileOutputOptions, { output: 'unused', ...flags }));
  const bucketer = createBucketer(rule, context.log, format?.columns);
  const buckets = bucketer.split(batchOf(events), context.reject);
  bucketer.review();
  bucketer.review();
  const places = events.map(
    (event) =>
      buckets.find((bucket) => eventsOf(bucket.events).includes(event))?.folder ??
      context.rejected.find((each) => each.event === event).reason,
  );
  return { places, warnings: context.messages };
}

const NULL = '__HIVE_DEFAULT_PARTITION__';
const byField = (path, more = {}) => ({ bucketFieldNames: path, bucketFormat: '', ...more });
const field = (type, rest) => ({ field: { type, ...rest } });

async function expectValues(path, fields, cases, flags = {}) {
  const { places } = await place(byField(path, flags), Object.keys(cases), fields);
  expect(places).toEqual(Object.values(cases).map((value) => (typeof value === 'string' ? `${path}=${value}` : value)));
}

describe("a folder has the row's value", () => {
  test.each([
    ['int', ['1', '1.0', '1e0'], '1'],
    ['long', ['9007199254740993', '9007199254740993.0'], '9007199254740993'],
    ['double', ['2.50', '25e-1'], '2.5'],
    ['float', ['0.1', '0.100000001'], '0.1'],
    [logical('bytes', 'decimal', { precision: 5, scale: 2 }), ['12.3', '12.300'], '12.30'],
    [logical('int', 'date'), ['18417', '"2020-06-04"'], '2020-06-04'],
    [logical('long', 'timestamp-millis'), ['0', '"1970-01-01T01:00:00+01:00"'], '1970-01-01T00%3A00%3A00.000Z'],
    [['null', { type: 'enum', name: 'x.E', symbols: ['A'] }], ['"A"', '{"x.E":"A"}', '{"E":"A"}'], 'A'],
    [['null', 'int', 'string'], ['7.0', '{"int":7}', '"7"'], '7'],
  ])('for %j, at the top and nested', async (type, spellings, value) => {
    await expectValues('k', { k: type }, Object.fromEntries(spellings.map((json) => [`{"k":${json}}`, value])));
    const nested = Object.fromEntries(spellings.map((json) => [`{"m":{"k":${json}}}`, value]));
    await expectValues('m.k', { m: recordOf({ k: type }, 'M') }, nested);
  });

  test('for a decimal in base64', async () => {
    const k = logical('bytes', 'decimal', { precision: 10, scale: 2 });
    await expectValues('k', { k }, { '{"k":"BNI="}': '12.34' }, { bytesEncoding: 'base64' });
  });

  test('after defaults and aliases', async () => {
    const fields = { site: field('string', { default: 'hq', aliases: ['loc', 'geo.site', 'n'] }), n: 'int' };
    const cases = {
      '{"n":1}': 'hq',
      '{"loc":"a"}': 'a',
      '{"site":"b","loc":"a"}': 'b',
      '{"geo.site":"c","loc":"d"}': 'd',
      '{"loc":"d","geo.site":"c"}': 'c',
      '{"geo":{"site":"e"}}': 'hq',
    };
    await expectValues('site', fields, cases);
    await expectValues('geo.site', fields, cases);
  });

  test('through the defaults, aliases and wrappers of the records above it', async () => {
    const meta = recordOf({ id: 'int', site: field('string', { default: 'inner', aliases: ['loc'] }) }, 'x.Meta');
    await expectValues(
      'meta.site',
      { meta: field([meta, 'null'], { aliases: ['hdr'], default: { id: 0, site: 'outer' } }) },
      {
        '{"meta":{"id":1,"site":"a"}}': 'a',
        '{"meta":{"id":2}}': 'inner',
        '{}': 'outer',
        '{"meta":null}': NULL,
        '{"hdr":{"x.Meta":{"id":1,"loc":"b"}}}': 'b',
        '{"meta":{"id":1,"site":"a"},"meta.site":"dotted"}': 'dotted',
      },
    );
  });

  test('in the branch of a union that the row takes, and in a map', async () => {
    const branch = (name) => recordOf({ [name]: 'int', k: field('string', { default: name }) }, name);
    const fields = { u: [branch('a'), branch('b'), 'int'], tags: ['null', mapOf('double')] };
    await expectValues('u.k', fields, { '{"u":{"a":1}}': 'a', '{"u":{"b":1}}': 'b', '{"u":5}': NULL });
    await expectValues('tags.x.y', fields, {
      '{"tags":{"x.y":1.0,"z":2}}': '1',
      '{"tags":{"map":{"x.y":2.0}}}': '2',
      '{"tags":{}}': NULL,
    });
  });

  test('but a field that the schema does not name is as in the event', async () => {
    await expectValues('m.k', { m: recordOf({ n: 'int' }, 'M') }, { '{"m":{"k":1.0}}': '1.0' });
  });

  test('an array has no folder, and a value that does not fit is left for the format to judge', async () => {
    await expectValues('k', { k: arrayOf('int') }, { '{"k":[1]}': expect.stringContaining('an array') });
    await expectValues('k', { k: 'int' }, { '{"k":"n/a"}': NULL, '{"k":1}': '1' });
  });

  test('which is null where a misfit is kept, its own or that of the record around it', async () => {
    const m = ['null', recordOf({ k: ['null', 'int'], required: 'int', optional: ['null', 'int'] }, 'M')];
    const cases = {
      '{"m":{"k":1,"required":1,"optional":"n/a"}}': '1',
      '{"m":{"k":"n/a","required":1}}': NULL,
      '{"m":{"k":1,"required":"n/a"}}': NULL,
    };
    await expectValues('m.k', { m }, cases, { unknownFields: 'keep' });
  });

  test('and where the rows lack it, one that readers can get back', async () => {
    const refused = expect.stringContaining('take for null');
    const cases = {
      '{"m":{"k":""}}': '',
      [`{"m":{"k":"${NULL}"}}`]: refused,
      '{"m":{"k":"null"}}': '%6Eull',
      '{"m":{"k":null}}': NULL,
      '{"m":{"k":"column"},"m.k":"dotted"}': 'column',
    };
    await expectValues('m.k', { m: recordOf({ k: ['null', 'string'] }, 'M') }, cases, { bucketFieldsInRows: 'false' });
  });
});

describe('a bucket field that no event has', () => {
  const events = ['{"site":"a","meta":{"rack":1}}', 'bad', '{"site":"b","rare":null}'];

  test.each([
    ['stie', 'Did you mean "site"?'],
    ['meta.rakc', 'Did you mean "meta.rack"?'],
    ['rack', 'Did you mean "meta.rack"?'],
    ['temperature', 'Check --bucketFieldNames.'],
  ])('such as %s gets one warning', async (path, hint) => {
    expect((await place(byField(`site,${path}`), events)).warnings).toEqual([
      `The bucket field "${path}" has no value in the first 2 events, so the folder for it is ${NULL}. ${hint}`,
    ]);
  });

  test('is not one that is rare, null or filled by its default', async () => {
    const fields = { zone: field('string', { default: 'z' }) };
    expect((await place(byField('rare,meta.rack,zone'), events, fields)).warnings).toEqual([]);
  });
});

describe('the bucket time', () => {
  const LAST_HOUR = '2024-06-10--06';
  const timeOf = (json, flags = {}, type = undefined) =>
    place({ bucketTimeField: 't', ...flags }, [`{"t":${json}}`], type && { t: type });

  test.each([
    ['s', '1718002799'],
    ['s', '1718002799.9999999999'],
    ['s', '"1718002799.5"'],
    ['s', '1.7180027995e9'],
    ['ms', '"1718002799999"'],
    ['ms', '{"string":"1718002799999"}'],
    ['us', '1718002799999999'],
    ['ns', '1718002799999999999'],
    ['ns', '"1718002799999999999"'],
    ['ns', '"2024-06-10T06:59:59.999Z"'],
  ])('in %s may be %s, and is never rounded up', async (bucketTimeUnit, json) => {
    expect(await timeOf(json, { bucketTimeUnit })).toEqual({ places: [LAST_HOUR], warnings: [] });
  });

  test.each([
    [logical('long', 'timestamp-micros'), '1718002799999999', {}],
    [logical('long', 'timestamp-nanos'), '1718002799999999999', {}],
    [logical('long', 'timestamp-nanos'), '"2024-06-10T06:59:59.999999999Z"', { bucketTimeUnit: 'ns' }],
    [['null', logical('long', 'timestamp-micros')], '{"long":1718002799999999}', {}],
    [logical('long', 'timestamp-micros', { inputUnit: 's' }), '1718002799', {}],
    [logical('long', 'timestamp-micros', { inputUnit: 's' }), '"1718002799.999999"', { bucketTimeUnit: 's' }],
    ['long', '1718002799999', {}],
    ['int', '1718002799', { bucketTimeUnit: 's' }],
    ['double', '1718002799.75', { bucketTimeUnit: 's' }],
    ['string', '"1718002799"', { bucketTimeUnit: 's' }],
    ['string', '"2024-06-10T08:30:00\\u002b02:00"', {}],
  ])('of the type %j may be %s', async (type, json, flags) => {
    expect(await timeOf(json, flags, type)).toEqual({ places: [LAST_HOUR], warnings: [] });
  });

  test('may be a date, nested, or come from an alias or a default', async () => {
    const m = recordOf({ day: field(logical('int', 'date'), { aliases: ['d'], default: 19_000 }) }, 'M');
    const { places } = await place({ bucketTimeField: 'm.day' }, ['{"m":{"d":19884}}', '{"m":{}}', '{}'], { m });
    expect(places).toEqual(['2024-06-10--00', '2022-01-08--00', 'the bucket time field "m.day" is missing']);
  });

  test.each([
    [
      '1718000000',
      {},
      undefined,
      /1970-01-20 when read as epoch milliseconds, and looks like seconds.* --bucketTimeUnit s\./,
    ],
    ['"1718000000000000000"', {}, undefined, /outside the years.*looks like nanoseconds.* --bucketTimeUnit ns\./],
    ['1718000000000', { bucketTimeUnit: 'us' }, 'long', /looks like milliseconds.* --bucketTimeUnit ms\./],
    ['1718000000000000', {}, logical('long', 'timestamp-millis'), /looks like microseconds.*"inputUnit": "us"/],
  ])('%s looks like another unit', async (json, flags, type, warning) => {
    const events = [`{"t":${json}}`, `{"t": ${json}}`];
    const { warnings } = await place({ bucketTimeField: 't', ...flags }, events, type && { t: type });
    expect(warnings).toEqual([expect.stringMatching(warning)]);
  });

  test('follows the flag where the schema contradicts it, with a warning', async () => {
    expect(await timeOf('1718002799', { bucketTimeUnit: 's' }, logical('long', 'timestamp-millis'))).toEqual({
      places: [LAST_HOUR],
      warnings: [expect.stringContaining('folders and rows will disagree')],
    });
  });

  test.each([
    ['"20240610"', undefined, 'is neither'],
    ['"20240610120000"', undefined, 'is neither'],
    ['""', undefined, 'is neither'],
    ['null', ['null', 'long'], 'is neither'],
    ['true', 'long', 'does not fit the schema: field "t" must be a long'],
  ])('is not %s', async (json, type, reason) => {
    expect((await timeOf(json, {}, type)).places).toEqual([expect.stringContaining(reason)]);
  });

  test('has no unit without a field', async () => {
    await expect(place({ bucketTimeUnit: 's' }, [])).rejects.toThrow('without --bucketTimeField');
  });
});

test('where a field may get a column, each number has one folder', async () => {
  const { columns } = await parquetFormat(undefined, { inferSchema: 'true' });
  const rule = bucketRuleOf(resolveSettings(fileOutputOptions, { output: 'unused', ...byField('k') }));
  const values = ['1', '1.0', '1e0', '-0.050', '-5e-2', '12.5e2', '0.0', '1e400', '"1.0"', 'true'];
  const batch = batchOf(values.map((value) => `{"k":${value}}`));
  const buckets = createBucketer(rule, undefined, columns).split(batch, () => {});
  expect(buckets.map(({ folder, events }) => `${folder} ${events.count}`).join()).toBe(
    'k=1 3,k=-0.05 2,k=1250 1,k=0 1,k=1e400 1,k=1.0 1,k=true 1',
  );
});
