import { batchOf, eventAt } from '@pravega-stream-tools/base';
import { routingPosition } from '@pravega-stream-tools/pravega';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { routeByFields, routingOf } from '../../src/sinks/stream/field-routing.ts';
import { route, routeByKey } from '../../src/sinks/stream/routing.ts';

const positions = (names, ...events) => [
  ...routeByFields(names)(batchOf(events), (_, __, reason) => expect.fail(reason)),
];

test('a lone string lands where its text does as a routing key, however it is escaped', () => {
  const escaped = (key) => key.split('').map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const property = fc.property(fc.string({ unit: 'binary', maxLength: 300 }), (key) => {
    const events = [JSON.stringify({ k: key }), `{"a":[1], "k" : "${escaped(key).join('')}"}`];
    expect(positions(['k'], ...events)).toEqual([routingPosition(key), routingPosition(key)]);
  });
  fc.assert(property, { seed: 1 });
});

test.each(['42', '-7', '9007199254740993', '1.5', 'true', 'null'])('a lone %s is its own routing key', (value) => {
  expect(positions(['k'], `{"k": ${value} }`)).toEqual([routingPosition(value)]);
});

test('equal values of several fields, or of an object, share a position', () => {
  const [one, other] = positions(['a', 'b'], '{"a":"x","b":10}', '{"b":1e1, "a":"\\u0078"}');
  expect([other, ...positions(['b', 'a', 'b'], '{"a":"x","b":10}')]).toEqual([one, one]);
  expect(new Set(positions(['k'], '{"k":{"x":1,"y":2}}', '{"k":{ "y":2,"x":1 }}')).size).toBe(1);
});

test('the position of several fields stays what it is, so that an upgrade moves no key', () => {
  expect(positions(['a', 'b'], '{"a":"x","b":10}')).toEqual([routingPosition('"x\x7f1\x01')]);
});

test('keys of several fields spread evenly', () => {
  const events = Array.from({ length: 4000 }, (_, n) => JSON.stringify({ site: `é${n % 40}`, id: Math.floor(n / 40) }));
  const quarters = [0, 0, 0, 0];
  for (const position of positions(['site', 'id'], ...events)) quarters[Math.floor(position * 4)]++;
  expect(Math.min(...quarters)).toBeGreaterThan(900);
});

test('events with no key are rejected with a reason, and the others go on', () => {
  const large = JSON.stringify({ k: ['x'.repeat(20_000)] });
  const batch = batchOf(['{"k":1}', '{"j":1}', '{"k":', '[1]', large, '{"k":[1e9999999999]}', '{"k":2}']);
  const reasons = [];
  const { events, routing } = route(batch, routeByFields(['k']), (_, index, reason) => reasons.push([index, reason]));
  expect(reasons).toEqual([
    [1, 'the routing key field "k" is missing'],
    [2, expect.stringContaining('not valid JSON')],
    [3, 'the event is not a JSON object'],
    [4, expect.stringContaining('is larger than 16')],
    [5, expect.stringContaining('exponent')],
  ]);
  expect([events.count, String(eventAt(events, 1))]).toEqual([2, '{"k":2}']);
  expect([...routing]).toEqual(['1', '2'].map(routingPosition));
});

test("a caller's function gives each event its key", () => {
  const router = routeByKey((event) => String(event).split(',')[0]);
  expect([...router(batchOf(['a,1', 'b,2']))]).toEqual(['a', 'b'].map(routingPosition));
});

test('a fixed key and fields exclude each other, but an empty fixed key is none', () => {
  expect(routingOf({})).toBe('');
  expect(routingOf({ fixedRoutingKey: '', routingKeyFieldNames: ['k'] })).toBeTypeOf('function');
  expect(() => routingOf({ fixedRoutingKey: 'a', routingKeyFieldNames: ['k'] })).toThrow('not both');
});

test('a path routes by its value, and a top-level key with the dot wins', () => {
  const events = ['{"m":{"k":"a"}}', '{"m":{"k":"a"},"m.k":"b"}'];
  expect(positions(['m.k'], ...events)).toEqual([routingPosition('a'), routingPosition('b')]);
});
