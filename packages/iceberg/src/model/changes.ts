// A commit, spelt as the REST catalog takes it. A folder's catalog applies the same.
import type { Properties, Snapshot, SnapshotRef } from './metadata.ts';
import type { PartitionSpec, TableSchema } from './schema.ts';

export type Requirement =
  | { readonly type: 'assert-table-uuid'; readonly uuid: string }
  | { readonly type: 'assert-ref-snapshot-id'; readonly ref: string; readonly 'snapshot-id': bigint | null }
  | { readonly type: 'assert-current-schema-id'; readonly 'current-schema-id': number }
  | { readonly type: 'assert-last-assigned-field-id'; readonly 'last-assigned-field-id': number }
  | { readonly type: 'assert-last-assigned-partition-id'; readonly 'last-assigned-partition-id': number }
  | { readonly type: 'assert-default-spec-id'; readonly 'default-spec-id': number };

/** An id of -1 stands for the schema or spec that the same commit adds. */
export type Update =
  | { readonly action: 'add-snapshot'; readonly snapshot: Snapshot }
  | ({ readonly action: 'set-snapshot-ref'; readonly 'ref-name': string } & SnapshotRef)
  | { readonly action: 'remove-snapshot-ref'; readonly 'ref-name': string }
  | { readonly action: 'remove-snapshots'; readonly 'snapshot-ids': readonly bigint[] }
  | { readonly action: 'set-properties'; readonly updates: Properties }
  | { readonly action: 'add-schema'; readonly schema: TableSchema; readonly 'last-column-id': number }
  | { readonly action: 'set-current-schema'; readonly 'schema-id': number }
  | { readonly action: 'add-spec'; readonly spec: PartitionSpec }
  | { readonly action: 'set-default-spec'; readonly 'spec-id': number };

export interface TableChange {
  readonly requirements: readonly Requirement[];
  readonly updates: readonly Update[];
}

/** A table to create. A catalog may renumber the ids. */
export interface TableDefinition {
  readonly schema: TableSchema;
  readonly spec: PartitionSpec;
  readonly properties: Properties;
}
