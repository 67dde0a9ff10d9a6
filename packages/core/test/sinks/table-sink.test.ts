import { batchOf, resolveSettings, silentReporter, systemClock } from '@pravega-stream-tools/base';
import { folderCatalog } from '@pravega-stream-tools/iceberg';
import { MemoryStorage } from '@pravega-stream-tools/storage';
import { expect, test } from 'vitest';
import { parquetOutputOptions, tableOutputIn } from '../../src/sinks/table/table-output.ts';

test('a partition field gets its column though another engine has tried a spec and gone back', async () => {
  const folder = Object.assign(new MemoryStorage(), { location: '/table' });
  const catalog = folderCatalog(folder, undefined);
  const flags = { iceberg: 'true', inferSchema: 'true', 'iceberg.partitionBy': 'site' };
  const environment = { ...silentReporter, jobName: 'job', memoryBytes: 2 ** 26 };
  const clock = { ...systemClock, sleep: () => expect.unreachable('The change lost, with nobody to lose to') };
  const output = tableOutputIn({ catalog, folder, clock }, resolveSettings(parquetOutputOptions, flags), environment);
  const sink = output.createSink();
  await sink.open({ ...silentReporter, owner: { jobId: 'job', generation: 1, subtask: 0, fence: 1 } });
  await sink.write(batchOf(['{"n":1}']));
  const table = await catalog.load();
  const source = table.metadata.schemas.at(-1).fields.find(({ name }) => name === 'n').id;
  const spec = { fields: [{ name: 'n', transform: 'identity', 'source-id': source, 'field-id': 1000 }] };
  await catalog.commit(table, { requirements: [], updates: [{ action: 'add-spec', spec }] });

  await sink.write(batchOf(['{"n":2,"site":"a"}']));

  expect((await sink.prepare()).files.at(-1).path).toMatch(/^data\/site=a\//);
});
