// Small tables whose data files exist only as entries.
import { systemClock } from '@pravega-stream-tools/base';
import { appendOnce, encodeAddedManifest, liveFiles } from '../src/index.ts';

export const quickClock = { ...systemClock, sleep: () => systemClock.sleep(0) };

export const definitionWith = (properties = {}) => ({
  schema: { type: 'struct', 'schema-id': 0, fields: [{ id: 1, name: 'n', required: true, type: 'long' }] },
  spec: { 'spec-id': 0, fields: [] },
  properties,
});

export const fileNamed = (table, name, more = {}) => ({
  location: table.locationOf(`data/${name}`),
  size: 100,
  rows: 10,
  partition: [],
  columns: [],
  splitOffsets: [],
  ...more,
});

export async function store(table, name, { bytes, summary }) {
  const path = `metadata/${name}.avro`;
  await table.storage.createExclusive(path, bytes);
  return { location: table.locationOf(path), size: bytes.length, summary };
}

/** The append of one file, which is named after its mark. */
export async function appendOf(table, key, number) {
  const name = `${key}-${number}`;
  const manifest = await store(table, name, await encodeAddedManifest(table.metadata, 0, [fileNamed(table, name)]));
  return { tableUuid: table.metadata['table-uuid'], mark: { key, sequence: [1, number] }, manifests: [manifest] };
}

export async function append(catalog, table, key, number, more = {}) {
  return appendOnce(catalog, { ...(await appendOf(table, key, number)), ...more }, { clock: quickClock });
}

export async function entriesOf(table) {
  const entries = [];
  for await (const entry of liveFiles(table)) entries.push(entry);
  return entries;
}

export async function namesIn(catalog) {
  return (await entriesOf(await catalog.load())).map(({ file }) => file.location.split('/').at(-1)).sort();
}
