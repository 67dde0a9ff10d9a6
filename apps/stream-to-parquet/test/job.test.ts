import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { queryDuckDb, readParquet, runToEnd, sqlText, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';

const newFolder = useTemporaryFolders();
const schemaOf = (types: Record<string, unknown>) =>
  JSON.stringify({
    type: 'record',
    name: 'Event',
    fields: Object.entries(types).map(([name, type]) => ({ name, type })),
  });

function withInput(...lines: string[]) {
  const input = join(newFolder(), 'events.jsonl');
  writeFileSync(input, lines.join('\n'));
  return { 'input-file': input, output: newFolder() };
}

test.concurrent('deduplication tells counters above 2^53 apart, and comes before flattening', async () => {
  const counters = [9007199254740992n, 9007199254740993n];
  const flags = withInput(...[...counters, ...counters].map((n) => `{"k":1,"n":${n},"x":[5,6]}`));
  const avroSchema = schemaOf({ n: 'long', x: { type: 'array', items: 'int' } });
  const dedup = { keyFieldNames: 'k', counterFieldName: 'n' };
  const { totals } = await runToEnd('stream-to-parquet', { ...flags, ...dedup, avroSchema, flatten: true });
  expect(totals).toMatchObject({ eventsIn: 4, duplicates: 2, eventsOut: 4, filesOut: 1 });
  expect(await readParquet(`${flags.output}/*/part-*`)).toEqual(counters.flatMap((n) => [5, 6].map((x) => ({ n, x }))));
});

test.concurrent('a bucket whose only event does not fit gets no file', async () => {
  const flags = withInput('{"k":"bad","n":"x"}', '{"k":"good","n":1}');
  const buckets = { bucketFieldNames: 'k', bucketFormat: '' };
  const { totals } = await runToEnd('stream-to-parquet', { ...flags, ...buckets, avroSchema: schemaOf({ n: 'long' }) });
  expect(totals).toMatchObject({ eventsOut: 1, deadLetters: 1, filesOut: 1 });
  expect(await readParquet(`${flags.output}/k=good/part-0-0`)).toEqual([{ n: 1n }]);
});

test.concurrent('DuckDB reads the values back from the names of the bucket folders', async () => {
  const values = ['plain', '../a=b', '100% "žluť"\n', 'x+y z.', null];
  const flags = withInput(...values.map((k, n) => JSON.stringify({ k, n })));
  await runToEnd('stream-to-parquet', { ...flags, bucketFieldNames: 'k', avroSchema: schemaOf({ n: 'int' }) });
  const table = `read_parquet(${sqlText(`${flags.output}/*/*/part-*`)}, hive_partitioning = true)`;
  expect(await queryDuckDb(`SELECT k FROM ${table} ORDER BY n`)).toEqual(values.map((k) => ({ k })));
});
