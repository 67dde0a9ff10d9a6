import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { MAX_ENTRY_BYTES } from '../../src/checkpoint/log-store.ts';
import { encodeRecord } from '../../src/checkpoint/record-codec.ts';
import { RecordLog } from '../../src/checkpoint/record-log.ts';
import { MemoryLogStore } from '../../src/checkpoint/stores/memory-log-store.ts';

const small = (value) => ({ value, blobs: new Map() });
const large = {
  value: 'large',
  blobs: new Map([
    ['a', randomBytes(9 * 1024 * 1024)],
    ['b', Buffer.from('\n')],
  ]),
};

async function logOf(...entries) {
  const log = new MemoryLogStore().log('log');
  let last: string | undefined;
  for (const entry of entries) last = await log.append(last, entry);
  return new RecordLog(log);
}

test('a large record is split into entries that any store accepts, and joined again', async () => {
  const entries = [...encodeRecord(large)];
  const [record] = await (await logOf(...entries)).readNew();

  expect(entries.map((entry) => entry.length <= MAX_ENTRY_BYTES)).toEqual([true, true, true]);
  expect([...record.blobs].map(([name, bytes]) => [name, large.blobs.get(name).equals(bytes)])).toEqual([
    ['a', true],
    ['b', true],
  ]);
});

test('a record that was left half written, or half trimmed, counts for nothing', async () => {
  const [first, second, third] = encodeRecord(large);
  const log = await logOf(second, third, ...encodeRecord(small(1)), first, second, ...encodeRecord(small(2)));

  expect((await log.readNew()).map(({ value }) => value)).toEqual([1, 2]);
});

test('every damaged or missing byte is noticed', async () => {
  const [entry] = encodeRecord(small('x'));
  for (let at = 0; at < entry.length; at++) {
    const flipped = Buffer.from(entry);
    flipped[at] ^= 1;
    await expect((await logOf(flipped)).readNew()).rejects.toThrow(/damaged|format version/);
    await expect((await logOf(entry.subarray(0, at))).readNew()).rejects.toThrow('damaged');
  }
});

test('a newer format is refused as such', async () => {
  const [entry] = encodeRecord(small('x'));
  entry.writeUInt16BE(3, 4);

  await expect((await logOf(entry)).readNew()).rejects.toThrow(
    'has format version 3, and this release reads up to version 2',
  );
});

test('blobs come back whole wherever the entries divide them', async () => {
  const mebibytes = [0, 3.5, 0.5, 0, 9, 0.001];
  const blobs = new Map(mebibytes.map((size, i) => [`blob ${i}`, randomBytes(Math.ceil(size * 1024 * 1024))]));
  const store = new MemoryLogStore();
  await new RecordLog(store.log('a')).append({ value: 1, blobs });
  const [record] = await new RecordLog(store.log('a')).readNew();
  expect([...blobs].map(([name, bytes]) => bytes.equals(record.blobs.get(name)))).toEqual(mebibytes.map(() => true));
});
