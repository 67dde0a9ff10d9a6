import { JobError, parseWithBigInts, stringifyExact } from '@pravega-stream-tools/base';
import { currentSchemaOf, currentSnapshotOf, specOf, type TableMetadata } from '../../model/metadata.ts';

type Stored = Partial<TableMetadata> & { readonly 'current-snapshot-id'?: number | bigint | null };

export function damagedTable(source: string, reason: string, cause?: unknown): JobError {
  return new JobError('table-damaged', `The metadata of ${source} is damaged: ${reason}.`, { cause });
}

export function parseMetadata(bytes: Buffer, source: string): TableMetadata {
  let json: unknown;
  try {
    json = parseWithBigInts(bytes.toString());
  } catch (cause) {
    throw damagedTable(source, 'it is not JSON', cause);
  }
  return metadataOf(json, source);
}

/** Checks parsed JSON, fills in what writers may leave out, and makes every snapshot id a bigint. */
export function metadataOf(json: unknown, source: string): TableMetadata {
  const stored = (json ?? {}) as Stored;
  const version = stored['format-version'];
  if (version === undefined) throw damagedTable(source, 'it has no format-version');
  if (version !== 2) {
    const advice = version === 1 ? "Set the table's format-version to 2" : 'Use another table';
    throw new JobError(
      'table-unsupported',
      `${source} has Iceberg's format version ${version}, and only 2 is supported. ${advice}.`,
    );
  }
  for (const key of ['table-uuid', 'location', 'last-sequence-number', 'schemas', 'partition-specs'] as const) {
    if ((stored[key] ?? null) === null) throw damagedTable(source, `it has no ${key}`);
  }
  const { 'current-snapshot-id': current, ...rest } = stored;
  const withId = <T extends { readonly 'snapshot-id': bigint }>(each: T): T => ({
    ...each,
    'snapshot-id': BigInt(each['snapshot-id']),
  });
  const refs = Object.entries({
    ...((current ?? -1) !== -1 && { main: { 'snapshot-id': BigInt(current!), type: 'branch' as const } }),
    ...stored.refs,
  });
  const metadata = {
    ...rest,
    properties: stored.properties ?? {},
    snapshots: (stored.snapshots ?? []).map((snapshot) => {
      const parent = snapshot['parent-snapshot-id'] ?? undefined;
      return {
        ...withId(snapshot),
        'parent-snapshot-id': parent === undefined ? undefined : BigInt(parent),
        'sequence-number': snapshot['sequence-number'] ?? 0,
        // Version 1 needed none. This operation promises the least.
        summary: snapshot.summary ?? { operation: 'overwrite' },
      };
    }),
    refs: Object.fromEntries(refs.map(([name, ref]) => [name, withId(ref)])),
    'snapshot-log': (stored['snapshot-log'] ?? []).map(withId),
    'metadata-log': stored['metadata-log'] ?? [],
  } as TableMetadata;
  if (!currentSchemaOf(metadata) || !specOf(metadata))
    throw damagedTable(source, 'it lacks its current schema or spec');
  // To take it for an empty table would drop every row at the next commit.
  if (metadata.refs.main && !currentSnapshotOf(metadata)) throw damagedTable(source, 'it lacks its current snapshot');
  return metadata;
}

export function encodeMetadata(metadata: TableMetadata): Buffer {
  return Buffer.from(stringifyExact({ ...metadata, 'current-snapshot-id': metadata.refs.main?.['snapshot-id'] ?? -1 }));
}
