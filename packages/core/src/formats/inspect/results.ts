export interface ParquetRows {
  /** The top-level fields. */
  readonly names: readonly string[];
  /** Each value as JSON, with exact numbers. */
  readonly rows: readonly (readonly string[])[];
}

/** One column of one row group. */
export interface ChunkDescription {
  readonly path: string;
  readonly type: string;
  readonly logicalType: string | undefined;
  readonly compression: string;
  readonly encodings: readonly string[];
  readonly size: number;
  readonly uncompressedSize: number;
  readonly nulls: number | undefined;
  /** As JSON, with exact numbers. */
  readonly min: string | undefined;
  readonly max: string | undefined;
}

export interface ParquetDescription {
  readonly rows: number;
  readonly createdBy: string;
  readonly metadata: Readonly<Record<string, string>>;
  readonly rowGroups: readonly { readonly rows: number; readonly columns: readonly ChunkDescription[] }[];
}
