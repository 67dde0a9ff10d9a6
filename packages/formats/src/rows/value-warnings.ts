import type { Logger } from '@pravega-stream-tools/base';
import { looksLikeBase64 } from '../json/base64.ts';
import { timestampText } from '../json/value-text.ts';
import {
  type BytesEncoding,
  INPUT_UNITS,
  inputScale,
  type Schema,
  UNIT_NAMES,
  UNIT_PLACES,
  UNITS_PER_SECOND,
} from '../schema/types.ts';
import type { Column } from './column.ts';
import { ArrayReader, MapColumn } from './list-columns.ts';
import { RecordColumn } from './record-column.ts';
import { BinaryColumn, BytesColumn } from './text-columns.ts';
import { TimestampColumn } from './time-columns.ts';
import { OptionalColumn, UnionColumn } from './union-columns.ts';

/** How many values of a column are looked at in a step. */
const SAMPLES = 4;
/** The years 2000 to 2099. Units are a thousand times apart, so a number lies within them in at most one. */
const FIRST_LIKELY_SECOND = Date.UTC(2000, 0) / 1000;
const LAST_LIKELY_SECOND = Date.UTC(2100, 0) / 1000;

/** What each subtask has been warned of. It outlasts a decoder, since a subtask may go through several. */
const warned = new WeakMap<Logger, Set<string>>();

function warnOnce(log: Logger, topic: string, message: string): void {
  const topics = warned.get(log) ?? new Set();
  if (topics.has(topic)) return;
  warned.set(log, topics.add(topic));
  log.warn(message);
}

/** Warns of values that fit, but were probably meant otherwise. It samples filled columns, whoever filled them. */
export class ValueWarnings {
  private readonly ofSchema: readonly string[];
  private readonly watched: readonly (TimestampColumn | BinaryColumn)[];
  private log: Logger | undefined;
  /** The columns that `log` has had no warning about. */
  private pending = new Set<TimestampColumn | BinaryColumn>();

  constructor(schema: Schema, root: Column, bytesEncoding: BytesEncoding | undefined) {
    this.ofSchema = schema.warnings ?? [];
    this.watched = leavesOf(root)
      .filter((leaf) => leaf instanceof TimestampColumn || leaf instanceof BinaryColumn)
      .filter((leaf) => leaf instanceof TimestampColumn || bytesEncoding === undefined);
  }

  /** Call it after each step, while the columns hold its rows. */
  check(log: Logger): void {
    if (log !== this.log) {
      this.log = log;
      this.pending = new Set(this.watched);
      for (const message of this.ofSchema) warnOnce(log, message, message);
    }
    for (const column of this.pending) {
      const message = column instanceof TimestampColumn ? unitWarning(column) : base64Warning(column);
      if (message === undefined) continue;
      warnOnce(log, `${column.type.kind} ${column.path}`, message);
      this.pending.delete(column);
    }
  }
}

function leavesOf(column: Column): Column[] {
  if (column instanceof RecordColumn) return column.fields.flatMap((field) => leavesOf(field.column));
  if (column instanceof OptionalColumn) return leavesOf(column.inner);
  if (column instanceof UnionColumn) return column.members.flatMap(leavesOf);
  if (column instanceof ArrayReader) return leavesOf(column.element);
  return column instanceof MapColumn ? leavesOf(column.value) : [column];
}

function isLikely(seconds: number): boolean {
  return seconds >= FIRST_LIKELY_SECOND && seconds < LAST_LIKELY_SECOND;
}

function unitWarning({ type, path, values }: TimestampColumn): string | undefined {
  const count = values.length / 8;
  const perSecond = UNITS_PER_SECOND[type.unit];
  for (let slot = 0; slot < count; slot += Math.ceil(count / SAMPLES)) {
    const stored = values.view.getInt32(slot * 8 + 4, true) * 2 ** 32 + values.view.getUint32(slot * 8, true);
    // A null is stored as zero.
    if (stored <= 0 || isLikely(stored / perSecond)) continue;
    const likely = INPUT_UNITS.find((unit) => isLikely(stored / 10 ** (inputScale(type) + UNIT_PLACES[unit])));
    if (likely === undefined) continue;
    const time = timestampText(values.view.getBigInt64(slot * 8, true), perSecond, type.isUtc);
    return (
      `The field "${path}" is read as ${UNIT_NAMES[type.inputUnit ?? type.declaredUnit ?? type.unit]}, which gives ${time}, but its numbers ` +
      `look like ${UNIT_NAMES[likely]}. If they are, set "inputUnit": "${likely}" on the field in the schema.`
    );
  }
  return undefined;
}

function holdsBase64(column: BytesColumn): boolean {
  const count = column.ends?.count ?? column.values.length / column.width;
  for (let slot = 0; slot < count; slot += Math.ceil(count / SAMPLES)) {
    if (looksLikeBase64(column.values.bytes, column.startOf(slot), column.startOf(slot + 1))) return true;
  }
  return false;
}

function base64Warning(column: BinaryColumn): string | undefined {
  const isStored = column instanceof BytesColumn && holdsBase64(column);
  if (!isStored && !column.hasRefusedBase64) return undefined;
  return (
    `The field "${column.path}" has text that looks like base64, which ${isStored ? 'is stored undecoded' : 'does not fit'}. ` +
    'To decode it, use --bytesEncoding base64. If it is not base64, --bytesEncoding avro ends this warning.'
  );
}
