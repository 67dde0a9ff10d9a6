import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { newTestFolder, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { errorOf, fileJob, warningsOf } from '../support/file-job.ts';

const newFolder = useTemporaryFolders();
const eventOf = (line) => atob(JSON.parse(line).eventBase64);
const isBad = (event) => event.startsWith('bad');

function jobWithBadEvents(flags = {}) {
  const job = fileJob(newFolder(), { bucketFieldNames: 'site', ...flags });
  const append = () => job.append(4, (n) => (n % 2 ? `bad ${n}` : `{"site":"a","n":${n}}`));
  const lettersIn = (folder) => {
    const path = join(job.folder, folder);
    const names = existsSync(path) ? readdirSync(path).filter((name) => name.endsWith('.jsonl')) : [];
    return names.sort().flatMap((name) => readFileSync(join(path, name), 'utf8').trim().split('\n').map(eventOf));
  };
  append();
  return { ...job, append, lettersIn };
}

test.concurrent.for(['s3', 'hdfs'])('dead letters reach %s once, across crashes', async (backEnd, context) => {
  const letters = await newTestFolder(backEnd);
  context.onTestFinished(() => letters.close());
  const job = jobWithBadEvents({ deadLetterDir: letters.address, ...letters.flags });
  await job.crash('before publish');
  job.append();
  await job.run();

  expect(await letters.paths()).toEqual(['dead-letters-0-0.jsonl', 'dead-letters-0-1.jsonl']);
  const texts = await Promise.all((await letters.paths()).map((path) => letters.read(path)));
  expect(texts.join('').trim().split('\n').map(eventOf)).toEqual(job.events.filter(isBad));
  expect(await letters.leftovers()).toEqual([]);
  expect(existsSync(join(job.folder, 'out/_dead-letters'))).toBe(false);
});

test.concurrent.each([
  [undefined, 'new'],
  ['old', 'new'],
  ['old', undefined],
])('a change from %s to %s publishes the pending dead letters where they were staged', async (before, after) => {
  const job = jobWithBadEvents();
  await job.crash('before publish', { deadLetterDir: before });
  job.append();
  const changed = await job.run({ deadLetterDir: after });

  expect(warningsOf(changed)[0]).toMatch(/--deadLetterDir .*Earlier dead letters stay where they are\.$/);
  expect([before, after].map((folder) => job.lettersIn(folder ?? 'out/_dead-letters'))).toEqual([
    ['bad 1', 'bad 3'],
    ['bad 5', 'bad 7'],
  ]);
  await job.run({ deadLetterDir: after }, ['verify', 'stream-to-file']);
});

test.concurrent('status names the folder and its pending files, and a purge publishes them unasked', async () => {
  const job = jobWithBadEvents({ deadLetterDir: 'letters' });
  await job.crash('before publish');
  const status = JSON.parse((await job.tool('status', { json: true })).stdout);

  expect(status.deadLetterDir).toBe(join(job.folder, 'letters'));
  expect(status.subtasks[0].pendingFiles).toContain(join(job.folder, 'letters/dead-letters-0-0.jsonl'));
  expect((await job.tool(['state', 'purge'])).code).toBe(0);
  expect(job.lettersIn('letters')).toEqual(['bad 1', 'bad 3']);
  expect(readdirSync(join(job.folder, 'letters/_staging'))).toEqual([]);
});

test.concurrent('dead letters within the input are not read, even after the flag has changed', async () => {
  const job = jobWithBadEvents({ 'input-file': 'in/**/*.jsonl' });
  await job.run({ deadLetterDir: 'in/letters' });

  for (const deadLetterDir of ['in/letters', 'elsewhere']) {
    expect((await job.run({ deadLetterDir })).totals.eventsIn ?? 0).toBe(0);
  }
  expect(job.lettersIn('in/letters')).toEqual(['bad 1', 'bad 3']);
});

test.concurrent("a folder among the output's rows is refused", async () => {
  const refused = await jobWithBadEvents().attempt({ deadLetterDir: 'out/letters' });
  expect([refused.code, errorOf(refused).msg]).toEqual([2, expect.stringContaining('lies within --output')]);
});
