import { usePravega, waitFor } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { frame, int64, string } from '../src/wire/bytes.ts';
import { decodeReply } from '../src/wire/replies.ts';
import { relayStore } from './store-relay.ts';
import { openProxiedStream, texts, textsToTail, writeAll } from './support.ts';

const pravega = await usePravega();
const [READ, INFO, APPENDED] = ['segment-read', 'segment-info', 'data-appended'];
const EVENTS = ['a', 'b', 'c'];

const [NAME, YES, NO] = [string('segment'), Uint8Array.of(1), Uint8Array.of(0)];
const noSuchSegment = ({ id }) => frame(53, int64(id), NAME);
const truncatedAt9 = ({ id }) => frame(56, int64(id), NAME, int64(9n));
const sealed = ({ id }) => frame(51, int64(id), NAME);
const endOfSegment = ({ id, offset }) => frame(10, NAME, int64(offset), NO, YES, Buffer.alloc(4), int64(id));
const info = ({ id, sealed, length, startOffset }) =>
  frame(12, int64(id), NAME, YES, sealed ? YES : NO, NO, int64(0n), int64(length), int64(startOffset));

/** A stream whose store gives these answers in place of its own, until the client has reported that twice. */
async function withFalseAnswers(context, answers) {
  const opened = await openProxiedStream(context, pravega);
  const { stream, direct, proxy, retries } = opened;
  await writeAll(direct, EVENTS);
  await stream.storeAddress(0n);
  await relayStore(context, proxy, {
    reply(bytes) {
      const reply = decodeReply(bytes.readInt32BE(0), bytes.subarray(8));
      const answer = retries.length < 2 && answers[reply.type];
      return answer ? Buffer.concat(answer(reply)) : bytes;
    },
  });
  return opened;
}

describe.concurrent('a reader goes on to get every event when the store says falsely', () => {
  test.for([
    ['to a read that the segment is gone', { [READ]: noSuchSegment }, 'cannot read them'],
    ['to everything that it is gone', { [READ]: noSuchSegment, [INFO]: noSuchSegment }, 'controller still lists it'],
    ['to a read that it is truncated', { [READ]: truncatedAt9 }, 'cannot read them'],
    ['that it starts later', { [INFO]: (real) => info({ ...real, startOffset: 9n }) }, 'keeps it from offset 0'],
    ['to a read that it has ended', { [READ]: endOfSegment }, 'is not sealed'],
    [
      'to everything that it has ended',
      { [READ]: sealed, [INFO]: (real) => info({ ...real, sealed: true, length: 0n }) },
      'lists it as open',
    ],
  ])('%s', async ([, answers, message], context) => {
    const { stream, retries } = await withFalseAnswers(context, answers);
    expect(await texts(stream.readSegment(0n, { offset: 0n, endOffset: 27n }))).toEqual(EVENTS);
    expect(retries[0]).toMatchObject({ code: 'segment-unavailable', message: expect.stringContaining(message) });
  });
});

describe.concurrent('when the store says falsely that a segment is gone', () => {
  test.for([INFO, APPENDED])('in place of %s, a writer stores each event once', async (type, context) => {
    const { stream, direct, retries } = await withFalseAnswers(context, { [type]: noSuchSegment });
    await writeAll(stream, ['d']);
    expect(await textsToTail(direct)).toEqual([...EVENTS, 'd']);
    expect(retries[0]).toMatchObject({ code: 'segment-unavailable' });
  });

  test('a conditional append is made', async (context) => {
    const { stream } = await withFalseAnswers(context, { [INFO]: noSuchSegment });
    expect(await stream.conditionalWriter().append(Buffer.from('d'), 27n)).toBe(36n);
  });

  test('and the controller cannot be asked, the answer waits', async (context) => {
    const { stream, proxy, retries } = await withFalseAnswers(context, { [INFO]: noSuchSegment });
    proxy.intercept('getSegments', () => 'fail');
    expect(await stream.segmentInfo(0n)).toMatchObject({ length: 27n });
    expect(retries[0]).toMatchObject({ code: 'controller-unreachable' });
  });

  test('and the controller cannot find its own records, the answer waits', async (context) => {
    const { stream, proxy, retries } = await withFalseAnswers(context, { [INFO]: noSuchSegment });
    proxy.intercept('getSegments', () => ({ status: 5, message: 'get entry' }));
    expect(await stream.segmentInfo(0n)).toMatchObject({ length: 27n });
    expect(retries[0].message).toContain('its stream exists');
  });
});

describe.concurrent('when the controller says falsely that a stream does not exist, the answer waits', () => {
  const NOT_THERE = new Uint8Array();

  test('if it has lost its own scope too', async (context) => {
    const { stream, proxy, retries } = await openProxiedStream(context, pravega);
    for (const method of ['checkStreamExists', 'checkScopeExists'])
      proxy.intercept(method, () => (retries.length < 2 ? NOT_THERE : 'pass'));
    expect(await stream.ensure()).toBe(false);
    expect(retries[0].message).toContain('cannot read its own records');
  });

  test('if a store was to be asked, and has its segment', async (context) => {
    const { client, stream, proxy, retries } = await openProxiedStream(context, pravega);
    expect(await client.stream({ ...stream.name, stream: 'none' }).exists({ askStore: true })).toBe(false);
    proxy.intercept('checkStreamExists', () => (retries.length < 2 ? NOT_THERE : 'pass'));
    expect(await stream.exists({ askStore: true })).toBe(true);
    expect(retries[0].message).toContain('a store has its first segment');
  });
});

describe.concurrent('a segment is missing at once', () => {
  const missing = { code: 'segment-missing', retryable: false };

  test('when its stream was truncated past it, or deleted', async (context) => {
    const { stream, retries } = await openProxiedStream(context, pravega);
    await stream.scaleTo(1);
    const tail = await stream.tailCut();
    await stream.truncate(tail);
    await expect(stream.segmentInfo(0n)).rejects.toMatchObject(missing);
    const [last] = tail.offsets.keys();
    await stream.seal();
    await stream.delete();
    await expect(stream.segmentInfo(last)).rejects.toMatchObject(missing);
    expect(retries).toEqual([]);
  });

  test('while its stream is being created', async (context) => {
    const { stream, proxy } = await withFalseAnswers(context, { [INFO]: noSuchSegment });
    proxy.intercept('getCurrentSegments', () => ({ status: 13, message: 'Stream: events State: CREATING' }));
    await expect(stream.segmentInfo(0n)).rejects.toMatchObject(missing);
  });
});

test.concurrent('a reader that waits at the tail ends without a report when the stream is sealed', async (context) => {
  const { stream, direct, proxy, retries } = await openProxiedStream(context, pravega);
  await writeAll(direct, EVENTS);
  const reading = texts(stream.read());
  await waitFor('the reader to connect', () => proxy.segmentStore.connections > 0);
  await direct.seal();
  expect([await reading, retries]).toEqual([EVENTS, []]);
});
