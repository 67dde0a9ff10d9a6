import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { newTestFolder, runToEnd, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { partLines } from './output.ts';

const newFolder = useTemporaryFolders();

test.concurrent.for(['s3', 'hdfs'] as const)(
  '%s takes escaped buckets, is verified, and is read back',
  async (kind, { onTestFinished }) => {
    const remote = await newTestFolder(kind);
    onTestFinished(() => remote.close());
    const events = ['a:b/c', 'ž +%', 'a:b/c', 'late'].map((k, n) => JSON.stringify({ k, n }));
    const input = join(newFolder(), 'events.jsonl');
    const there = {
      ...remote.flags,
      'input-file': input,
      output: remote.address,
      bucketFieldNames: 'k',
      compression: 'gzip',
    };
    const back = { ...remote.flags, 'input-file': `${remote.address}/k=*/*/part-*.gz`, output: newFolder() };

    writeFileSync(input, `${events.slice(0, 3).join('\n')}\n`);
    await runToEnd('stream-to-file', there);
    await runToEnd('stream-to-file', back);
    appendFileSync(input, events[3]!);
    await runToEnd('stream-to-file', there);
    expect((await runToEnd('stream-to-file', back)).totals.eventsIn).toBe(1);

    expect(partLines(back.output).sort()).toEqual(events.toSorted());
    expect((await runToEnd(['verify', 'stream-to-file'], there)).stdout).toBe(
      'Verified: 4 rows from 4 events, in 3 files.\n',
    );
  },
);
