import { randomBytes } from 'node:crypto';
import { usePravega } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { eventsOf } from '../src/index.ts';
import { collect, countersByKey, framed, openStream, rounds, texts, writeAll, writeRounds } from './support.ts';

const { controllerUri } = await usePravega();

test.concurrent('a segment reader tells its end offset from the end of the segment', async (context) => {
  const { stream } = await openStream(context, controllerUri);
  await writeAll(stream, ['a', 'b', 'c']);
  const read = async (options) => {
    const reader = stream.readSegment(0n, options);
    return [await texts(reader), reader.end];
  };
  expect(await read({ offset: 9n, endOffset: 18n })).toEqual([['b'], 'end-offset']);
  expect(await read({ offset: 27n, endOffset: 27n })).toEqual([[], 'end-offset']);

  const waiting = read({ offset: 18n });
  await writeAll(stream, ['d']);
  await stream.seal();
  expect(await waiting).toEqual([['c', 'd'], 'end-of-segment']);
  expect(await read({ offset: 27n, endOffset: 36n })).toEqual([['d'], 'end-offset']);
  expect(await read({ offset: 27n, endOffset: 99n })).toEqual([['d'], 'end-of-segment']);
  expect(await read({ offset: 36n })).toEqual([[], 'end-of-segment']);
});

test.concurrent('events of any size come out intact through small reads, and batches can be kept', async (context) => {
  const { stream } = await openStream(context, controllerUri);
  const events = Array.from({ length: 200 }, (_, i) => randomBytes((i * i) % 3000));
  await writeAll(stream, events);
  await stream.seal();
  for (const readAheadBytes of [999, 100_000]) {
    const read = await collect(stream.readSegment(0n, { readAheadBytes }));
    expect(framed(...read).equals(framed(...events))).toBe(true);
  }
});

test.concurrent('a bad position or event is an error that names it', async (context) => {
  const { stream } = await openStream(context, controllerUri);
  await writeAll(stream, ['a', 'b', 'x'.repeat(100)]);
  const failure = (id, options) => texts(stream.readSegment(id, options)).catch((error) => error);
  expect(await failure(0n, { maxEventSize: 99 })).toMatchObject({
    code: 'event-too-large',
    context: { segmentId: 0n, offset: 18n, eventBytes: 100 },
  });
  expect(await failure(0n, { offset: 30n })).toMatchObject({ code: 'broken-framing', context: { offset: 30n } });
  expect(await failure(0n, { endOffset: 12n })).toMatchObject({ code: 'broken-framing', context: { offset: 9n } });
  expect(await failure(0n, { offset: 9n, endOffset: 0n })).toMatchObject({ code: 'invalid-argument' });
  expect(await failure(0n, { offset: 1000n })).toMatchObject({ code: 'offset-out-of-range' });
  expect(await failure(0n, { offset: -1n })).toMatchObject({ code: 'offset-out-of-range' });
  expect(await failure(5n, {})).toMatchObject({ code: 'segment-missing', context: { segmentId: 5n } });
});

test.concurrent('truncation under a reader is reported with the new start', async (context) => {
  const { stream } = await openStream(context, controllerUri);
  await writeAll(stream, [...'abcdefgh']);
  const reader = stream.readSegment(0n, { readAheadBytes: 9 })[Symbol.asyncIterator]();
  await reader.next();
  await stream.truncate({ stream: stream.name, offsets: new Map([[0n, 63n]]) });
  const truncated = { code: 'truncated', context: { startOffset: 63n } };
  await expect(texts(reader)).rejects.toMatchObject(truncated);
  await expect(stream.readBytes(0n, 0n, 9)).rejects.toMatchObject(truncated);
  expect((await stream.headCut()).offsets).toEqual(new Map([[0n, 63n]]));
  expect(await texts(stream.readSegment(0n, { endOffset: 72n }))).toEqual(['h']);
});

test.concurrent('a raw read gives what is there without waiting', async (context) => {
  const { stream } = await openStream(context, controllerUri);
  await writeAll(stream, ['hello']);
  expect(String(await stream.readBytes(0n, 9n, 2))).toBe('el');
  expect(await stream.readBytes(0n, 0n, 1000)).toEqual(framed('hello'));
  expect(await stream.readBytes(0n, 13n, 10)).toHaveLength(0);
  expect(await stream.readBytes(0n, 99n, 10)).toHaveLength(0);
});

test.concurrent('a waiting reader ends when aborted or closed, and others go on', async (context) => {
  const { client, stream } = await openStream(context, controllerUri);
  await writeAll(stream, ['a']);
  const stop = new AbortController();
  const [aborted, other] = [stream.read({ signal: stop.signal }), stream.read()];
  await Promise.all([aborted.next(), other.next()]);
  const waiting = aborted.next();
  stop.abort(new Error('enough'));
  await expect(waiting).rejects.toThrow('enough');

  await writeAll(stream, ['b']);
  expect(eventsOf((await other.next()).value).map(String)).toEqual(['b']);
  const last = other.next();
  client.close();
  await expect(last).rejects.toMatchObject({ code: 'closed' });
});

test.concurrent('a stream is read in order between any two cuts, across splits and merges', async (context) => {
  const { stream } = await openStream(context, controllerUri, { segments: 2 });
  const writer = stream.writer();
  const cuts = [await stream.headCut()];
  for (const [phase, segments] of [4, 1, 3, 2].entries()) {
    await writeRounds(writer, phase * 20, phase * 20 + 10);
    await writer.flush();
    await stream.scaleTo(segments);
    await writeRounds(writer, phase * 20 + 10, phase * 20 + 20);
    await writer.flush();
    cuts.push(await stream.tailCut());
  }
  for (let from = 0; from < cuts.length; from++) {
    for (let to = from + 1; to < cuts.length; to++) {
      const events = await texts(stream.read({ from: cuts[from], to: cuts[to], readAheadBytes: 100 }));
      expect(countersByKey(events)).toEqual(rounds(from * 20, to * 20));
    }
  }
  await stream.seal();
  expect(countersByKey(await texts(stream.read({ from: cuts[1] })))).toEqual(rounds(20, 80));
});

test.concurrent('an end cut may ask for a whole segment, but not for more than it holds', async (context) => {
  const { stream } = await openStream(context, controllerUri);
  await writeAll(stream, ['before']);
  await stream.scaleTo(2);
  await writeAll(stream, ['after']);
  const readTo = (offset) => texts(stream.read({ to: { stream: stream.name, offsets: new Map([[0n, offset]]) } }));
  expect(await readTo(-1n)).toEqual(['before']);
  await expect(readTo(500n)).rejects.toMatchObject({ code: 'offset-out-of-range' });
});
