import { HIDDEN, SECRET_NAME } from '@pravega-stream-tools/base';
import { isMarkProperty, marksOf, type StoredMark } from '../commits/marks.ts';
import { unlessExpired } from '../commits/unless-expired.ts';
import { liveFiles, readManifestList } from '../manifests/manifest-list.ts';
import type { Catalog, Table } from '../model/catalog.ts';
import {
  currentSchemaOf,
  currentSnapshotOf,
  type Properties,
  type Snapshot,
  specOf,
  type TableMetadata,
} from '../model/metadata.ts';
import type { FieldType, PartitionField, StructField } from '../model/schema.ts';

const MiB = 1024 * 1024;
const SIZE_STEPS = [0, MiB, 8 * MiB, 32 * MiB, 128 * MiB, 512 * MiB];

interface Column {
  readonly id: number;
  /** A nested one's is its path, such as `tags.element`. */
  readonly name: string;
  readonly type: string;
  readonly required: boolean;
}

interface SnapshotDescription {
  /** In decimal, since a JSON number would be rounded. */
  readonly id: string;
  readonly time: string;
  readonly operation: string;
  readonly addedFiles: number;
  readonly removedFiles: number;
  readonly addedRows: number;
  readonly removedRows: number;
  readonly refs: readonly string[];
}

interface FileCensus {
  readonly manifests: number;
  /** The rows include those that delete files take away. */
  readonly dataFiles: { files: number; rows: number; bytes: number };
  readonly deleteFiles: { files: number; rows: number; bytes: number };
  readonly fileSizes: readonly { fromBytes: number; belowBytes: number | null; files: number; bytes: number }[];
}

/** What `table info --json` prints. */
export interface TableDescription extends FileCensus {
  readonly table: string;
  readonly location: string;
  readonly uuid: string;
  readonly columns: readonly Column[];
  readonly partitionBy: readonly string[];
  readonly snapshotCount: number;
  /** The latest first. */
  readonly snapshots: readonly SnapshotDescription[];
  readonly marks: readonly StoredMark[];
  /** Other than the marks. */
  readonly properties: Properties;
}

/** Undefined if there is no such table. It reads every manifest of the current snapshot, one at a time. */
export async function describeTable(catalog: Catalog, maxSnapshots: number): Promise<TableDescription | undefined> {
  for (let table = await catalog.load(); table; table = await catalog.load()) {
    const census = await unlessExpired(catalog, table, censusOf);
    if (!census) continue;
    const { metadata } = table;
    const columns = columnsOf(currentSchemaOf(metadata));
    const latest = metadata.snapshots.toSorted((a, b) => b['sequence-number'] - a['sequence-number']);
    const properties = Object.entries(metadata.properties)
      .filter(([name]) => !isMarkProperty(name))
      .map(([name, value]) => [name, SECRET_NAME.test(name) ? HIDDEN : value]);
    return {
      table: catalog.tableName,
      location: metadata.location,
      uuid: metadata['table-uuid'],
      columns,
      partitionBy: specOf(metadata).fields.map((field) => partitionText(field, columns)),
      ...census,
      snapshotCount: latest.length,
      snapshots: latest.slice(0, maxSnapshots).map((snapshot) => describeSnapshot(snapshot, metadata)),
      marks: marksOf(metadata),
      properties: Object.fromEntries(properties.sort()),
    };
  }
  return undefined;
}

async function censusOf(table: Table): Promise<FileCensus> {
  const census = {
    manifests: (await readManifestList(table, currentSnapshotOf(table.metadata))).length,
    dataFiles: { files: 0, rows: 0, bytes: 0 },
    deleteFiles: { files: 0, rows: 0, bytes: 0 },
    fileSizes: SIZE_STEPS.map((fromBytes, at) => ({
      fromBytes,
      belowBytes: SIZE_STEPS[at + 1] ?? null,
      files: 0,
      bytes: 0,
    })),
  };
  for await (const { content, file } of liveFiles(table)) {
    const total = content === 'data' ? census.dataFiles : census.deleteFiles;
    const step = content === 'data' ? census.fileSizes.findLast(({ fromBytes }) => file.size >= fromBytes) : undefined;
    total.rows += file.rows;
    for (const tally of step ? [total, step] : [total]) {
      tally.files++;
      tally.bytes += file.size;
    }
  }
  return census;
}

function membersOf(type: FieldType): readonly StructField[] {
  if (typeof type === 'string') return [];
  if (type.type === 'struct') return type.fields;
  if (type.type === 'list') {
    return [{ id: type['element-id'], name: 'element', required: type['element-required'], type: type.element }];
  }
  return [
    { id: type['key-id'], name: 'key', required: true, type: type.key },
    { id: type['value-id'], name: 'value', required: type['value-required'], type: type.value },
  ];
}

function columnsOf(parent: FieldType, prefix = ''): Column[] {
  return membersOf(parent).flatMap(({ id, name, required, type }) => [
    { id, name: prefix + name, type: typeof type === 'string' ? type : type.type, required },
    ...columnsOf(type, `${prefix}${name}.`),
  ]);
}

/** As `--iceberg.partitionBy` takes it. */
function partitionText({ transform, name, 'source-id': source }: PartitionField, columns: readonly Column[]): string {
  const column = columns.find(({ id }) => id === source)?.name ?? name;
  const [kind, width] = transform.split(/[[\]]/);
  return kind === 'identity' ? column : `${kind}(${width ? `${width},` : ''}${column})`;
}

function describeSnapshot(snapshot: Snapshot, { refs }: TableMetadata): SnapshotDescription {
  const count = (key: string): number => Number(snapshot.summary[key] ?? 0);
  return {
    id: String(snapshot['snapshot-id']),
    time: new Date(snapshot['timestamp-ms']).toISOString(),
    operation: snapshot.summary.operation ?? '',
    addedFiles: count('added-data-files'),
    removedFiles: count('deleted-data-files'),
    addedRows: count('added-records'),
    removedRows: count('deleted-records'),
    refs: Object.keys(refs).filter((name) => refs[name]!['snapshot-id'] === snapshot['snapshot-id']),
  };
}
