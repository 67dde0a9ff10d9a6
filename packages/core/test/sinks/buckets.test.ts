import { batchOf, resolveSettings } from '@pravega-stream-tools/base';
import { expect, test } from 'vitest';
import { createBucketer } from '../../src/sinks/files/buckets.ts';
import { bucketRuleOf, fileOutputOptions } from '../../src/sinks/files/file-output.ts';
import { eventsOf, recordingContext } from '../harness.ts';

function bucketerFor(flags: Record<string, string>) {
  const settings = resolveSettings(fileOutputOptions, { output: 'unused', ...flags });
  return createBucketer(bucketRuleOf(settings, () => Date.parse('2020-02-03T22:05:06Z')));
}

/** The event's folder, or the reason it has none. */
function place(flags: Record<string, string>, event = '{}') {
  const context = recordingContext();
  return bucketerFor(flags).split(batchOf([event]), context.reject)[0]?.folder ?? context.rejected[0]!.reason;
}

test.each([
  [{}, '2020-02-03--22'],
  [{ bucketFormat: "'year='yyyy/'month='M/DDD-mm.ss/" }, 'year=2020/month=2/034-05.06'],
  [{ bucketFormat: "yy'o''clock'''H" }, "20o'clock'22"],
  [{ bucketTimeZone: 'Asia/Kolkata', bucketFormat: 'dd-HH-mm' }, '04-03-35'],
  [{ bucketTimeZone: '-08:00' }, '2020-02-03--14'],
])('the clock with %j gives %s', (flags, folder) => {
  expect(place(flags)).toBe(folder);
});

test.each([
  ['YYYY-MM', 'holds YYYY'],
  ['year=yyyy', 'single quotes'],
  ["'open", 'not closed'],
  ['../yyyy', 'starts with . or _'],
  ["yyyy/'_state'", 'starts with . or _'],
  ['/yyyy', 'no name'],
  ['yyyy\\MM', 'backslash'],
])('the format %s is refused', (bucketFormat, reason) => {
  expect(() => place({ bucketFormat })).toThrow(reason);
});

test('an unknown time zone is refused', () => {
  expect(() => place({ bucketTimeZone: 'Mars/Olympus' })).toThrow('not a known time zone');
});

test.each([
  ['1591294714504', '2020-06-04--18'],
  ['1591294714504.7', '2020-06-04--18'],
  ['-1', '1969-12-31--23'],
  ['"2020-06-04T23:30:00-02:00"', '2020-06-05--01'],
  ['"2020-06-04 18:18:34.504"', '2020-06-04--18'],
  ['{"long":1591294714504}', '2020-06-04--18'],
  ['1591294714504000000', expect.stringContaining('"t" is outside the years')],
  ['"yesterday"', expect.stringContaining('"t" is neither')],
  ['null', expect.stringContaining('"t" is neither')],
])('the event time %s', (time, expected) => {
  expect(place({ bucketTimeField: 't' }, `{"t":${time}}`)).toEqual(expected);
});

test('folders follow a change of the clocks to the millisecond', () => {
  const flags = { bucketTimeField: 't', bucketTimeZone: 'Australia/Lord_Howe', bucketFormat: 'HH-mm' };
  const change = Date.parse('2020-10-03T15:30:00Z');
  expect([change - 1, change].map((t) => place(flags, JSON.stringify({ t })))).toEqual(['01-59', '02-30']);
});

test.each([
  ['{"k":"žluť 1"}', 'k=žluť 1'],
  ['{"k":9007199254740993}', 'k=9007199254740993'],
  ['{"k":"../../etc"}', 'k=..%2F..%2Fetc'],
  ['{"k":"a=b%\\n\\u0000\\\\:."}', 'k=a%3Db%25%0A%00%5C%3A%2E'],
  ['{"k":""}', 'k='],
  ['{"k":{"string":"kPa"}}', 'k=kPa'],
  ['{"k":null}', 'k=__HIVE_DEFAULT_PARTITION__'],
  ['{}', 'k=__HIVE_DEFAULT_PARTITION__'],
  ['{"k":"__HIVE_DEFAULT_PARTITION__"}', 'k=%5F_HIVE_DEFAULT_PARTITION__'],
  ['{"k":[1]}', expect.stringContaining('"k" is an object or an array')],
  ['{"k":"\\ud800"}', expect.stringContaining('surrogate')],
  [`{"k":"${'é'.repeat(127)}"}`, expect.stringContaining('over 255 bytes')],
  ['{"k":', expect.stringContaining('not valid JSON')],
])('the bucket field in %s', (event, expected) => {
  expect(place({ bucketFieldNames: 'k', bucketFormat: '' }, event)).toEqual(expected);
});

test("a field's name cannot hide its folder, and fields stand above the time", () => {
  expect(place({ bucketFieldNames: '_id,b' }, '{"b":true,"_id":1}')).toBe('%5Fid=1/b=true/2020-02-03--22');
});

test('spellings of one value share a bucket and keep their order', () => {
  const events = ['{"k":"1"}', '{"k":2}', '{"k":1}', '{"k":"\\u0031"}', '{"k":"1","last":true}'];
  const buckets = bucketerFor({ bucketFieldNames: 'k', bucketFormat: '' }).split(batchOf(events), () => {});
  expect(buckets.map(({ folder, events }) => [folder, eventsOf(events)])).toEqual([
    ['k=1', events.toSpliced(1, 1)],
    ['k=2', [events[1]]],
  ]);
});

test('events find their folders after the cache of names has been emptied', () => {
  const bucketer = bucketerFor({ bucketFieldNames: 'k', bucketFormat: '' });
  for (let round = 0; round < 12; round++) {
    const values = Array.from({ length: 1000 }, (_, i) => `${i % 2 ? round : 0}-${i}`.padEnd(250, 'x'));
    values.push(...values.map((value) => `${round}${value}`));
    const buckets = bucketer.split(batchOf(values.map((k) => JSON.stringify({ k }))), () => {});
    expect(buckets.map(({ folder }) => folder)).toEqual(values.map((k) => `k=${k}`));
  }
});
