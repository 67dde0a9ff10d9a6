import { crc32 } from 'node:zlib';
import { eventAt } from '@pravega-stream-tools/base';
import { expect, test } from 'vitest';
import { fileEvents } from '../../src/sources/files/file-events.ts';

const MIB = 1024 * 1024;

async function read(text, pieceBytes) {
  async function* pieces() {
    for (let at = 0; at < text.length; at += pieceBytes) yield text.subarray(at, at + pieceBytes);
  }
  const events = [];
  for await (const run of fileEvents(pieces(), { location: 'file', layout: 'auto', maxEventSize: 4 * MIB })) {
    const { batch } = run;
    for (let i = 0; i < batch.count; i++) {
      const isOpen = i >= batch.count - run.openEvents;
      events.push([run.eventsBefore + i, batch.locate(i), crc32(eventAt(batch, i)), run.checksumAfter(i), isOpen]);
    }
    batch.bytes.fill(0);
    run.recycle();
  }
  return events;
}

test.each(['\n', '\r\n', '\r'])('large pieces give the events of small ones, with lines ending in %j', async (end) => {
  // Line endings fall just before, across and just after the ends of pieces, and one line spans several.
  const ends = [0.5, 1, 1.5, 2, 2.2, 3, 3.7, 6.5, 7, 8, 9, 9.5].map((at, i) => Math.floor(at * MIB) + (i % 3) - 2);
  const text = Buffer.alloc(10 * MIB + 5, 'abcdefg');
  for (const at of [10, ...ends]) text.write(end, at);
  text.write(end.repeat(3), 7 * MIB);

  const [large, small] = [await read(text, MIB), await read(text, 100_000)];
  expect(large).toEqual(small);
  expect(large).toHaveLength(14);
});
