export type { Catalog, Table } from './model/catalog.ts';
export type { TableChange, TableDefinition } from './model/changes.ts';
export type { DataFile, FileMetrics, PartitionValue } from './model/data-file.ts';
export { currentSchemaOf, currentSnapshotOf, specOf, type TableMetadata } from './model/metadata.ts';
export { maintainTable } from './upkeep/maintain-table.ts';
export { isUpkeepDue, OWN_TABLE_PROPERTIES } from './upkeep/policy.ts';
export type { UpkeepOptions, UpkeepProgress, UpkeepReport } from './upkeep/run.ts';
