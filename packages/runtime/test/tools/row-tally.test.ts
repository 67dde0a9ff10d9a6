import { readdirSync } from 'node:fs';
import { Readable } from 'node:stream';
import { batchOf } from '@pravega-stream-tools/base';
import { expect, onTestFinished, test, vi } from 'vitest';
import { eventsOf, temporaryFolder } from '../../../core/test/harness.ts';
import { splitRows } from '../../src/tools/verify/file-rows.ts';
import { RowTally } from '../../src/tools/verify/row-tally.ts';

const { signal } = new AbortController();

test('rows that do not fit in memory are still counted exactly, and leave no file behind', async () => {
  const folder = await temporaryFolder();
  vi.stubEnv('TMPDIR', folder);
  onTestFinished(() => void vi.unstubAllEnvs());
  const rows = Array.from({ length: 50_000 }, (_, n) => `row ${n % 45_000}`);
  // About 700 rows fit, so some partitions have to be partitioned again.
  const tally = new RowTally(30_000);
  tally.expect(batchOf(rows));
  tally.find(batchOf([...rows.slice(7).reverse(), 'row 9', 'row 9', 'new']));
  tally.find(batchOf(['row 10', "another writer's"]), false);
  expect(readdirSync(folder).length).toBe(1);
  expect(await tally.difference(signal)).toEqual({ missing: 7, surplus: 4, othersRows: 1 });
  tally.dispose();
  expect(readdirSync(folder)).toEqual([]);
});

test('rows that differ only in zero bytes or their length are told apart', async () => {
  const tally = new RowTally(1e6);
  const rows = ['', 'a', '\0', '\0a', 'a\0', '\0\0\0\0', '\0\0\0a', 'abcd', 'abcd\0', 'abcd\x04\0\0\0'];
  tally.expect(batchOf(rows.filter((_, i) => i % 2 === 0)));
  tally.find(batchOf(rows.filter((_, i) => i % 2 === 1)));
  expect(await tally.difference(signal)).toEqual({ missing: 5, surplus: 5, othersRows: 0 });
});

test('CSV records are the same wherever the text is cut', async () => {
  const records = ['a,"b\n""c""\n"\r', '', '"\n",d', 'last'];
  const text = Buffer.from(records.join('\n'));
  for (let cut = 0; cut <= text.length; cut++) {
    const found = [];
    const pieces = Readable.from([text.subarray(0, cut), text.subarray(cut)]);
    for await (const batch of splitRows(pieces, true)) found.push(...eventsOf(batch));
    expect(found).toEqual(records);
  }
});
