/** Just enough of FlatBuffers to write the two kinds of message in an Arrow stream. */
import { ByteBuffer } from '@pravega-stream-tools/base';

/** A table's fields in the order of their slots. A number may be any scalar that is not negative. */
export type Table = readonly (number | Reference | undefined)[];
export type Reference =
  | string
  | { readonly table: Table }
  | { readonly tables: readonly Table[] }
  /** A vector of structs that are two 64-bit integers each. */
  | { readonly pairs: readonly (readonly [number, number])[] };

/** Little-endian scalars of any width read the same from one slot of eight bytes. */
const SLOT_BYTES = 8;
const USUAL_MESSAGE_BYTES = 512;

/** Writes parents before their children, so that every offset points forward. The length is a multiple of eight. */
export function encodeFlatbuffer(root: Table): Buffer {
  const out = new ByteBuffer();
  out.reserve(USUAL_MESSAGE_BYTES);

  function alignTo(remainder: number): number {
    out.pushZeros((remainder - out.length) & 7);
    return out.length;
  }

  function pushLong(value: number): void {
    out.pushInt32(value | 0);
    out.pushInt32(Math.floor(value / 2 ** 32));
  }

  function link(from: number, reference: Reference): void {
    const target = write(reference);
    out.view.setInt32(from, target - from, true);
  }

  function writeTable(fields: Table): number {
    const vtable = alignTo(0);
    const slots = fields.map((field, i) => (field === undefined ? 0 : SLOT_BYTES * (i + 1)));
    for (const entry of [4 + 2 * fields.length, SLOT_BYTES * (fields.length + 1), ...slots]) {
      out.pushByte(entry & 0xff);
      out.pushByte(entry >> 8);
    }
    const table = alignTo(0);
    pushLong(table - vtable);
    for (const field of fields) pushLong(typeof field === 'number' ? field : 0);
    fields.forEach((field, i) => {
      if (field !== undefined && typeof field !== 'number') link(table + slots[i]!, field);
    });
    return table;
  }

  function write(reference: Reference): number {
    if (typeof reference !== 'string' && 'table' in reference) return writeTable(reference.table);
    const start = alignTo(4);
    if (typeof reference === 'string') {
      out.pushInt32(reference.length);
      out.pushAscii(`${reference}\0`);
    } else if ('pairs' in reference) {
      out.pushInt32(reference.pairs.length);
      for (const value of reference.pairs.flat()) pushLong(value);
    } else {
      out.pushInt32(reference.tables.length);
      out.pushZeros(4 * reference.tables.length);
      for (const [i, table] of reference.tables.entries()) link(start + 4 + 4 * i, { table });
    }
    return start;
  }

  out.pushInt32(0);
  link(0, { table: root });
  alignTo(0);
  return out.take();
}
