/** The little that we use of a package with no types. */
declare module 'parquetjs-lite' {
  type Long = { valueOf(): number };
  export type Bound = Buffer | string | null;

  export interface ColumnMetadata {
    readonly type: number;
    readonly encodings: readonly number[];
    readonly path_in_schema: readonly string[];
    readonly codec: number;
    readonly total_compressed_size: Long;
    readonly total_uncompressed_size: Long;
    readonly statistics: {
      readonly null_count: Long | null;
      readonly min_value: Bound;
      readonly max_value: Bound;
    } | null;
  }

  export interface FileMetadata {
    readonly num_rows: Long;
    readonly created_by: string | null;
    readonly key_value_metadata: readonly { readonly key: string; readonly value: Bound }[] | null;
    readonly row_groups: readonly {
      readonly num_rows: Long;
      readonly columns: readonly { readonly meta_data: ColumnMetadata }[];
    }[];
  }

  const library: {
    readonly ParquetEnvelopeReader: { openBuffer(file: Buffer): Promise<{ readFooter(): Promise<FileMetadata> }> };
  };
  export default library;
}
