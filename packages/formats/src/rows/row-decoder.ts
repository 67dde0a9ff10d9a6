import { ByteBuffer, type EventBatch, formatBytes, type StageContext, viewOf } from '@pravega-stream-tools/base';
import { TRIAL } from '../format.ts';
import { hasScalar } from '../json/hollow.ts';
import { jsonProblem, skipSpace } from '../json/scanner.ts';
import type { BytesEncoding, Schema } from '../schema/types.ts';
import { buildColumns } from './build-columns.ts';
import { ColumnBuffers, Input, MAX_EVENT_ROW_BYTES, RowsTooLarge } from './column.ts';
import { pushExtraJson } from './extra-json.ts';
import { SpreadColumn, spreadLastEvent } from './flatten.ts';
import { QuickRows } from './quick-rows.ts';
import type { RecordColumn } from './record-column.ts';
import { jsonWriter, type SlotWriter } from './row-json.ts';
import type { StringColumn } from './text-columns.ts';
import type { OptionalColumn } from './union-columns.ts';
import { LeftoverReport, type UnknownFieldsMode, unknownFieldReason, unknownKeyOf } from './unknown-fields.ts';
import { ValueWarnings } from './value-warnings.ts';

/** A step ends after about this many bytes of events or of rows, so that the columns stay in the processor's cache. */
const STEP_BYTES = 256 * 1024;
/** Room that a large event left behind is given back. */
const MAX_IDLE_CAPACITY = 8 * 1024 * 1024;
const NO_BYTES = Buffer.alloc(0);

export interface RowSettings {
  readonly flatten: boolean;
  readonly logOutputRecords: boolean;
  readonly bytesEncoding?: BytesEncoding | undefined;
  /** With `keep` and `add`, the schema's last field must be the one for extra values. */
  readonly unknownFields?: UnknownFieldsMode | undefined;
  /** The fields whose misfits have been warned of. */
  readonly misfitPaths?: Set<string>;
  /** The schema has only some fields of the events, so the others are skipped with no word. */
  readonly isPartial?: boolean;
}

/** A member of an event that its record does not name. */
export interface UnknownMember {
  readonly record: RecordColumn;
  readonly key: string;
  readonly json: Buffer;
}

/** Reads events straight into columns. All files of a format share one, and copy its rows out after each step. */
export class RowDecoder {
  readonly buffers = new ColumnBuffers();
  readonly root: RecordColumn;
  readonly arrays: readonly SpreadColumn[];
  private readonly extra: OptionalColumn | undefined;
  private readonly rejectsUnknown: boolean;
  private readonly isPartial: boolean;
  private readonly quick: QuickRows | undefined;
  private readonly report: LeftoverReport;
  private readonly writeJson: SlotWriter | undefined;
  private readonly warnings: ValueWarnings;
  private readonly input = new Input(NO_BYTES, false);

  constructor(schema: Schema, settings: RowSettings) {
    const { flatten, logOutputRecords, bytesEncoding, unknownFields = 'ignore' } = settings;
    const keeps = unknownFields === 'keep' || unknownFields === 'add';
    const fillsExtra = keeps && !settings.isPartial;
    this.root = buildColumns(schema.root, flatten, this.buffers, fillsExtra);
    this.arrays = this.root.fields.map(({ column }) => column).filter((column) => column instanceof SpreadColumn);
    this.extra = fillsExtra ? (this.root.fields.at(-1)!.column as OptionalColumn) : undefined;
    this.input.keepsMisfits = keeps;
    this.rejectsUnknown = unknownFields === 'reject' && !settings.isPartial;
    this.quick = QuickRows.create(this.root);
    this.report = new LeftoverReport(unknownFields, this.quick, settings.misfitPaths);
    if (settings.isPartial) this.quick?.watch(false, false);
    this.isPartial = settings.isPartial === true;
    this.writeJson = logOutputRecords ? jsonWriter(this.root) : undefined;
    this.warnings = new ValueWarnings(schema, this.root, bytesEncoding);
    this.input.hasBase64 = bytesEncoding === 'base64';
  }

  /**
   * Decodes a batch in steps, and yields the number of rows that the columns hold after each. They are good only until
   * the caller next waits. An event that does not fit is rejected and leaves nothing behind. Given `stopAt`, it ends
   * before the first event that has a value for a new column, and says which that is.
   */
  *decode(batch: EventBatch, context: StageContext, stopAt?: (index: number) => void): Generator<number> {
    for (let next = 0; next < batch.count; ) {
      this.clear();
      next = this.decodeStep(batch, next, context, stopAt);
      this.report.flush(context);
      this.warnings.check(context.log);
      if (this.writeJson) this.logRows(this.writeJson, context);
      if (this.root.count > 0) yield this.root.count;
    }
    this.clear();
  }

  /** Those of the events that fit. */
  *unknownMembers(batch: EventBatch): Generator<UnknownMember> {
    const { input } = this;
    const { leftovers } = input;
    this.point(batch);
    this.clear();
    for (let index = 0; index < batch.count; index++) {
      const reason = this.decodeEvent(batch.starts[index]!, batch.ends[index]!);
      this.root.truncate(0);
      for (let i = 0; reason === undefined && i < leftovers.count; i++) {
        if (leftovers.keyOf(i) < 0) continue;
        const json = batch.bytes.subarray(leftovers.startOf(i), leftovers.endOf(i));
        yield { record: leftovers.ownerOf(i) as RecordColumn, key: unknownKeyOf(input, i), json };
      }
    }
  }

  /** Why an event does not fit. If it does, the columns hold its rows, and no others, until the next call. */
  decodeAlone(batch: EventBatch, index: number): string | undefined {
    this.point(batch);
    this.clear();
    const reason = this.decodeEvent(batch.starts[index]!, batch.ends[index]!);
    if (reason !== undefined) this.root.truncate(0);
    return reason;
  }

  private point({ bytes }: EventBatch): void {
    if (this.input.bytes === bytes) return;
    this.input.bytes = bytes;
    this.input.view = viewOf(bytes);
  }

  private decodeStep(batch: EventBatch, from: number, context: StageContext, stopAt?: (index: number) => void): number {
    const { input, root, buffers, report } = this;
    const { starts, ends, count } = batch;
    this.point(batch);
    let index = from;
    for (let eventBytes = 0; index < count && eventBytes < STEP_BYTES; index++) {
      const taken = this.quick?.read(batch, index) ?? 0;
      if (taken > 0) {
        report.addUnknownKeys(this.quick!.unknownKeys);
        return index + taken;
      }
      const rows = root.count;
      const reason = this.decodeEvent(starts[index]!, ends[index]!);
      if (reason !== undefined) {
        root.truncate(rows);
        context.reject(batch, index, reason);
      } else if (stopAt && this.hasNewValue()) {
        root.truncate(rows);
        stopAt(index);
        return count;
      } else if (context !== TRIAL && !this.isPartial) {
        report.addEvent(input, root, context);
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
    input.leftovers.count = 0;
    try {
      const first = skipSpace(bytes, start, end);
      const after = first < end ? this.root.read(input, first, 0) : -1;
      if (after < 0 || skipSpace(bytes, after, end) < end)
        return jsonProblem(bytes, start, end) ?? input.describeRefusal();
      if (input.leftovers.count > 0) {
        if (this.rejectsUnknown) return unknownFieldReason(input);
        if (this.extra) this.fillExtra(this.extra, first);
      }
      return this.arrays.length > 0 ? spreadLastEvent(this.root, this.arrays) : undefined;
    } catch (error) {
      if (error instanceof RowsTooLarge)
        return `the event's rows would take more than ${formatBytes(MAX_EVENT_ROW_BYTES)}`;
      throw error;
    }
  }

  private fillExtra(extra: OptionalColumn, event: number): void {
    const { values, ends } = extra.inner as StringColumn;
    extra.truncate(this.root.count - 1);
    pushExtraJson(this.input, event, values);
    ends!.push(values.length);
    extra.present.pushByte(1);
  }

  private hasNewValue(): boolean {
    const { bytes, leftovers } = this.input;
    for (let i = 0; i < leftovers.count; i++) {
      if (leftovers.keyOf(i) >= 0 && hasScalar(bytes, leftovers.startOf(i), leftovers.endOf(i))) return true;
    }
    return false;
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
