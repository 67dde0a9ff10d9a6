import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { silentReporter, systemClock } from '@pravega-stream-tools/base';
import { appendOnce, encodeAddedManifest, openCatalog } from '@pravega-stream-tools/iceberg';
import { runToEnd, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';

const newFolder = useTemporaryFolders();
const environment = { ...silentReporter, signal: new AbortController().signal, onClose() {} };

async function tableWithFiles(output, sizes) {
  const catalog = await openCatalog({ output }, environment);
  const tags = { type: 'list', 'element-id': 3, 'element-required': false, element: 'string' };
  const fields = [
    { id: 1, name: 'id', required: true, type: 'long' },
    { id: 2, name: 'tags\x1b', required: false, type: tags },
  ];
  const table = await catalog.create({
    schema: { type: 'struct', 'schema-id': 0, fields },
    spec: { 'spec-id': 0, fields: [{ 'source-id': 1, 'field-id': 1000, name: 'id_bucket', transform: 'bucket[4]' }] },
    properties: { owner: 'me', 's3.secret-access-key': 'hush-hush' },
  });
  for (const [index, size] of sizes.entries()) {
    const file = {
      location: table.locationOf(`${index}`),
      size,
      rows: 7,
      partition: [1],
      columns: [],
      splitOffsets: [],
    };
    const { bytes, summary } = await encodeAddedManifest(table.metadata, 0, [file]);
    await table.storage.createExclusive(`metadata/${index}.avro`, bytes);
    const manifests = [{ location: table.locationOf(`metadata/${index}.avro`), size: bytes.length, summary }];
    const mark = { key: 'job.0', sequence: [1, index] };
    await appendOnce(catalog, { tableUuid: table.metadata['table-uuid'], mark, manifests }, { clock: systemClock });
  }
}

test('table info shows the schema, file sizes, snapshots and marks, and changes nothing', async () => {
  const output = join(newFolder(), 'a %41 b');
  await tableWithFiles(output, [1000, 24, 2 ** 30]);
  const hint = join(output, 'metadata/version-hint.text');
  writeFileSync(hint, '2');

  const { stdout } = await runToEnd(['table', 'info'], { output, iceberg: true, snapshots: 2 });
  const json = JSON.parse((await runToEnd(['table', 'info'], { output, json: true })).stdout);

  expect(stdout.split('\n').map((line) => line.replace(/ {2,}/g, '|'))).toEqual(
    expect.arrayContaining([
      `Location:|file://${output}`,
      'Partitions:|bucket(4,id)',
      'Data:|21 rows in 3 files, 1 GiB',
      'Metadata:|3 snapshots, 3 manifests',
      '1|id|long|yes',
      '3|tags\\x1b.element|string|no',
      '0 B to 1 MiB|2|1 KiB',
      '512 MiB or more|1|1 GiB',
      `${json.snapshots[0].id}|${json.snapshots[0].time}|append|+1|+7|main`,
      'job.0|1.2',
      'owner|me',
      's3.secret-access-key|[hidden]',
    ]),
  );
  expect(stdout.match(/append/g)).toHaveLength(2);
  expect(json).toMatchObject({ snapshotCount: 3, dataFiles: { files: 3, rows: 21, bytes: 2 ** 30 + 1024 } });
  expect(readFileSync(hint, 'utf8')).toBe('2');
});

test('table info says that a folder holds no table, and does not create it', async () => {
  const output = join(newFolder(), 'typo');
  await expect(runToEnd(['table', 'info'], { output })).rejects.toThrow(
    /There is no Iceberg table .*typo\. Check --output/,
  );
  expect(existsSync(output)).toBe(false);
});
