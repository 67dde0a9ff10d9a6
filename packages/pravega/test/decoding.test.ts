import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { eventsOf } from '../src/index.ts';
import { EventSplitter } from '../src/read/event-splitter.ts';
import { frame, int32, int64, string } from '../src/wire/bytes.ts';
import { FrameDecoder } from '../src/wire/frame-decoder.ts';
import { decodeReply } from '../src/wire/replies.ts';
import { framed } from './support.ts';

function cutAt(bytes, cuts) {
  const bounds = [0, ...cuts.toSorted((a, b) => a - b), bytes.length];
  return bounds.slice(1).map((end, i) => bytes.subarray(bounds[i], end));
}

function feed(decoder, chunk) {
  for (let at = 0; at < chunk.length; ) {
    const copied = chunk.copy(decoder.space(), 0, at);
    decoder.received(copied);
    at += copied;
  }
}

const everyByte = (bytes) => Array.from(bytes.keys());

describe('frames', () => {
  const read = (data, ...surplus) =>
    frame(10, string('s/t/0'), int64(2n ** 60n), Uint8Array.of(0, 1), int32(data.length), data, int64(7n), ...surplus);
  const readReply = (data) => ({ type: 'segment-read', offset: 2n ** 60n, endOfSegment: true, data, id: 7n });

  function decode(chunks) {
    const replies = [];
    const decoder = new FrameDecoder((type, payload) => replies.push(decodeReply(type, payload)));
    for (const chunk of chunks) feed(decoder, chunk);
    return replies;
  }

  test('decode the same when split at every byte, and surplus fields are ignored', () => {
    const [first, second] = [Buffer.from('first'), Buffer.from('second')];
    const bytes = Buffer.concat([frame(100), read(first), frame(100), read(second, int64(1n)), frame(100)].flat());
    const alive = { type: 'keep-alive' };
    const expected = [alive, readReply(first), alive, readReply(second), alive];
    for (const cut of everyByte(bytes)) expect(decode(cutAt(bytes, [cut]))).toEqual(expected);
    expect(decode(cutAt(bytes, everyByte(bytes)))).toEqual(expected);
  });

  test('that are filled in place decode the same wherever they are split', () => {
    const payloads = [70_000, 16_384, 3, 40_000].map((size) => Buffer.alloc(size, `payload of ${size}`));
    const bytes = Buffer.concat(payloads.flatMap((payload) => read(payload)));
    const intact = (cuts) => {
      const replies = decode(cutAt(bytes, cuts));
      return replies.length === payloads.length && replies.every((reply, i) => reply.data.equals(payloads[i]));
    };
    fc.assert(fc.property(fc.array(fc.nat(bytes.length)), intact), { seed: 1 });
  });

  test.each([
    ['too long', Buffer.from('HTTP/1.1 400 Bad Request')],
    ['of an unknown type', Buffer.concat(frame(999))],
    ['cut short', Buffer.concat(frame(10, string('s'), int64(0n), Uint8Array.of(0, 0), int32(50)))],
  ])('are refused when %s', (_, bytes) => {
    expect(() => decode([bytes])).toThrow(RangeError);
  });
});

describe('events', () => {
  const segment = { stream: { scope: 's', stream: 't' }, id: 0n };
  const events = ['one', '', 'a longer third event', '', '', 'x'];
  const bytes = framed(...events);

  test('come out whole and with their offsets, however the bytes are cut', () => {
    const pairs = everyByte(bytes).flatMap((a) => everyByte(bytes.subarray(0, a + 1)).map((b) => [b, a]));
    for (const cuts of [...pairs, everyByte(bytes)]) {
      const splitter = new EventSplitter(segment, 100n, 20);
      const batches = cutAt(bytes, cuts).flatMap((piece) => [...splitter.split(piece)]);
      splitter.finish();
      expect(batches.flatMap(eventsOf).join()).toBe(events.join());
      const inPlace = (batch) =>
        batch.bytes.equals(bytes.subarray(Number(batch.startOffset - 100n), Number(batch.endOffset - 100n)));
      expect(batches.every(inPlace)).toBe(true);
    }
  });

  test('are whole while each batch is held, though its memory is used again once it is recycled', () => {
    const sizes = fc.array(fc.oneof({ arbitrary: fc.nat(3000), weight: 30 }, fc.nat(90_000)), { minLength: 200 });
    const readSizes = fc.array(fc.integer({ min: 1, max: 70_000 }), { minLength: 5 });
    const property = fc.property(sizes, readSizes, fc.nat(3), (sizes, readSizes, held) => {
      const bytes = framed(...sizes.map((size, i) => Buffer.alloc(size, `event ${i}`)));
      const splitter = new EventSplitter(segment, 0n, 90_000);
      const [waiting, seen] = [[], []];
      const consume = (batch) => {
        seen.push(framed(...eventsOf(batch)));
        for (const part of [batch.bytes, batch.starts, batch.ends]) part.fill(0xee);
        batch.recycle();
      };
      const decoder = new FrameDecoder((_, payload) => {
        for (const batch of splitter.split(payload)) if (waiting.push(batch) > held) consume(waiting.shift());
      });
      for (let at = 0, turn = 0; at < bytes.length; turn++) {
        const data = bytes.subarray(at, at + readSizes[turn % readSizes.length] + (turn % 2) * 20_000);
        feed(decoder, Buffer.concat(frame(10, data)));
        at += data.length;
      }
      splitter.finish();
      waiting.forEach(consume);
      return Buffer.concat(seen).equals(bytes);
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test.each([
    ['event-too-large', framed('x'.repeat(21))],
    ['broken-framing', Buffer.from('no header here')],
    ['broken-framing', Buffer.from('00000000ffffffff', 'hex')],
    ['broken-framing', framed('unfinished').subarray(0, 12)],
  ])('before a bad one are given out, and then %s names its offset', (code, bad) => {
    const input = Buffer.concat([bytes, bad]);
    for (const cut of everyByte(input)) {
      const splitter = new EventSplitter(segment, 0n, 20);
      const seen = [];
      const splitAll = () => {
        for (const piece of cutAt(input, [cut]))
          for (const batch of splitter.split(piece)) seen.push(...eventsOf(batch));
        splitter.finish();
      };
      const context = expect.objectContaining({ offset: BigInt(bytes.length) });
      expect(splitAll).toThrow(expect.objectContaining({ code, context }));
      expect(seen.map(String)).toEqual(events);
    }
  });
});
