import assert from 'node:assert/strict';
import { type EntryLog, type LogStore, MAX_ENTRY_BYTES } from '../../src/checkpoint/log-store.ts';

const bytesOf = (text: string): Buffer => Buffer.from(text);

async function textsOf(log: EntryLog, after?: string): Promise<string[]> {
  return (await log.read(after)).map((entry) => Buffer.from(entry.bytes).toString());
}

async function appendAll(log: EntryLog, after: string | undefined, texts: readonly string[]): Promise<string[]> {
  const ids: string[] = [];
  for (const text of texts) {
    const id = await log.append(ids.at(-1) ?? after, bytesOf(text));
    assert.ok(id !== undefined, `the append of ${text} was refused`);
    ids.push(id);
  }
  return ids;
}

/**
 * What every `LogStore` must do. Give each check a new, empty, connected store:
 * `test.each(Object.entries(logStoreContract))('%s', async (_, check) => check(await newStore()))`.
 */
export const logStoreContract: Readonly<Record<string, (store: LogStore) => Promise<void>>> = {
  async 'a log that does not exist reads as empty, and can still be started'(store) {
    assert.deepEqual(await store.log('a').read(), []);
    await appendAll(store.log('a'), undefined, ['one']);
    assert.deepEqual(await textsOf(store.log('a')), ['one']);
    assert.deepEqual(await store.log('a-1').read(), []);
  },

  async 'entries come back in order, under the ids that appending gave'(store) {
    const texts = Array.from({ length: 12 }, (_, index) => `entry ${index}`);
    const ids = await appendAll(store.log('a'), undefined, texts);
    assert.deepEqual(
      (await store.log('a').read()).map((entry) => entry.id),
      ids,
    );
    assert.deepEqual(await textsOf(store.log('a'), ids[8]), texts.slice(9));
    assert.deepEqual(await textsOf(store.log('a'), ids[11]), []);
  },

  async 'the largest entry keeps every byte'(store) {
    const bytes = Buffer.alloc(MAX_ENTRY_BYTES, Buffer.from(Array.from({ length: 257 }, (_, index) => index)));
    await store.log('a').append(undefined, bytes);
    assert.ok(bytes.equals((await store.log('a').read())[0]!.bytes));
  },

  async 'an append after anything but the last entry is refused'(store) {
    const ids = await appendAll(store.log('a'), undefined, ['one', 'two']);
    assert.equal(await store.log('a').append(undefined, bytesOf('late first')), undefined);
    assert.equal(await store.log('a').append(ids[0], bytesOf('late second')), undefined);
    assert.deepEqual(await textsOf(store.log('a')), ['one', 'two']);
  },

  async 'racing appends have one winner'(store) {
    let last: string | undefined;
    for (let round = 0; round < 3; round++) {
      const texts = Array.from({ length: 6 }, (_, racer) => `round ${round} racer ${racer}`);
      const ids = await Promise.all(texts.map((text) => store.log('a').append(last, bytesOf(text))));
      const winners = texts.filter((_, racer) => ids[racer] !== undefined);
      assert.equal(winners.length, 1);
      assert.deepEqual(await textsOf(store.log('a'), last), winners);
      last = ids.find((id) => id !== undefined);
    }
  },

  async 'trimming keeps the given entry and all after it'(store) {
    const log = store.log('a');
    const ids = await appendAll(log, undefined, ['one', 'two', 'three', 'four']);
    await log.trimBefore(ids[2]!);
    await log.trimBefore(ids[2]!);
    await log.trimBefore(ids[1]!);
    assert.deepEqual(await textsOf(store.log('a')), ['three', 'four']);
    assert.deepEqual(await textsOf(store.log('a'), ids[0]), ['three', 'four']);
    assert.deepEqual(await textsOf(store.log('a'), ids[2]), ['four']);
    await appendAll(log, ids[3], ['five']);
  },

  async 'frozen instances are refused wherever the log was trimmed, and their entries are never read'(store) {
    const ids = await appendAll(store.log('a'), undefined, ['one', 'two', 'three', 'four', 'five']);
    await store.log('a').trimBefore(ids[3]!);
    for (const after of [undefined, ...ids.slice(0, 4)]) {
      assert.equal(await store.log('a').append(after, bytesOf(`frozen after ${after}`)), undefined);
      assert.deepEqual(await textsOf(store.log('a')), ['four', 'five']);
    }
    for (const after of ids.slice(0, 3)) assert.deepEqual(await textsOf(store.log('a'), after), ['four', 'five']);
    await appendAll(store.log('a'), ids[4], ['six']);
  },

  async 'a reader beside a writer that trims always sees a whole run'(store) {
    const writer = store.log('a');
    let [last] = await appendAll(writer, undefined, ['0']);
    let isWriting = true;
    const write = async (): Promise<void> => {
      for (let number = 1; number < 24; number++) {
        [last] = await appendAll(writer, last, [`${number}`]);
        if (number % 3 === 0) await writer.trimBefore(last!);
      }
    };
    const read = async (): Promise<void> => {
      do {
        const numbers = (await textsOf(store.log('a'))).map(Number);
        assert.ok(
          numbers.some((number) => number % 3 === 0),
          `[${numbers}] lacks the entry that the log was trimmed to`,
        );
        assert.deepEqual(
          numbers,
          numbers.map((_, index) => numbers[0]! + index),
        );
      } while (isWriting);
    };
    await Promise.all([
      write().finally(() => {
        isWriting = false;
      }),
      read(),
    ]);
  },
};
