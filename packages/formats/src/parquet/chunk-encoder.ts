import { ArrowStreamBuilder } from './arrow-stream.ts';
import { repaysDictionary } from './dictionary-choice.ts';
import { encodeFlatChunk, isFlatChunk } from './flat-chunk.ts';
import type { Leaf } from './layout.ts';
import type { PendingRows } from './pending-rows.ts';
import { CHUNK, COLUMN, chunkStart, FILE, footerOf, ROW_GROUP } from './shared/footer.ts';
import { binary, list, numberOf, type Struct, struct, structOf, structsOf } from './shared/thrift.ts';
import { loadParquetWasm, type ParquetWasm } from './shared/wasm.ts';
import { statisticsFrom, statisticsOf } from './statistics.ts';

const CODECS = { snappy: 'SNAPPY', zstd: 'ZSTD', gzip: 'GZIP', none: 'UNCOMPRESSED' } as const;

export interface ChunkSettings {
  readonly compression: keyof typeof CODECS;
  readonly parquetDictionary: boolean;
  /** Iceberg's Java library orders UUIDs as signed numbers, so it would skip row groups by mistake. */
  readonly omitsUuidBounds?: boolean;
}

/** One column of one row group. */
export interface Chunk {
  readonly pages: Buffer;
  /** Its offsets are not yet those of the real file. */
  readonly metadata: Struct;
}

/** Encodes the usual columns with the kernel, and all others with parquet-wasm. */
export class ChunkEncoder {
  private readonly streams = new ArrowStreamBuilder();
  private readonly settings: ChunkSettings;

  constructor(settings: ChunkSettings) {
    this.settings = settings;
  }

  async encode(leaf: Leaf, rows: PendingRows): Promise<Chunk> {
    if (isFlatChunk(leaf, rows, this.settings)) return encodeFlatChunk(leaf, rows, this.settings);
    return this.encodeAsFile(await loadParquetWasm(), leaf, rows);
  }

  /**
   * Has parquet-wasm write the column as a small file of its own, and takes the pages out of that. So each column gets
   * its own choice of encoding, and WebAssembly memory, which never shrinks, holds one column for the length of one call.
   */
  private encodeAsFile(wasm: ParquetWasm, leaf: Leaf, rows: PendingRows): Chunk {
    const values = this.streams.build(leaf, rows);
    const { kind } = leaf.column.type;
    // Each call consumes the object it is given, so none is left to free.
    const properties = new wasm.WriterPropertiesBuilder()
      .setCompression(wasm.Compression[CODECS[this.settings.compression]])
      .setDictionaryEnabled(this.settings.parquetDictionary && kind !== 'boolean' && repaysDictionary(values))
      .setStatisticsEnabled(wasm.EnabledStatistics.None)
      .setMaxRowGroupSize(rows.rows)
      .build();
    const written = wasm.writeParquet(wasm.Table.fromIPCStream(values.stream.contents()), properties);
    const file = Buffer.from(written.buffer, written.byteOffset, written.length);
    const footer = footerOf(file);
    const [rowGroup] = structsOf(footer[FILE.rowGroups]);
    const metadata = structOf(structsOf(rowGroup![ROW_GROUP.columns])[0]![CHUNK.metadata]);
    metadata[COLUMN.path] = list(leaf.path.map(binary));
    metadata[COLUMN.statistics] = struct(
      kind === 'uuid' && this.settings.omitsUuidBounds
        ? statisticsFrom(leaf.column, values.nulls)
        : statisticsOf(leaf.column, values),
    );
    this.streams.trim();
    const start = chunkStart(metadata);
    return {
      pages: file.subarray(start, start + numberOf(metadata[COLUMN.size])),
      metadata,
    };
  }
}
