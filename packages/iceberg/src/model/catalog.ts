import type { Storage } from '@pravega-stream-tools/storage';
import type { TableChange, TableDefinition } from './changes.ts';
import type { TableMetadata } from './metadata.ts';

/** A table as it was at one moment. */
export interface Table {
  readonly metadata: TableMetadata;
  /** Of a table with no server: the N of its `vN.metadata.json`. A commit on it loses to any other. */
  readonly version?: number;
  /** The folder at `metadata.location`. */
  readonly storage: Storage;
  /** The full URL that metadata has for a path in that folder. */
  locationOf(path: string): string;
  /** Where a file that metadata names is, which may be outside the table's folder. */
  resolve(location: string): Promise<{ readonly storage: Storage; readonly path: string }>;
}

/** Where one table's current metadata is kept. Every call waits out passing failures. */
export interface Catalog {
  /** For messages, and with no secret in it. */
  readonly tableName: string;
  /** Undefined when there is no such table. A format version other than 2 is refused. */
  load(): Promise<Table | undefined>;
  /** Creates the table and its namespace, or loads it if another has been first. */
  create(definition: TableDefinition): Promise<Table>;
  /**
   * Tries once. Undefined when it lost to another commit, or when its outcome is unknown, as after a lost reply. It may
   * then still take effect later, for as long as its requirements hold.
   */
  commit(base: Table, change: TableChange): Promise<Table | undefined>;
}
