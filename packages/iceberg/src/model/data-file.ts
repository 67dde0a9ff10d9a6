/** A partition's value: a number for `int`, `date`, `float` and `double`; a bigint for `long` and times; bytes for the rest. */
export type PartitionValue = null | boolean | number | bigint | string | Uint8Array;

/** What a manifest says of one leaf column of a file. Bounds are in Iceberg's binary form of a single value. */
export interface ColumnMetrics {
  readonly fieldId: number;
  readonly size?: number;
  readonly values?: number;
  readonly nulls?: number;
  readonly nans?: number;
  readonly lower?: Uint8Array;
  readonly upper?: Uint8Array;
}

export interface FileMetrics {
  readonly rows: number;
  readonly columns: readonly ColumnMetrics[];
  /** Where each row group starts. */
  readonly splitOffsets: readonly number[];
}

/** A Parquet file of rows. */
export interface DataFile extends FileMetrics {
  /** A full URL. */
  readonly location: string;
  readonly size: number;
  /** One for each field of the spec. */
  readonly partition: readonly PartitionValue[];
}
