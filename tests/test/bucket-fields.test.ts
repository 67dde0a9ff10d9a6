import { queryDuckDb, sqlText, useTemporaryFolders } from '@pravega-stream-tools/testkit';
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

test.concurrent('a schema that grows leaves its bucket fields to the folders, in every version', async () => {
  const flags = { inferSchema: true, bucketFieldNames: 'site,meta.rack,_extra', bucketFieldsInRows: false };
  const job = fileJob(newFolder(), flags, 'stream-to-parquet');
  const events = [
    { n: 0, site: 'a', meta: { rack: 1 } },
    { n: 1, site: 'b', meta: { rack: 2, fw: 'x' } },
    { n: 'two', meta: { rack: 3 } },
  ];
  for (const event of events) {
    job.append(1, () => JSON.stringify(event));
    await job.run();
  }

  const files = `${sqlText(`${job.folder}/out/**/part-*`)}, union_by_name = true, filename = true`;
  const rows = await queryDuckDb(`SELECT * FROM read_parquet(${files}, hive_partitioning = false) ORDER BY n`);
  const under = (folders) => expect.stringContaining(`/out/${folders}/`);
  expect(rows).toEqual([
    { n: 0n, meta: null, _extra: null, filename: under('site=a/meta.rack=1') },
    { n: 1n, meta: { fw: 'x' }, _extra: null, filename: under('site=b/meta.rack=2') },
    {
      n: null,
      meta: { fw: null },
      _extra: '{"n":"two"}',
      filename: under('site=__HIVE_DEFAULT_PARTITION__/meta.rack=3'),
    },
  ]);
  await job.run({}, ['verify', 'stream-to-parquet']);
});

test.concurrent('a bucket time in seconds, in a column of milliseconds, gets one warning', async () => {
  const fields = [{ name: 't', type: { type: 'long', logicalType: 'timestamp-millis' } }];
  const avroSchema = JSON.stringify({ type: 'record', name: 'R', fields });
  const job = fileJob(newFolder(), { avroSchema, bucketTimeField: 't' }, 'stream-to-parquet');
  job.append(3, () => '{"t":1718000000}');
  expect(warningsOf(await job.run())).toEqual([expect.stringContaining('"inputUnit": "s"')]);
});
