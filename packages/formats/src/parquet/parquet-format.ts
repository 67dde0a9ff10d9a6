import {
  type EventBatch,
  joinInto,
  outputBuffers,
  type StageContext,
  stringifyExact,
  type Traits,
  VERSION,
} from '@pravega-stream-tools/base';
import type { ByteOutput, FileEncoder, FileFormat, RowLines } from '../format.ts';
import { flattenedSchema } from '../rows/flatten.ts';
import { type Omissions, writtenColumns } from '../rows/omitted-fields.ts';
import { RowDecoder, type RowSettings } from '../rows/row-decoder.ts';
import { writtenSchema } from '../rows/written-schema.ts';
import { portableSchema } from '../schema/portable-schema.ts';
import { rowTraits } from '../schema/row-traits.ts';
import type { Schema } from '../schema/types.ts';
import { ChunkEncoder, type ChunkSettings } from './chunk-encoder.ts';
import { type FieldLabel, type Layout, layoutOf } from './layout.ts';
import { PendingRows } from './pending-rows.ts';
import { parquetRowLines } from './reader/row-lines.ts';
import {
  AVRO_SCHEMA_KEY,
  COLUMN,
  encodeFooter,
  FILE,
  KEY_VALUE,
  MAGIC,
  movedChunk,
  ROW_GROUP,
} from './shared/footer.ts';
import {
  binary,
  encodedStruct,
  encodeStruct,
  i32,
  i64,
  list,
  numberOf,
  type Struct,
  struct,
  type Thrift,
} from './shared/thrift.ts';

/** A row group ends at this many bytes of values before encoding, or at this many rows. */
const ROW_GROUP_BYTES = 16 * 1024 * 1024;
const ROW_GROUP_ROWS = 1024 * 1024;
/** It also ends when one column reaches this, since encoding takes several times a column's size. */
const COLUMN_BYTES = 6 * 1024 * 1024;
/** Smaller column chunks are handed on together, to save calls to the storage. */
const MIN_OUTPUT_BYTES = 256 * 1024;
/** A guess at what encoding leaves of the values, until a full row group shows better. */
const USUAL_RATIO = 0.5;
const MIN_TELLING_BYTES = 64 * 1024;
/** Bounds follow the order of each column's type. */
const TYPE_ORDER = struct({ 1: struct() });

export class ParquetFormat implements FileFormat {
  readonly defaultSuffix = '';
  readonly borrows = true;
  readonly rowLines: RowLines = parquetRowLines(this);
  readonly traits: Traits;
  readonly decoder: RowDecoder;
  readonly layout: Layout;
  readonly chunks: ChunkEncoder;
  /** The part of the footer that all files share. */
  readonly footer: Struct;
  /** File bytes for each byte of values, in the last sizeable row group of any file. */
  ratio = USUAL_RATIO;

  /** With `labels` its files are a table's, which go by field ids and hold no Avro schema. */
  constructor(
    schema: Schema,
    settings: RowSettings & ChunkSettings,
    omissions?: Omissions,
    labels?: readonly FieldLabel[],
  ) {
    this.decoder = new RowDecoder(schema, settings);
    // Readers take each file's compression and encoding as they find them.
    this.traits = { '--format': 'parquet', ...rowTraits(schema, settings) };
    this.layout = layoutOf(schema.root.name, writtenColumns(this.decoder.root, omissions), labels);
    this.chunks = new ChunkEncoder(settings);
    this.footer = {
      [FILE.version]: i32(1),
      [FILE.schema]: list(this.layout.elements),
      [FILE.keyValues]: labels ? undefined : avroKeyValues(schema, settings.flatten, omissions),
      [FILE.createdBy]: binary(`pravega-stream-tools version ${VERSION}`),
      [FILE.columnOrders]: list(this.layout.leaves.map(() => TYPE_ORDER)),
    };
  }

  createEncoder(output: ByteOutput, context: StageContext): FileEncoder {
    return new ParquetEncoder(this, output, context);
  }
}

function avroKeyValues(schema: Schema, flatten: boolean, omissions: Omissions | undefined): Thrift {
  const json = portableSchema(writtenSchema(flatten ? flattenedSchema(schema) : schema.json, omissions));
  const entries = Object.entries({ [AVRO_SCHEMA_KEY]: stringifyExact(json), 'writer.model.name': 'avro' });
  return list(
    entries.map(([key, value]) => struct({ [KEY_VALUE.key]: binary(key), [KEY_VALUE.value]: binary(value) })),
  );
}

function isFull({ capacity, columnBytes, rows }: PendingRows): boolean {
  return capacity >= ROW_GROUP_BYTES || columnBytes >= COLUMN_BYTES || rows >= ROW_GROUP_ROWS;
}

export class ParquetEncoder implements FileEncoder {
  rows = 0;
  /** After `finish`: the footer's entries for the row groups, still encoded. */
  finishedGroups: readonly Thrift[] = [];
  private readonly format: ParquetFormat;
  private readonly output: ByteOutput;
  private readonly context: StageContext;
  private pending: PendingRows;
  /** The footer's entries for the row groups so far. */
  private rowGroups: Thrift[] = [];
  private rowGroupBytes = 0;
  private unsent: Buffer[] = [];
  private size = 0;
  private sentSize = 0;

  constructor(format: ParquetFormat, output: ByteOutput, context: StageContext) {
    this.format = format;
    this.output = output;
    this.context = context;
    this.pending = new PendingRows(format.decoder.buffers.all);
  }

  get bufferedBytes(): number {
    return this.pending.capacity + this.rowGroupBytes;
  }

  get estimatedSize(): number {
    return this.size + this.rowGroupBytes + Math.ceil(this.pending.bytes * this.format.ratio);
  }

  async writeUntilNew(batch: EventBatch): Promise<number> {
    let taken = batch.count;
    await this.write(batch, (index) => {
      taken = index;
    });
    return taken;
  }

  async write(batch: EventBatch, stopAt?: (index: number) => void): Promise<void> {
    for (const rows of this.format.decoder.decode(batch, this.context, stopAt)) {
      if (this.takeColumns(rows)) await this.flush();
    }
  }

  /** Copies the rows that the decoder's columns hold. True when they fill a row group, which calls for `flush`. */
  takeColumns(rows: number): boolean {
    this.pending.add(rows);
    this.rows += rows;
    return isFull(this.pending);
  }

  async flush(): Promise<void> {
    await this.writeRowGroup();
    await this.send();
  }

  async finish(): Promise<void> {
    if (this.rows === 0) return;
    await this.writeRowGroup();
    this.append(
      encodeFooter({
        ...this.format.footer,
        [FILE.rows]: i64(this.rows),
        [FILE.rowGroups]: list(this.rowGroups),
      }),
    );
    await this.send();
    this.finishedGroups = this.rowGroups;
    this.abort();
  }

  abort(): void {
    this.takePending().recycle();
    this.rowGroups = [];
    this.rowGroupBytes = 0;
    this.unsent = [];
  }

  private takePending(): PendingRows {
    const { pending } = this;
    this.pending = new PendingRows(this.format.decoder.buffers.all, isFull(pending));
    return pending;
  }

  private async writeRowGroup(): Promise<void> {
    if (this.pending.rows === 0) return;
    const rows = this.takePending();
    if (this.size === 0) this.append(Buffer.from(MAGIC));
    const start = this.size;
    const columns: Thrift[] = [];
    let rawSize = 0;
    for (const leaf of this.format.layout.leaves) {
      const { pages, metadata } = await this.format.chunks.encode(leaf, rows);
      columns.push(movedChunk(metadata, this.size));
      rawSize += numberOf(metadata[COLUMN.rawSize]);
      // A large chunk goes alone, which saves a copy of it.
      if (pages.length >= MIN_OUTPUT_BYTES) await this.send();
      this.append(pages);
      if (this.size - this.sentSize >= MIN_OUTPUT_BYTES) await this.send();
    }
    const entry = encodeStruct({
      [ROW_GROUP.columns]: list(columns),
      [ROW_GROUP.rawSize]: i64(rawSize),
      [ROW_GROUP.rows]: i64(rows.rows),
      [ROW_GROUP.offset]: i64(start),
      [ROW_GROUP.size]: i64(this.size - start),
    });
    this.rowGroups.push(encodedStruct(entry));
    this.rowGroupBytes += entry.buffer.byteLength;
    if (rows.bytes >= MIN_TELLING_BYTES) this.format.ratio = (this.size - start) / rows.bytes;
    rows.recycle();
  }

  private append(bytes: Buffer): void {
    this.unsent.push(bytes);
    this.size += bytes.length;
  }

  private async send(): Promise<void> {
    const parts = this.unsent.splice(0);
    this.sentSize = this.size;
    if (parts.length > 0) await this.output(parts.length === 1 ? parts[0]! : joinInto(outputBuffers, parts));
  }
}
