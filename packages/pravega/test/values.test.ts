import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  formatStreamCut,
  parseControllerUri,
  parseStreamCut,
  parseStreamName,
  routingPosition,
  routingPositionOfUtf8,
  segmentIdOf,
} from '../src/index.ts';
import { RoutingTable } from '../src/write/routing-table.ts';

const invalid = expect.objectContaining({ code: 'invalid-argument' });

describe('routing', () => {
  // As printed by Pravega's Java client 0.13.0.
  test.each([
    ['', 0.24117842791623523],
    ['0', 0.8056356837424186],
    ['1', 0.36758584297933905],
    ['42', 0.6049176089042867],
    ['hello', 0.658716230571337],
    ['sensor-7', 0.8779828400792375],
    ['1234567', 0.5111486402769547],
    ['12345678', 0.14490039121410514],
    ['123456789', 0.5853919508491967],
    ['gateway/eth0/rx-bytes/total', 0.41820211781980476],
    ['žluť 温度', 0.9021029593976355],
    ['🌡', 0.724439861855338],
  ])('places %j where Java does', (key, position) => {
    expect(routingPosition(key)).toBe(position);
  });

  test('places a key the same from its UTF-8 bytes, whatever was hashed before', () => {
    const keys = fc.oneof(fc.string({ maxLength: 400, size: 'max' }), fc.string({ unit: 'grapheme' }));
    const agrees = (key) => {
      const bytes = Buffer.from(`<${key}>`);
      const position = routingPosition(key);
      routingPosition('x'.repeat(200));
      return routingPositionOfUtf8(bytes, 1, bytes.length - 1) === position;
    };
    fc.assert(fc.property(keys, agrees), { seed: 1, numRuns: 300 });
  });

  test('gives a boundary to the lower segment, and only the keys of a sealed segment to its successor', () => {
    const halves = new RoutingTable([
      { id: 1n, minKey: 0.5, maxKey: 1 },
      { id: 0n, minKey: 0, maxKey: 0.5 },
    ]);
    const owners = (table) => [0, 0.5, 0.51, 1].map((position) => table.ranges[table.indexOf(position)].id);
    expect(owners(halves)).toEqual([0n, 0n, 1n, 1n]);
    expect(owners(halves.replace(0n, [{ id: 2n, minKey: 0, maxKey: 1 }]))).toEqual([2n, 2n, 1n, 1n]);
  });
});

describe('stream cuts', () => {
  const zipped = (plain) => gzipSync(plain).toString('base64');

  // As printed by Pravega's Java client 0.13.0, with each segment's number, epoch and offset.
  test.each([
    ['H4sIAAAAAAAA/zOwSq1IzC3ISS3WLwbTeoa6iVYGIAgAzkRpwBsAAAA=', [[0, 0, 0n]]],
    [
      'H4sIAAAAAAAA/zOwSq1IzC3ISS3WLwbTeoa6iVZGOoZWhkBsoGNoZAAA1eXBiSMAAAA=',
      [
        [1, 1, 120n],
        [2, 1, 0n],
      ],
    ],
    [
      'H4sIAAAAAAAA/x3FsQ3AIAwEwIU+wTYG670NBR2RItEwfqRcc5LzjOddc5f9f+s10hFQS0NFSw1QJJS05uFCVrjR2cPYP73+qtlBAAAA',
      [
        [7, 3, 9007199254740993n],
        [12, 5, 4294967296n],
        [4, 2, 17n],
      ],
    ],
  ])('reads and writes %s', (text, segments) => {
    const offsets = new Map(segments.map(([number, epoch, offset]) => [segmentIdOf(number, epoch), offset]));
    const cut = { stream: { scope: 'examples', stream: 'sample.1-a' }, offsets };
    expect(parseStreamCut(text)).toEqual(cut);
    // Node's zlib does not always compress to the same bytes as Java's.
    const unzip = (each) => gunzipSync(Buffer.from(each, 'base64')).toString();
    expect(unzip(formatStreamCut(parseStreamCut(text)))).toBe(unzip(text));
  });

  test('takes UNBOUNDED as no cut', () => {
    expect(parseStreamCut('UNBOUNDED')).toBeUndefined();
  });

  test.each([
    ['nothing', ''],
    ['other text', 'tail'],
    ['empty lists', zipped('0:s/t:::')],
    ['uneven lists', zipped('0:s/t:1,2:0:0')],
    ['a segment twice', zipped('0:s/t:1,1:0,0:5,6')],
    ['an offset beyond 63 bits', zipped('0:s/t:0:0:9223372036854775808')],
    ['no scope', zipped('0:t:0:0:0')],
    ['text that inflates without bound', zipped(`0:s/t:0:0:${' '.repeat(5_000_000)}0`)],
  ])('refuses %s', (_, text) => {
    expect(() => parseStreamCut(text)).toThrow(invalid);
  });
});

describe('names and URIs', () => {
  test('a stream takes the default scope only when it has none', () => {
    expect(parseStreamName('a/b', 'c')).toEqual({ scope: 'a', stream: 'b' });
    expect(parseStreamName('b', 'c')).toEqual({ scope: 'c', stream: 'b' });
  });

  test.each(['b', 'a/', '/b', 'a/b/c', 'a/b_c', 'a/é', `a/${'b'.repeat(251)}`])('refuses the name %s', (name) => {
    expect(() => parseStreamName(name)).toThrow(invalid);
  });

  test.each([
    ['host:1', false, false],
    ['tcp://host:1/', false, false],
    ['tls://host:1', true, false],
    ['SSL://host:1', true, false],
    ['pravega://host:1', false, true],
    ['pravegas://host:1', true, true],
  ])('reads %s', (uri, tls, discover) => {
    expect(parseControllerUri(uri)).toEqual({ tls, discover, addresses: [{ host: 'host', port: 1 }] });
  });

  test('reads a list of controllers', () => {
    expect(parseControllerUri('tls://a:1, [::1]:2,tls://c:3').addresses).toEqual([
      { host: 'a', port: 1 },
      { host: '::1', port: 2 },
      { host: 'c', port: 3 },
    ]);
  });

  test.each(['', 'http://a:1', 'tcp://a', 'tcp://a:0', 'tcp://a:70000', 'tcp://a:1,tls://b:1', 'tcp://u:hunter2@a:1'])(
    'refuses the URI %j without repeating it',
    (uri) => {
      expect(() => parseControllerUri(uri)).toThrow(invalid);
      expect(() => parseControllerUri(uri)).not.toThrow('hunter2');
    },
  );
});
