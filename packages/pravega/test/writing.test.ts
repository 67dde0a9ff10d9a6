import { randomBytes } from 'node:crypto';
import { usePravega, waitFor } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { eventsOf, routingPosition } from '../src/index.ts';
import {
  batchOf,
  collect,
  countersByKey,
  framed,
  openStream,
  rounds,
  texts,
  textsToTail,
  writeAll,
  writeRounds,
} from './support.ts';

const { controllerUri, java } = await usePravega();

describe.concurrent('the event writer', () => {
  test('keeps each key in order while the stream scales under it and a reader', async (context) => {
    const { stream } = await openStream(context, controllerUri, { segments: 2 });
    const reading = texts(stream.read());
    const writer = stream.writer({ maxPendingBytes: 500 });
    let written = 0;
    for (const segments of [4, 1, 3]) {
      let scaled = false;
      const keepWriting = async () => {
        while (!scaled) await writeRounds(writer, written, ++written);
      };
      await Promise.all([keepWriting(), stream.scaleTo(segments).finally(() => (scaled = true))]);
    }
    await writer.close();
    await stream.seal();
    expect(countersByKey(await reading)).toEqual(rounds(0, written));
  });

  test('catches up with several scalings and a truncation that it slept through', async (context) => {
    const { stream } = await openStream(context, controllerUri, { segments: 2 });
    const writer = stream.writer();
    await writeRounds(writer, 0, 1);
    await writer.flush();
    await stream.scaleTo(3);
    await stream.truncate(await stream.tailCut());
    await stream.scaleTo(2);
    await writeRounds(writer, 1, 30);
    await writer.close();
    expect(countersByKey(await textsToTail(stream))).toEqual(rounds(1, 30));
  });

  test('keeps the order of calls that are not awaited', async (context) => {
    const { stream } = await openStream(context, controllerUri);
    const writer = stream.writer();
    await Promise.all([writer.write('a'), writer.writeBatch(batchOf(['b', 'c'])), writer.write('d'), writer.close()]);
    expect(await textsToTail(stream)).toEqual(['a', 'b', 'c', 'd']);
    await expect(writer.write('e')).rejects.toMatchObject({ code: 'closed' });
  });

  test('refuses a bad batch whole', async (context) => {
    const { stream } = await openStream(context, controllerUri);
    const writer = stream.writer();
    const batch = batchOf(['a', 'b']);
    await expect(writer.writeBatch({ ...batch, count: 3 })).rejects.toThrow('Event 2');
    await expect(writer.writeBatch(batch, Float64Array.of(0.5, Number.NaN))).rejects.toThrow('Event 1');
    await writer.close();
    expect(await textsToTail(stream)).toEqual([]);
  });

  test('fails for good once the stream is sealed', async (context) => {
    const { stream } = await openStream(context, controllerUri);
    const writer = stream.writer();
    await writer.write('in time');
    await writer.flush();
    await stream.seal();
    await writer.write('too late');
    const sealed = { code: 'stream-sealed', retryable: false };
    await expect(writer.flush()).rejects.toMatchObject(sealed);
    await expect(writer.close()).rejects.toMatchObject(sealed);
    await expect(writeAll(stream, ['later still'])).rejects.toMatchObject(sealed);
    await expect(stream.beginTransaction()).rejects.toMatchObject(sealed);
    expect(await textsToTail(stream)).toEqual(['in time']);
  });
});

describe.concurrent('a transaction', () => {
  test('shows nothing until it is committed, which another handle can do after a scaling', async (context) => {
    const { stream } = await openStream(context, controllerUri, { segments: 2 });
    const transaction = await stream.beginTransaction();
    await writeRounds(transaction, 0, 5);
    await transaction.flush();
    transaction.release();
    await stream.scaleTo(3);
    expect(await textsToTail(stream)).toEqual([]);

    const resumed = stream.transaction(transaction.id);
    expect([await resumed.status(), await resumed.ping()]).toEqual(['open', 'open']);
    await writeRounds(resumed, 5, 10);
    await resumed.commit();
    await resumed.waitUntilCommitted();
    await transaction.commit();
    expect([await resumed.status(), await resumed.ping()]).toEqual(['committed', 'committed']);
    await expect(resumed.abort()).rejects.toThrow('has already been committed');
    await expect(resumed.write('more')).rejects.toMatchObject({ code: 'closed' });
    expect(countersByKey(await textsToTail(stream))).toEqual(rounds(0, 10));
  });

  test('that was aborted takes no events and no commit', async (context) => {
    const { stream } = await openStream(context, controllerUri);
    const transaction = await stream.beginTransaction();
    await transaction.write('gone');
    await transaction.flush();
    const other = stream.transaction(transaction.id);
    await other.abort();
    await other.abort();
    await waitFor('the abort', async () => (await other.status()) === 'aborted');

    const aborted = { code: 'transaction-aborted', context: { transactionId: transaction.id } };
    await transaction.write('refused');
    await expect(transaction.flush()).rejects.toMatchObject(aborted);
    await expect(stream.transaction(transaction.id).commit()).rejects.toMatchObject(aborted);
    await expect(other.waitUntilCommitted()).rejects.toMatchObject(aborted);
    expect(await other.ping()).toBe('aborted');
    expect(await textsToTail(stream)).toEqual([]);
  });

  test('cannot be committed once events of it were dropped', async (context) => {
    const { stream } = await openStream(context, controllerUri);
    const transaction = await stream.beginTransaction();
    await transaction.write('never flushed');
    transaction.release();
    await expect(transaction.commit()).rejects.toMatchObject({ code: 'transaction-closed' });
    expect(await transaction.status()).toBe('open');
  });

  test('that the controller does not know is not taken for aborted', async (context) => {
    const { stream } = await openStream(context, controllerUri);
    const unknown = stream.transaction('00000000-0000-0000-8000-00000000beef');
    expect([await unknown.status(), await unknown.ping()]).toEqual(['unknown', 'unknown']);
    await expect(unknown.commit()).rejects.toMatchObject({ code: 'transaction-unknown' });
    expect(() => stream.transaction('beef')).toThrow('not a transaction id');
  });

  test.for([100, 100_000_000])('is refused a lease of %d ms', async (leaseMs, context) => {
    const { stream } = await openStream(context, controllerUri);
    await expect(stream.beginTransaction({ leaseMs })).rejects.toThrow(`lease of ${leaseMs} ms`);
  });
});

test.concurrent('of conditional appends at one offset, exactly one is stored', async (context) => {
  const { stream } = await openStream(context, controllerUri);
  const writers = Array.from({ length: 5 }, () => stream.conditionalWriter());
  const expected = [];
  for (let offset = 0n; offset < 90n; offset += 18n) {
    const results = await Promise.all(
      writers.map((each, i) => each.append([Buffer.from(`${i}`), Buffer.from('.')], offset)),
    );
    expect(results.filter((length) => length !== undefined)).toEqual([offset + 18n]);
    expected.push(`${results.indexOf(offset + 18n)}`, '.');
  }
  await expect(writers[0].append(Buffer.from('x'), -1n)).rejects.toMatchObject({ code: 'invalid-argument' });
  await expect(writers[0].append(Buffer.alloc(9 << 20), 90n)).rejects.toMatchObject({ code: 'event-too-large' });
  await stream.seal();
  await expect(writers[0].append(Buffer.from('x'), 90n)).rejects.toMatchObject({ code: 'segment-sealed' });
  expect(await textsToTail(stream)).toEqual(expected);
});

test.concurrent("each client reads the other's events, with keys on the same segments", async (context) => {
  const { client, stream: ours } = await openStream(context, controllerUri, { segments: 7 });
  const theirs = client.stream({ ...ours.name, stream: 'from-java' });
  const keys = Array.from({ length: 300 }, (_, i) => ['k', 'é', '温', '🌡'][i % 4].repeat(i % 37) + i);
  const events = keys.map((key, i) => ({ key, data: Buffer.concat([Buffer.from(key), randomBytes(i)]) }));

  const writer = ours.writer();
  for (const { key, data } of events.slice(0, 150)) await writer.write(data, key);
  await writer.close();
  const transaction = await ours.beginTransaction();
  const rest = events.slice(150);
  await transaction.writeBatch(
    batchOf(rest.map(({ data }) => data)),
    Float64Array.from(rest, ({ key }) => routingPosition(key)),
  );
  await transaction.commit();
  await transaction.waitUntilCommitted();

  const [readByJava] = await Promise.all([java.read(`${ours}`), java.write(`${theirs}`, events, { segments: 7 })]);
  const readByUs = [];
  for await (const batch of theirs.read({ to: await theirs.tailCut() })) {
    readByUs.push(...eventsOf(batch).map((data) => ({ segmentId: batch.segmentId, data })));
  }
  const bySegment = (stored) =>
    stored
      .toSorted((a, b) => Number(a.segmentId - b.segmentId))
      .map((each) => `${each.segmentId} ${each.data.toString('hex')}`);
  expect(readByUs).toHaveLength(events.length);
  expect(bySegment(readByUs)).toEqual(bySegment(readByJava));
});

test.concurrent('an event above 8 MiB keeps its place in a transaction', async (context) => {
  const { stream } = await openStream(context, controllerUri);
  const events = ['before', randomBytes(17 << 20), 'after'];
  const transaction = await stream.beginTransaction();
  await transaction.writeBatch(batchOf(events), 'key');
  await transaction.commit();
  await transaction.waitUntilCommitted();
  const read = await collect(stream.read({ to: await stream.tailCut() }));
  expect(framed(...read).equals(framed(...events))).toBe(true);
});

test('a transaction that is taken up by its id can be written to after only some segments have scaled', async (context) => {
  const { stream } = await openStream(context, controllerUri, { segments: 2 });
  const [{ id, minKey, maxKey }] = await stream.currentSegments();
  await stream.scale([id], [{ minKey, maxKey }]);
  const transaction = stream.transaction((await stream.beginTransaction()).id);
  await writeRounds(transaction, 0, 3);
  await transaction.commit();
  await transaction.waitUntilCommitted();
  expect(countersByKey(await textsToTail(stream))).toEqual(rounds(0, 3));
});
