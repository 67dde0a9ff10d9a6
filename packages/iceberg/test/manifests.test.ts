import { MemoryStorage } from '@pravega-stream-tools/storage';
import { expect, test } from 'vitest';
import { commitSnapshot } from '../src/commits/commit-snapshot.ts';
import { currentSnapshotOf, encodeAddedManifest, folderCatalog, readManifestList } from '../src/index.ts';
import { listOf, optional } from '../src/manifests/avro-file.ts';
import { encodeManifest } from '../src/manifests/manifest.ts';
import { append, definitionWith, entriesOf, fileNamed, quickClock, store } from './tables.ts';

const hex = (text) => Buffer.from(text, 'hex');

async function tableOf(definition = definitionWith()) {
  const storage = new MemoryStorage();
  const catalog = folderCatalog(storage, async () => storage);
  return { storage, catalog, table: await catalog.create(definition) };
}

async function commit(catalog, table, name, encoded, kept = []) {
  const added = [JSON.parse(JSON.stringify(await store(table, name, encoded)))];
  return (await commitSnapshot(catalog, table, { operation: 'append', added, kept }, quickClock)).table;
}

test.each([
  ['boolean', 'identity', [true, false], '00', '01'],
  ['int', 'identity', [2, -1], 'ffffffff', '02000000'],
  ['long', 'truncate[2]', [2n ** 63n - 2n, -(2n ** 63n), 4n], '0000000000000080', 'feffffffffffff7f'],
  ['float', 'identity', [0, Number.NaN, -0], '00000080', '00000000'],
  ['double', 'identity', [1, -2], '00000000000000c0', '000000000000f03f'],
  ['timestamptz', 'identity', [1n], '0100000000000000', '0100000000000000'],
  ['timestamp', 'day', [-1, 1], 'ffffffff', '01000000'],
  ['string', 'bucket[4]', [3, 0], '00000000', '03000000'],
  ['string', 'identity', ['😀', '\uffff', ''], '', 'f09f9880'],
  ['decimal(9, 2)', 'identity', [hex('0080'), hex('ff7f'), hex('ff'), hex('00')], 'ff7f', '0080'],
  ['uuid', 'identity', [hex('01'.repeat(16))], '01'.repeat(16), '01'.repeat(16)],
  ['fixed[2]', 'identity', [hex('ff00'), hex('00ff')], '00ff', 'ff00'],
  ['binary', 'identity', [hex('ff'), hex('00ff')], '00ff', 'ff'],
])('partitions of %s by %s read back, and the list has their range', async (type, transform, values, lower, upper) => {
  const inner = { type: 'struct', fields: [{ id: 2, name: 'v', required: false, type }] };
  const { catalog, table } = await tableOf({
    schema: { type: 'struct', 'schema-id': 0, fields: [{ id: 1, name: 's', required: false, type: inner }] },
    spec: { 'spec-id': 0, fields: [{ 'source-id': 2, 'field-id': 1000, name: 's.v', transform }] },
    properties: {},
  });
  const columns = [{ fieldId: 2, size: 5, values: 10, nulls: 0, nans: 1, lower: hex(''), upper: hex('01') }];
  const files = [...values, null].map((value, index) =>
    fileNamed(table, index, { partition: [value], columns, splitOffsets: [4, 2 ** 40] }),
  );

  const after = await commit(catalog, table, 'm', await encodeAddedManifest(table.metadata, 0, files));

  expect((await entriesOf(after)).map(({ file }) => file)).toEqual(files);
  const [{ partitions }] = await readManifestList(after, currentSnapshotOf(after.metadata));
  const [low, high] = [lower, upper].map((bound) => hex(bound).toString('base64'));
  expect(partitions).toEqual([{ containsNull: true, containsNan: type === 'float', lower: low, upper: high }]);
});

test('a rewrite keeps what entries inherited and fields that we do not know, and the totals follow', async () => {
  const { catalog, table } = await tableOf();
  const otherFields = [{ field: optional(900, 'later', listOf(901, 'long')), value: [1, 2n ** 60n] }];
  const entries = Array.from({ length: 9000 }, (_, index) => ({
    status: 'added',
    content: 'data',
    file: fileNamed(table, index),
    otherFields: index === 1 ? otherFields : [],
  }));
  const first = await commit(catalog, table, 'a', await encodeManifest(table.metadata, 0, entries));
  const [gone, ...stay] = await entriesOf(first);
  const existing = stay.map((entry) => ({ ...entry, status: 'existing' }));

  const rewritten = await encodeManifest(table.metadata, 0, [{ ...gone, status: 'deleted' }, ...existing]);
  const second = await commit(catalog, first, 'b', rewritten);

  const snapshotId = first.metadata.refs.main['snapshot-id'];
  expect(stay[0]).toMatchObject({ snapshotId, sequenceNumber: 1, fileSequenceNumber: 1, otherFields });
  expect(await entriesOf(second)).toEqual(existing);
  const snapshot = currentSnapshotOf(second.metadata);
  expect(await readManifestList(second, snapshot)).toMatchObject([{ sequenceNumber: 2, minSequenceNumber: 1 }]);
  expect(snapshot.summary).toMatchObject({
    'deleted-records': '10',
    'total-records': '89990',
    'total-data-files': '8999',
    'total-files-size': '899900',
  });
});

test('a manifest that is cut short anywhere is reported, and never read as having fewer files', async () => {
  const { storage, catalog, table } = await tableOf();
  const { table: after } = await append(catalog, table, 'a', 1);
  const whole = storage.files.get('metadata/a-1.avro');
  const headerEnd = whole.indexOf(whole.subarray(-16)) + 16;
  for (const length of [0, 100, headerEnd, whole.length - 1]) {
    storage.files.set('metadata/a-1.avro', whole.subarray(0, length));
    await expect(entriesOf(after)).rejects.toMatchObject({ code: 'table-damaged' });
  }
});
