// What a job asks of this folder. The code behind it loads at the first call.
import type { EventBatch, Reject, Settings } from '@pravega-stream-tools/base';
import { lazily } from '@pravega-stream-tools/base';
import type { FileEncoder, FileFormat, parquetOptions, RowLines } from '@pravega-stream-tools/formats';
import type { TableChange, TableDefinition } from '../model/changes.ts';
import type { FileMetrics } from '../model/data-file.ts';
import type { TableMetadata } from '../model/metadata.ts';
import type { partitionOptions } from '../partitions/partition-options.ts';
import type { PartitionEvents } from '../partitions/partitioner.ts';

const loadNewTable = lazily(() => import('./new-table.ts'));
const loadOpenRows = lazily(() => import('./open-rows.ts'));

export type RowSettings = Settings<typeof parquetOptions> & Settings<typeof partitionOptions>;

/** Events as the rows of a table, by one version of its schema and its default spec. */
export interface TableRows {
  /** With `--unknownFields add` its encoders stop at new fields. Its traits come from the settings alone. */
  readonly format: FileFormat;
  readonly canWiden: boolean;
  /** It would widen, but has reached its limit. */
  readonly isFull: boolean;
  /** Where the table is not as the settings say, for the log. */
  readonly warnings: readonly string[];
  /** The same line for the same row in a file of any engine and any version of the schema. */
  readonly rowLines: RowLines;
  /** For an encoder of `format` that has finished. */
  metricsOf(encoder: FileEncoder): FileMetrics;
  /** With `--flatten`, an event whose rows lie in several partitions comes in each, with only the elements for that one. */
  split(batch: EventBatch, reject: Reject): readonly PartitionEvents[];
  /**
   * Adds the columns that the settings call for and the table lacks, or if there is none, those for the new fields of
   * `batch`. It also adds the partition fields that were waiting for their columns. Ask the changed table again.
   */
  changeFor(batch?: EventBatch): TableChange | undefined;
}

/** A new table for the Avro schema, or for `--inferSchema`. A `UsageError` names what Iceberg cannot hold. */
export async function defineTable(settings: RowSettings): Promise<TableDefinition> {
  return (await loadNewTable()).newTable(settings);
}

/** A `UsageError` names what we cannot write. Apply `changeFor()` before any row is written. */
export async function tableRows(metadata: TableMetadata, settings: RowSettings): Promise<TableRows> {
  return (await loadOpenRows()).openRows(metadata, settings);
}
