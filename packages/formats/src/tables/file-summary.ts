import { CHUNK, COLUMN, ROW_GROUP, STATISTICS } from '../parquet/shared/footer.ts';
import { bytesOf, isTrue, numberOf, type Struct, structOf, structsOf } from '../parquet/shared/thrift.ts';

/** What the footer says of one column of one row group. */
export interface ChunkSummary {
  readonly fieldId: number;
  readonly size: number;
  /** Nulls count too. */
  readonly values: number;
  readonly nulls: number;
  /** In Parquet's plain encoding. Undefined when all values are null or one is NaN, and for some long ones. */
  readonly bounds: { readonly min: Buffer; readonly max: Buffer; readonly areExact: boolean } | undefined;
}

export interface RowGroupSummary {
  readonly offset: number;
  readonly rows: number;
  readonly chunks: readonly ChunkSummary[];
}

/** Of a row group that we wrote. `fieldIds` are those of the leaves. */
export function rowGroupSummary(group: Struct, fieldIds: readonly number[]): RowGroupSummary {
  const chunks = structsOf(group[ROW_GROUP.columns]).map((chunk, index): ChunkSummary => {
    const metadata = structOf(chunk[CHUNK.metadata]);
    const statistics = structOf(metadata[COLUMN.statistics]);
    const [min, max] = [bytesOf(statistics[STATISTICS.min]), bytesOf(statistics[STATISTICS.max])];
    const areExact = isTrue(statistics[STATISTICS.isMinExact]) && isTrue(statistics[STATISTICS.isMaxExact]);
    return {
      fieldId: fieldIds[index]!,
      size: numberOf(metadata[COLUMN.size]),
      values: numberOf(metadata[COLUMN.values]),
      nulls: numberOf(statistics[STATISTICS.nulls]),
      bounds: min && max && { min, max, areExact },
    };
  });
  return { offset: numberOf(group[ROW_GROUP.offset]), rows: numberOf(group[ROW_GROUP.rows]), chunks };
}
