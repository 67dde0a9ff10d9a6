/// <reference path="./parquetjs-lite.d.ts" />
import parquetjs, { type ColumnMetadata } from 'parquetjs-lite';
import { FILE, MAGIC } from '../shared/footer.ts';
import { structsOf } from '../shared/thrift.ts';
import { isLeaf, type LeafType, leafType } from './leaf-type.ts';
import {
  type ChunkDescription,
  type ParquetDescription,
  type ParquetFile,
  readFooter,
  unreadable,
} from './parquet-file.ts';

const TYPES = ['BOOLEAN', 'INT32', 'INT64', 'INT96', 'FLOAT', 'DOUBLE', 'BYTE_ARRAY', 'FIXED_LEN_BYTE_ARRAY'];
const CODECS = ['UNCOMPRESSED', 'SNAPPY', 'GZIP', 'LZO', 'BROTLI', 'LZ4', 'ZSTD', 'LZ4_RAW'];
const ENCODINGS = [
  'PLAIN',
  'GROUP_VAR_INT',
  'PLAIN_DICTIONARY',
  'RLE',
  'BIT_PACKED',
  'DELTA_BINARY_PACKED',
  'DELTA_LENGTH_BYTE_ARRAY',
  'DELTA_BYTE_ARRAY',
  'RLE_DICTIONARY',
  'BYTE_STREAM_SPLIT',
];

export async function describe(file: ParquetFile): Promise<ParquetDescription> {
  const { footer, bytes } = await readFooter(file);
  try {
    const reader = await parquetjs.ParquetEnvelopeReader.openBuffer(Buffer.concat([Buffer.from(MAGIC), bytes]));
    const metadata = await reader.readFooter();
    // parquetjs-lite is older than nanoseconds and UUIDs, so the logical types come from our own reading.
    const types = structsOf(footer[FILE.schema]).filter(isLeaf).map(leafType);
    return {
      rows: Number(metadata.num_rows),
      createdBy: String(metadata.created_by ?? ''),
      metadata: Object.fromEntries(
        (metadata.key_value_metadata ?? []).map(({ key, value }) => [key, String(value ?? '')]),
      ),
      rowGroups: metadata.row_groups.map(({ num_rows, columns }) => ({
        rows: Number(num_rows),
        columns: columns.map(({ meta_data }, i) => describeChunk(meta_data, types[i]!)),
      })),
    };
  } catch (error) {
    throw unreadable(file, error);
  }
}

function describeChunk(column: ColumnMetadata, { name, toJson }: LeafType): ChunkDescription {
  const { null_count = null, min_value = null, max_value = null } = column.statistics ?? {};
  const named = (names: readonly string[], code: number): string => names[code] ?? String(code);
  return {
    path: column.path_in_schema.join('.'),
    type: named(TYPES, column.type),
    logicalType: name,
    compression: named(CODECS, column.codec),
    encodings: column.encodings.map((code) => named(ENCODINGS, code)),
    size: Number(column.total_compressed_size),
    uncompressedSize: Number(column.total_uncompressed_size),
    nulls: null_count === null ? undefined : Number(null_count),
    min: min_value === null ? undefined : toJson(Buffer.from(min_value)),
    max: max_value === null ? undefined : toJson(Buffer.from(max_value)),
  };
}
