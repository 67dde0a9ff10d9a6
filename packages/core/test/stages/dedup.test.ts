import { isDeepStrictEqual } from 'node:util';
import { batchOf, type EventBatch, resolveSettings } from '@pravega-stream-tools/base';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createDedupStages, dedupOptions } from '../../src/stages/dedup.ts';
import { eventsOf, recordingContext } from '../harness.ts';

function setUp(flags: Record<string, string> = {}) {
  const context = recordingContext();
  const settings = resolveSettings(dedupOptions, { keyFieldNames: 'k', counterFieldName: 'n', ...flags });
  const [stage] = createDedupStages(settings, context.log);
  const pass = (events: string[]) => eventsOf(stage!.process(batchOf(events), context) as EventBatch);
  return { stage, state: stage?.state as NonNullable<NonNullable<typeof stage>['state']>, context, pass };
}

const event = (key: string | number, counter: string | number | bigint) => `{"k":${key},"n":${counter}}`;
const isSameKey = (one: string, other: string) => setUp().pass([event(one, 1), event(other, 1)]).length === 1;

test.each([
  ['{"a":1,"b":2}', '{ "b" : 2 , "a" : 1 }', true],
  ['{"a":{"y":[],"x":{}},"":0}', '{"":0,"\\u0061":{"x":{},"y":[ ]}}', true],
  ['{"a":1,"b":0,"a":2}', '{"b":0,"a":2}', true],
  ['"é/🌡"', '"\\u00e9\\/\\ud83c\\udf21"', true],
  ['"\\ud800a"', '"\\uD800\\u0061"', true],
  ['1', '1.0', true],
  ['1500', '0.0150E+5', true],
  ['0', '-0.0e7', true],
  ['1e200', '10e199', true],
  ['1', '"1"', false],
  ['1', '-1', false],
  ['1', '10', false],
  ['0.1', '0.01', false],
  ['9007199254740992', '9007199254740993', false],
  ['"a"', '"a\\u0000"', false],
  ['"\\ud800"', '"\\ud801"', false],
  ['[1,2]', '[2,1]', false],
  ['[12]', '[1,2]', false],
  ['[[1],2]', '[[1,2]]', false],
  ['null', '"null"', false],
])('keys %s and %s are the same: %s', (one, other, same) => {
  expect(isSameKey(one, other)).toBe(same);
});

test('random keys are the same exactly when their values are', () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(0, 1, 10, 0.5, -1, '', 'a', '1', true, false, null),
      fc.array(tie('value'), { maxLength: 2 }),
      fc.dictionary(fc.constantFrom('a', 'b', 'ab', ''), tie('value'), { noNullPrototype: true }),
    ),
  }));
  const reversed = (_: string, each: unknown) =>
    each?.constructor === Object ? Object.fromEntries(Object.entries(each).reverse()) : each;
  fc.assert(
    fc.property(fc.array(value, { minLength: 20, maxLength: 40 }), (keys) => {
      const events = keys.map((key) => event(JSON.stringify(key), 1));
      const respelled = keys.map((key) => event(JSON.stringify(key, reversed, 1), 1));
      const firsts = events.filter((_, i) => keys.findIndex((key) => isDeepStrictEqual(key, keys[i])) === i);
      expect(setUp().pass([...events, ...respelled])).toEqual(firsts);
    }),
    { seed: 1 },
  );
});

test('the fields of a key do not run together, and their order in the flag does not matter', () => {
  const { pass, stage } = setUp({ keyFieldNames: 'a,b' });
  const events = ['{"a":1,"b":23,"n":1}', '{"a":12,"b":3,"n":1}', '{"a":23,"b":1,"n":1}'];
  expect(pass([...events, '{"n":1,"b":23,"a":1}'])).toEqual(events);
  expect(setUp({ keyFieldNames: 'b,a' }).stage!.name).toBe(stage!.name);
  expect(setUp({ keyFieldNames: 'a,b', counterFieldName: 'm' }).stage!.name).not.toBe(stage!.name);
});

test('a counter may be in quotes', () => {
  const events = [event(1, '"9007199254740992"'), event(1, '9007199254740992'), event(1, '"9007199254740993"')];
  expect(setUp().pass(events)).toEqual([events[0], events[2]]);
});

test('counters are exact over all 64 bits', () => {
  const rising = [-(2n ** 63n), -1n, 0n, 2n ** 31n, 2n ** 32n, 2n ** 53n, 2n ** 53n + 1n, 2n ** 63n - 1n];
  const { pass, context } = setUp();
  const events = rising.flatMap((n, i) => [n, n, rising[Math.max(0, i - 1)]!]).map((n) => event(1, n));
  expect(pass(events)).toEqual(rising.map((n) => event(1, n)));
  expect(context.totals).toEqual({ duplicates: 16 });
});

test.each([
  ['{"k":', 'not valid JSON'],
  ['[1]', 'not a JSON object'],
  ['{"n":1}', 'key field "k" is missing'],
  ['{"k":1}', 'counter field "n" is missing'],
  [event(1, '""'), '"n" is not a signed 64-bit'],
  [event(1, '"5 "'), '"n" is not a signed 64-bit'],
  [event(1, '"five"'), '"n" is not a signed 64-bit'],
  [event(1, 1.5), '"n" is not a signed 64-bit'],
  [event(1, 2n ** 63n), '"n" is not a signed 64-bit'],
  [event('{"a":1e9999999999}', 1), 'exponent'],
  [event(`"${'x'.repeat(16 * 1024)}"`, 1), 'longer than 16 KiB'],
])('a bad event is rejected and leaves no state (%#)', (bad, reason) => {
  const { pass, context, state } = setUp();
  expect(pass([bad])).toEqual([]);
  expect(context.rejected).toEqual([{ event: bad, reason: expect.stringContaining(reason) }]);
  expect(state.takeChanges()).toBeUndefined();
});

test('states merge by maximum, in any order', () => {
  const events = fc.array(fc.tuple(fc.nat(5), fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 2n })), { minLength: 1 });
  fc.assert(
    fc.property(fc.array(events, { minLength: 1 }), (subtasks) => {
      const merged = setUp();
      for (const seen of subtasks.toReversed()) {
        const { pass, state } = setUp();
        pass(seen.map(([key, n]) => event(key, n)));
        merged.state.merge(state.takeChanges()!);
      }
      const restored = setUp();
      restored.state.merge(merged.state.takeChanges()!);
      const highest = new Map(subtasks.flat().sort(([, a], [, b]) => Number(a - b)));
      const next = [...highest].map(([key, n]) => event(key, n + 1n));
      expect(restored.pass([...[...highest].map(([key, n]) => event(key, n)), ...next])).toEqual(next);
    }),
    { seed: 1 },
  );
});

test('with many keys a checkpoint holds only what changed, and a snapshot all', () => {
  const { pass, state } = setUp();
  const events = Array.from({ length: 100_000 }, (_, key) => event(key, 1));
  expect(pass(events).length).toBe(events.length);
  const restored = setUp();
  restored.state.merge(state.snapshot());
  expect(restored.pass(events)).toEqual([]);
  pass([event(7, 2), event(7, 3), event(8, 1)]);
  expect(state.takeChanges()).toEqual(Buffer.from('01' + '01000000' + '03000000' + '00000000' + '37800000', 'hex'));
  expect(state.takeChanges()).toBeUndefined();
});

test('too many keys stop the job with advice', () => {
  const events = Array.from({ length: 50_000 }, (_, key) => event(key, 1));
  expect(() => setUp({ maxDedupMemory: '1MiB' }).pass(events)).toThrow(/more than --maxDedupMemory \(1 MiB\)/);
});

test('damaged or newer state is refused', () => {
  expect(() => setUp().state.merge(Uint8Array.of(2))).toThrow('format 2');
  expect(() => setUp().state.merge(Uint8Array.of(1, 1, 0))).toThrow('mid-entry');
});

test('duplicates are logged at a limited rate', () => {
  const { pass, context } = setUp();
  for (let i = 0; i < 50; i++) pass([event(1, 1), event(1, 1)]);
  expect(context.messages).toEqual(['Dropped 1 duplicate, the latest at event 1.']);
  expect(context.totals.duplicates).toBe(99);
});

test('it is off without both flags, and says so when it has one', () => {
  const half = setUp({ counterFieldName: '' });
  expect([half.stage, half.context.messages]).toEqual([
    undefined,
    [expect.stringContaining('--counterFieldName is not')],
  ]);
  const off = setUp({ keyFieldNames: '', counterFieldName: '' });
  expect([off.stage, off.context.messages]).toEqual([undefined, []]);
});

test('a key and a counter may be paths, and a top-level key with the dot wins', () => {
  const { pass, context } = setUp({ keyFieldNames: 'meta.device', counterFieldName: 'meta.seq.n' });
  const nested = (device, n) => `{"meta":{"device":"${device}","seq":{"n":${n}}}}`;
  const events = [nested('a', 1), nested('b', 1), nested('a', 1), `{"meta.device":"c",${nested('a', 1).slice(1)}`];

  expect(pass([...events, nested('c', 1), '{"meta":null}'])).toEqual(events.toSpliced(2, 1));
  expect(context.rejected).toEqual([{ event: '{"meta":null}', reason: 'the key field "meta.device" is missing' }]);
});
