import { ByteBuffer, type EventBatch, formatBytes, type StageContext, viewOf } from '@pravega-stream-tools/base';
import { jsonProblem, skipSpace } from '../json/scanner.ts';
import type { Schema } from '../schema/types.ts';
import { buildColumns } from './build-columns.ts';
import { ColumnBuffers, Input, MAX_EVENT_ROW_BYTES, RowsTooLarge } from './column.ts';
import { SpreadColumn, spreadLastEvent } from './flatten.ts';
import { QuickRows } from './quick-rows.ts';
import type { RecordColumn } from './record-column.ts';
import { jsonWriter, type SlotWriter } from './row-json.ts';

/** A step ends after about this many bytes of events or of rows, so that the columns stay in the processor's cache. */
const STEP_BYTES = 256 * 1024;
/** Room that a large event left behind is given back. */
const MAX_IDLE_CAPACITY = 8 * 1024 * 1024;
const NO_BYTES = Buffer.alloc(0);

export interface RowSettings {
  readonly flatten: boolean;
  readonly logOutputRecords: boolean;
}

/** Reads events straight into columns. All files of a format share one, and copy its rows out after each step. */
export class RowDecoder {
  readonly buffers = new ColumnBuffers();
  readonly root: RecordColumn;
  private readonly arrays: readonly SpreadColumn[];
  private readonly quick: QuickRows | undefined;
  private readonly writeJson: SlotWriter | undefined;
  private readonly input = new Input(NO_BYTES, false);

  constructor(schema: Schema, { flatten, logOutputRecords }: RowSettings) {
    this.root = buildColumns(schema.root, flatten, this.buffers);
    this.arrays = this.root.fields.map(({ column }) => column).filter((column) => column instanceof SpreadColumn);
    this.quick = QuickRows.create(this.root);
    this.writeJson = logOutputRecords ? jsonWriter(this.root) : undefined;
  }

  /**
   * Decodes a batch in steps, and yields the number of rows that the columns hold after each. They are good only until
   * the caller next waits. An event that does not fit is rejected and leaves nothing behind.
   */
  *decode(batch: EventBatch, context: StageContext): Generator<number> {
    for (let next = 0; next < batch.count; ) {
      this.clear();
      next = this.decodeStep(batch, next, context);
      if (this.writeJson) this.logRows(this.writeJson, context);
      if (this.root.count > 0) yield this.root.count;
    }
    this.clear();
  }

  private decodeStep(batch: EventBatch, from: number, context: StageContext): number {
    const { input, root, buffers } = this;
    const { starts, ends, count } = batch;
    if (input.bytes !== batch.bytes) {
      input.bytes = batch.bytes;
      input.view = viewOf(batch.bytes);
    }
    let index = from;
    for (let eventBytes = 0; index < count && eventBytes < STEP_BYTES; index++) {
      const taken = this.quick?.read(batch, index) ?? 0;
      if (taken > 0) return index + taken;
      const rows = root.count;
      const reason = this.decodeEvent(starts[index]!, ends[index]!);
      if (reason !== undefined) {
        root.truncate(rows);
        context.reject(batch, index, reason);
      }
      eventBytes += ends[index]! - starts[index]!;
      if (buffers.hasGrown) {
        buffers.hasGrown = false;
        if (buffers.length > STEP_BYTES) return index + 1;
      }
    }
    return index;
  }

  /** Returns the reason when the event does not fit. */
  private decodeEvent(start: number, end: number): string | undefined {
    const { input } = this;
    const { bytes } = input;
    input.end = end;
    input.ignoredKeys = 0;
    try {
      const first = skipSpace(bytes, start, end);
      const after = first < end ? this.root.read(input, first, 0) : -1;
      if (after < 0 || skipSpace(bytes, after, end) < end)
        return jsonProblem(bytes, start, end) ?? input.describeRefusal();
      return this.arrays.length > 0 ? spreadLastEvent(this.root, this.arrays) : undefined;
    } catch (error) {
      if (error instanceof RowsTooLarge)
        return `the event's rows would take more than ${formatBytes(MAX_EVENT_ROW_BYTES)}`;
      throw error;
    }
  }

  private clear(): void {
    if (this.root.count > 0) this.root.truncate(0);
    if (this.buffers.capacity > MAX_IDLE_CAPACITY) for (const buffer of this.buffers.all) buffer.release();
  }

  private logRows(writeJson: SlotWriter, context: StageContext): void {
    const text = new ByteBuffer();
    for (let row = 0; row < this.root.count; row++) {
      text.length = 0;
      writeJson(row, text);
      context.log.info(`Output record: ${text.contents().toString()}`);
    }
  }
}
