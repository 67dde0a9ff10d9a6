import { copyFileSync, cpSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { type Flags, runToEnd, startJob, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';

const newFolder = useTemporaryFolders();
const fields = [
  { name: 'k', type: 'int' },
  { name: 'n', type: 'long' },
  { name: 'text', type: 'string' },
  { name: 'x', type: { type: 'array', items: 'long' } },
];
const records = { avroSchema: JSON.stringify({ type: 'record', name: 'Event', fields }), flatten: true };

/** One file in each of `k=0` to `k=2`, of ten events each, from an input that also has a duplicate and a bad event. */
async function runJob(job: string, formatFlags: Flags, oddText = 'a,"b"\nc') {
  const events = Array.from({ length: 30 }, (_, n) => ({ k: n % 3, n, text: n === 0 ? oddText : 'plain', x: [n, -n] }));
  const input = join(newFolder(), 'events.jsonl');
  writeFileSync(input, [...events, events[4], { k: 1 }].map((event) => `${JSON.stringify(event)}\n`).join(''));
  const flags = {
    ...{ 'input-file': input, output: newFolder(), keyFieldNames: 'k', counterFieldName: 'n' },
    ...{ bucketFieldNames: 'k', bucketFormat: '', partSuffix: '', ...formatFlags },
  };
  await runToEnd(job, flags);
  // Files that are compressed side by side take their numbers in any order.
  const part = (k: number, output = flags.output) =>
    join(output, `k=${k}`, readdirSync(join(flags.output, `k=${k}`))[0]);
  async function verifyAfter(change: (output: string) => void, otherFlags: Flags = {}) {
    const output = newFolder();
    cpSync(flags.output, output, { recursive: true });
    change(output);
    const { code, stdout, logs } = await startJob(['verify', job], { ...flags, output, ...otherFlags }).exited;
    return `${code} ${stdout || logs.at(-1)?.msg}`;
  }
  return { flags, part, verifyAfter };
}

test.concurrent.each<[string, string, Flags, number]>([
  ['text', 'stream-to-file', {}, 1],
  ['gzipped base64', 'stream-to-file', { format: 'base64', compression: 'gzip' }, 1],
  ['CSV', 'stream-to-file', { format: 'csv', csvHeader: true, ...records }, 2],
  ['Parquet', 'stream-to-parquet', records, 2],
])('%s: a deleted, a duplicated and an edited file are counted exactly', async (_, job, formatFlags, rowsPerEvent) => {
  const [{ part, verifyAfter }, edited] = await Promise.all([
    runJob(job, formatFlags),
    runJob(job, formatFlags, 'other'),
  ]);
  expect(await verifyAfter(() => {})).toBe(`0 Verified: ${30 * rowsPerEvent} rows from 32 events, in 3 files.\n`);
  const report = await verifyAfter((output) => {
    copyFileSync(edited.part(0), part(0, output));
    rmSync(part(1, output));
    for (const name of ['part-0-8', 'part-0-2 copy']) copyFileSync(part(2, output), join(output, 'k=2', name));
  });
  expect(report).toContain(`1 k=1/${basename(part(1))} was published, and is gone.\n`);
  expect(report).toContain(`k=2/part-0-8 is a copy of k=2/${basename(part(2))}.\n`);
  expect(report).toContain(`Mismatch: ${11 * rowsPerEvent} rows missing and ${21 * rowsPerEvent} surplus`);
});

test.concurrent.each<[string, Flags]>([
  ['stream-to-file', { compression: 'gzip' }],
  ['stream-to-parquet', records],
])('a file of %s that is cut short is named', async (job, formatFlags) => {
  const { part, verifyAfter } = await runJob(job, formatFlags);
  expect(await verifyAfter((output) => truncateSync(part(1, output), 20))).toMatch(
    /^1 .*k=1\/part-0-\d (is cut short|cannot be read).*\nMismatch: \d+ rows missing and \d+ surplus/,
  );
});

test.concurrent('an edited CSV header is a mismatch', async () => {
  const { part, verifyAfter } = await runJob('stream-to-file', { format: 'csv', csvHeader: true, ...records });
  const edit = (output: string) =>
    writeFileSync(part(1, output), readFileSync(part(1), 'utf8').replace('text', 'note'));
  expect(await verifyAfter(edit)).toContain(
    `1 k=1/${basename(part(1))} does not have the header.\nMismatch: 0 rows missing`,
  );
});

test.concurrent("other files, even another job's identical ones, are not this job's surplus", async () => {
  const { flags, verifyAfter } = await runJob('stream-to-file', {});
  await runToEnd('stream-to-file', { ...flags, jobName: 'twin' });
  expect(await verifyAfter((output) => writeFileSync(join(output, 'notes.txt'), 'mine'))).toBe(
    '0 Not checked: 4 files that this job did not write.\nVerified: 30 rows from 32 events, in 3 files.\n',
  );
});

test.concurrent('a wrong job name or input is an error, not a verdict', async () => {
  const { verifyAfter } = await runJob('stream-to-file', {});
  expect(await verifyAfter(() => {}, { jobName: 'typo' })).toContain('1 There is no state of typo');
  expect(await verifyAfter(() => {}, { 'input-file': newFolder() })).toContain('Give the input that the job ran with');
});
