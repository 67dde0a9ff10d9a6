export { folderCatalog } from './catalogs/folder/folder-catalog.ts';
export { type CatalogSettings, icebergOptions, openCatalog } from './catalogs/open-catalog.ts';
export { type Append, type Appended, appendOnce } from './commits/append-once.ts';
export { type CommitOptions, changeTable, sameTable } from './commits/commit-loop.ts';
export {
  type CommitMark,
  checkStillCommitted,
  compareSequences,
  type MarkState,
  markStateOf,
  marksOf,
  type StoredMark,
} from './commits/marks.ts';
export { describeTable, type TableDescription } from './description/describe-table.ts';
export { encodeAddedManifest, readManifest } from './manifests/manifest.ts';
export { liveFiles, readManifestList } from './manifests/manifest-list.ts';
export type { ManifestEntry, ManifestFile, ManifestSummary, WrittenManifest } from './manifests/manifest-types.ts';
export type { Catalog, Table } from './model/catalog.ts';
export type { TableChange, TableDefinition } from './model/changes.ts';
export type { DataFile, FileMetrics, PartitionValue } from './model/data-file.ts';
export { currentSchemaOf, currentSnapshotOf, specOf, type TableMetadata } from './model/metadata.ts';
export { type PartitionTerm, partitionOptions } from './partitions/partition-options.ts';
export type { PartitionEvents } from './partitions/partitioner.ts';
export { defineTable, type RowSettings, type TableRows, tableRows } from './rows/table-rows.ts';
export { maintainTable } from './upkeep/maintain-table.ts';
export { isUpkeepDue, OWN_TABLE_PROPERTIES } from './upkeep/policy.ts';
export type { UpkeepOptions, UpkeepProgress, UpkeepReport } from './upkeep/run.ts';
