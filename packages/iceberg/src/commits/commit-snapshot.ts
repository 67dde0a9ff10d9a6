import { type Clock, VERSION } from '@pravega-stream-tools/base';
import { encodeManifestList, hasLiveFiles } from '../manifests/manifest-list.ts';
import type { ManifestFile, WrittenManifest } from '../manifests/manifest-types.ts';
import type { Catalog, Table } from '../model/catalog.ts';
import type { TableChange } from '../model/changes.ts';
import { currentSnapshotOf, type Properties, type Snapshot, type TableMetadata } from '../model/metadata.ts';
import { countsAfter } from './snapshot-summary.ts';

export interface NewSnapshot {
  readonly operation: 'append' | 'replace';
  /** The totals follow from their entries, so each file that leaves the table needs a `deleted` entry in one. */
  readonly added: readonly WrittenManifest[];
  /** The manifests of the base's current snapshot that stay. */
  readonly kept: readonly ManifestFile[];
  /** Table properties to set in the same commit. */
  readonly properties?: Properties;
  /** More for the snapshot's summary. */
  readonly summary?: Properties;
  /** Goes into the name of the manifest list, by which a stray one can be found. */
  readonly label?: string;
}

export type SnapshotOutcome =
  | { readonly state: 'committed'; readonly table: Table }
  /**
   * The table, as it was loaded afterwards, lacks the snapshot. With `lost` it will never get it, though it may have had
   * it and expired it since: then the added manifests are in use. With `unknown` the commit may yet take effect.
   */
  | { readonly state: 'lost'; readonly table: Table | undefined }
  | { readonly state: 'unknown'; readonly table: Table; readonly listPath: string };

/** Tries once to put a snapshot on top of the base's current one. */
export async function commitSnapshot(
  catalog: Catalog,
  base: Table,
  next: NewSnapshot,
  clock: Clock,
): Promise<SnapshotOutcome> {
  const { metadata } = base;
  const parent = currentSnapshotOf(metadata);
  const id = newSnapshotId(metadata, clock);
  const sequenceNumber = metadata['last-sequence-number'] + 1;
  const listPath = `metadata/snap-${[id, sequenceNumber, next.label ?? []].flat().join('-')}.avro`;
  const snapshot: Snapshot = {
    'snapshot-id': id,
    'parent-snapshot-id': parent?.['snapshot-id'],
    'sequence-number': sequenceNumber,
    'timestamp-ms': Math.max(Math.floor(clock.now()), metadata['last-updated-ms']),
    'manifest-list': base.locationOf(listPath),
    summary: {
      operation: next.operation,
      ...countsAfter(parent, next.added),
      'engine-name': 'pravega-stream-tools',
      'engine-version': VERSION,
      ...next.summary,
    },
    'schema-id': metadata['current-schema-id'],
  };
  const added = next.added.map(
    ({ location, size, summary }): ManifestFile => ({
      ...summary,
      location,
      size,
      snapshotId: id,
      sequenceNumber,
      minSequenceNumber: summary.minSequenceNumber ?? sequenceNumber,
    }),
  );
  const list = await encodeManifestList(snapshot, [...added, ...next.kept.filter(hasLiveFiles)]);
  if (!(await base.storage.createExclusive(listPath, list))) return { state: 'lost', table: await catalog.load() };

  const committed = await catalog.commit(base, changeFor(metadata, snapshot, next.properties));
  if (committed) return { state: 'committed', table: committed };
  const table = await catalog.load();
  if (table && hasSnapshot(table.metadata, id)) return { state: 'committed', table };
  if (table && canStillTake(table, base)) return { state: 'unknown', table, listPath };
  // A table that has left its name in a catalog may live on under another, with this snapshot.
  const mayBeRenamed = base.version === undefined && table?.metadata['table-uuid'] !== metadata['table-uuid'];
  if (!mayBeRenamed) await base.storage.delete(listPath);
  return { state: 'lost', table };
}

const hasSnapshot = ({ snapshots }: TableMetadata, id: bigint): boolean =>
  snapshots.some((snapshot) => snapshot['snapshot-id'] === id);

/** It has 53 bits, so that tools which read JSON numbers as doubles show it right. */
function newSnapshotId(metadata: TableMetadata, clock: Clock): bigint {
  let id = BigInt(Math.floor(clock.random() * 2 ** 26) * 2 ** 27 + Math.floor(clock.random() * 2 ** 27));
  while (id === 0n || hasSnapshot(metadata, id)) id++;
  return id;
}

function changeFor(metadata: TableMetadata, snapshot: Snapshot, properties: Properties | undefined): TableChange {
  const { main } = metadata.refs;
  return {
    requirements: [
      { type: 'assert-table-uuid', uuid: metadata['table-uuid'] },
      { type: 'assert-ref-snapshot-id', ref: 'main', 'snapshot-id': main?.['snapshot-id'] ?? null },
    ],
    updates: [
      { action: 'add-snapshot', snapshot },
      // The branch keeps its retention settings.
      {
        ...main,
        action: 'set-snapshot-ref',
        'ref-name': 'main',
        type: 'branch',
        'snapshot-id': snapshot['snapshot-id'],
      },
      ...(properties ? [{ action: 'set-properties', updates: properties } as const] : []),
    ],
  };
}

/** Whether a snapshot built on `base` could be accepted by the table as it is now, or later. */
function canStillTake({ metadata, version }: Table, base: Table): boolean {
  if (metadata['table-uuid'] !== base.metadata['table-uuid']) return false;
  if (version !== undefined) return version === base.version;
  // A catalog refuses a sequence number that it has used, unless the snapshot has no parent.
  const isNumberFree = metadata['last-sequence-number'] === base.metadata['last-sequence-number'];
  return isNumberFree || (!base.metadata.refs.main && !metadata.refs.main);
}
