/// <reference path="./parquetjs-lite.d.ts" />
import { ByteBuffer } from '@pravega-stream-tools/base';
import { Encodings } from 'hyparquet/src/constants.js';
import parquetjs, { type Bound, type ColumnMetadata } from 'parquetjs-lite';
import { MAGIC } from '../shared/footer.ts';
import { type Chunk, fileLayoutOf } from './file-layout.ts';
import type { FileColumn } from './file-schema.ts';
import { readValues } from './page-values.ts';
import {
  type ChunkDescription,
  type ParquetDescription,
  type ParquetFile,
  readFooter,
  unreadable,
} from './parquet-file.ts';

export async function describe(file: ParquetFile): Promise<ParquetDescription> {
  const { footer, bytes } = await readFooter(file);
  try {
    // parquetjs-lite checks nothing, and is older than nanoseconds and UUIDs, so the types come from our own reading.
    const { rows, rowGroups } = fileLayoutOf(footer, file.size - bytes.length);
    const reader = await parquetjs.ParquetEnvelopeReader.openBuffer(Buffer.concat([Buffer.from(MAGIC), bytes]));
    const metadata = await reader.readFooter();
    return {
      rows,
      createdBy: String(metadata.created_by ?? ''),
      metadata: Object.fromEntries(
        (metadata.key_value_metadata ?? []).map(({ key, value }) => [key, String(value ?? '')]),
      ),
      rowGroups: rowGroups.map((group, i) => ({
        rows: group.rows,
        columns: group.chunks.map((chunk, j) => describeChunk(metadata.row_groups[i]!.columns[j]!.meta_data, chunk)),
      })),
    };
  } catch (error) {
    throw unreadable(file, error);
  }
}

function describeChunk(metadata: ColumnMetadata, { column, codec }: Chunk): ChunkDescription {
  const { null_count = null, min_value = null, max_value = null } = metadata.statistics ?? {};
  return {
    path: column.path.join('.'),
    type: column.physical,
    logicalType: column.type.name,
    compression: codec,
    encodings: metadata.encodings.map((code) => Encodings[code] ?? String(code)),
    size: Number(metadata.total_compressed_size),
    uncompressedSize: Number(metadata.total_uncompressed_size),
    nulls: null_count === null ? undefined : Number(null_count),
    min: boundJson(min_value, column),
    max: boundJson(max_value, column),
  };
}

function boundJson(bound: Bound, column: FileColumn): string | undefined {
  if (bound === null) return undefined;
  const bytes = Buffer.from(bound);
  // A writer may cut a long bound short, even within a character.
  if (column.type.isText) return JSON.stringify(bytes.toString());
  const value = column.physical.endsWith('BYTE_ARRAY')
    ? bytes
    : readValues(bytes, 1, 'PLAIN', column).next().value![0]!;
  const json = new ByteBuffer();
  column.type.print(value, json);
  return json.contents().toString();
}
