import { useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { errorOf, fileJob, warningsOf } from '../support/file-job.ts';

const newFolder = useTemporaryFolders();

test.concurrent('a short job warns of a misspelt bucket field', async () => {
  const job = fileJob(newFolder(), { bucketFieldNames: 'stie' });
  job.append(3);
  expect(warningsOf(await job.run())).toEqual([expect.stringMatching(/"stie" has no value.*Did you mean "site"\?/)]);
});

test.concurrent('a text job cannot leave bucket fields out of its rows', async () => {
  const job = fileJob(newFolder(), { bucketFieldNames: 'site', bucketFieldsInRows: false });
  const refused = await job.attempt();
  expect([refused.code, errorOf(refused).msg]).toEqual([2, expect.stringContaining('needs files with columns')]);
});
