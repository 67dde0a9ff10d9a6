import type { ByteBuffer } from '@pravega-stream-tools/base';
import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COLON,
  COMMA,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  SPACE,
} from '../json/ascii.ts';
import {
  dateText,
  decimalText,
  doubleText,
  floatText,
  numberJson,
  pushBase64,
  signedInteger,
  timestampText,
  timeText,
  uuidText,
} from '../json/value-text.ts';
import { UNITS_PER_SECOND } from '../schema/types.ts';
import type { Column, Ends } from './column.ts';
import { SpreadColumn } from './flatten.ts';
import { ListColumn, MapColumn } from './list-columns.ts';
import { RecordColumn } from './record-column.ts';
import { ScalarColumn } from './scalar-column.ts';
import { OptionalColumn, UnionColumn } from './union-columns.ts';

/** Appends one slot of a column to `out`. */
export type SlotWriter = (slot: number, out: ByteBuffer) => void;

const NUMERIC_KINDS = ['boolean', 'int', 'long', 'float', 'double', 'decimal'];

function longText(view: DataView, at: number): string {
  const rounded = view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
  return String(Number.isSafeInteger(rounded) ? rounded : view.getBigInt64(at, true));
}

/** A value's text, which is ASCII and needs no quoting. Undefined for strings and bytes, which can hold anything. */
export function plainText(column: ScalarColumn): ((slot: number) => string) | undefined {
  const { type, values, width } = column;
  const bytesOf = (slot: number): Buffer => values.bytes.subarray(column.startOf(slot), column.startOf(slot + 1));
  const int = (slot: number): number => values.view.getInt32(slot * 4, true);
  const long = (slot: number): bigint => values.view.getBigInt64(slot * 8, true);
  switch (type.kind) {
    case 'boolean':
      return (slot) => (values.bytes[slot] === 1 ? 'true' : 'false');
    case 'int':
      return (slot) => String(int(slot));
    case 'long':
      return (slot) => longText(values.view, slot * 8);
    case 'float':
      return (slot) => floatText(values.view.getFloat32(slot * 4, true));
    case 'double':
      return (slot) => doubleText(values.view.getFloat64(slot * 8, true));
    case 'decimal':
      if (type.isInteger) return (slot) => decimalText(width === 4 ? BigInt(int(slot)) : long(slot), type.scale);
      return (slot) => decimalText(signedInteger(bytesOf(slot)), type.scale);
    case 'date':
      return (slot) => dateText(int(slot));
    case 'time':
      return (slot) => timeText(width === 4 ? int(slot) : Number(long(slot)), UNITS_PER_SECOND[type.unit]);
    case 'timestamp':
      return (slot) => timestampText(long(slot), UNITS_PER_SECOND[type.unit], type.isUtc);
    case 'uuid':
      return width > 0 ? (slot) => uuidText(bytesOf(slot)) : undefined;
    default:
      return undefined;
  }
}

/** Sends each slot of a column that may be null, or a union, to the writer for the column that holds its value. */
export function branchingWriter(column: Column, forNull: string, writerOf: (column: Column) => SlotWriter): SlotWriter {
  if (column instanceof SpreadColumn) return branchingWriter(column.element, forNull, writerOf);
  const members =
    column instanceof UnionColumn ? column.members : column instanceof OptionalColumn ? [column] : undefined;
  if (!members) return writerOf(column);
  const writers = members.map(({ inner }) => branchingWriter(inner, forNull, writerOf));
  return (slot, out) => {
    let member = 0;
    while (member < members.length && members[member]!.present.bytes[slot] === 0) member++;
    if (member < members.length) writers[member]!(slot, out);
    else out.pushAscii(forNull);
  };
}

/** Writes slots as plain JSON with exact numbers. Bytes become base64, and times ISO 8601 text. */
export function jsonWriter(column: Column): SlotWriter {
  return branchingWriter(column, 'null', valueWriter);
}

function valueWriter(column: Column): SlotWriter {
  if (column instanceof ScalarColumn) return scalarWriter(column);
  if (column instanceof ListColumn)
    return sequenceWriter(column.ends, OPEN_ARRAY, CLOSE_ARRAY, jsonWriter(column.element));
  if (column instanceof MapColumn) {
    const [writeKey, writeValue] = [jsonWriter(column.key), jsonWriter(column.value)];
    return sequenceWriter(column.ends, OPEN_OBJECT, CLOSE_OBJECT, (entry, out) => {
      writeKey(entry, out);
      out.pushByte(COLON);
      writeValue(entry, out);
    });
  }
  if (!(column instanceof RecordColumn)) return (_, out) => out.pushAscii('null');
  const fields = column.fields.map((field, i) => ({
    lead: new DataView(new TextEncoder().encode(`${i === 0 ? '{' : ','}"${field.name}":`).buffer),
    write: jsonWriter(field.column),
  }));
  return (slot, out) => {
    for (const { lead, write } of fields) {
      out.pushRange(lead, 0, lead.byteLength);
      write(slot, out);
    }
    out.pushByte(CLOSE_OBJECT);
  };
}

function sequenceWriter(ends: Ends, open: number, close: number, writeItem: SlotWriter): SlotWriter {
  return (slot, out) => {
    out.pushByte(open);
    const first = ends.startOf(slot);
    for (let item = first; item < ends.startOf(slot + 1); item++) {
      if (item > first) out.pushByte(COMMA);
      writeItem(item, out);
    }
    out.pushByte(close);
  };
}

function scalarWriter(column: ScalarColumn): SlotWriter {
  const textOf = plainText(column);
  if (textOf) {
    const isNumeric = NUMERIC_KINDS.includes(column.type.kind);
    return (slot, out) => out.pushAscii(isNumeric ? numberJson(textOf(slot)) : `"${textOf(slot)}"`);
  }
  const push = column.type.kind === 'bytes' ? pushBase64 : pushEscaped;
  return (slot, out) => {
    out.pushByte(QUOTE);
    push(column.values.bytes, column.startOf(slot), column.startOf(slot + 1), out);
    out.pushByte(QUOTE);
  };
}

function pushEscaped(bytes: Uint8Array, start: number, end: number, out: ByteBuffer): void {
  for (let at = start; at < end; at++) {
    const byte = bytes[at]!;
    if (byte >= SPACE && byte !== QUOTE && byte !== BACKSLASH) out.pushByte(byte);
    else out.pushAscii(JSON.stringify(String.fromCharCode(byte)).slice(1, -1));
  }
}
