import { allocate, copyBytes } from './bytes';
import { Names } from './names';

/** In the order of `KINDS` in ../shape.ts. */
export const enum Kind {
  Int,
  Long,
  Float,
  Double,
  Boolean,
  Text,
  Key,
  Null,
  Record,
  List,
  Spread,
  ExactDouble,
}

/** The length of a flattened array that was null. */
export const NO_ARRAY = -1;

/** The values of one field in the schema, laid out as formats/src/rows has them. The host sizes the buffers. */
@unmanaged
export class Column {
  kind: Kind;
  /** Slots so far. */
  count: usize;
  /** Bytes of each value, where that is fixed. */
  width: usize;
  values: usize;
  /** Where each slot's text or elements end, and the last of those. */
  ends: usize;
  lastEnd: usize;
  /** A byte for each slot, unless it takes no nulls. */
  present: usize;
  /** Text that does not come from the event may fill `values` this far. */
  spareText: usize;
  /** A record's keys, or the only texts allowed. */
  names: Names | null;
  /** The keys of Avro's `{"type": value}` wrapper. */
  wrappers: Names | null;
  /** An array's element, or a record's first field. */
  child: Column | null;
  lastChild: Column | null;
  sibling: Column | null;
  fieldCount: i32;
  /** Counts a record's objects. A field holds that of the last object that had it. */
  serial: u32;
  seenIn: u32;
  /** The JSON that an absent key stands for, if any. */
  absentJson: usize;
  absentLength: usize;
  /** Of a flattened array in the last event. */
  length: i32;

  @inline
  pushEnd(end: usize): void {
    store<u32>(this.ends + this.count * 4, end);
    this.lastEnd = end;
  }

  @inline
  endSlot(isPresent: bool): void {
    if (this.present) store<u8>(this.present + this.count, isPresent);
    this.count++;
  }
}

export function newColumn(kind: Kind, width: usize, values: usize, ends: usize, present: usize, spareText: usize): Column {
  const column = changetype<Column>(allocate(offsetof<Column>()));
  column.kind = kind;
  column.width = width;
  column.values = values;
  column.ends = ends;
  column.present = present;
  column.spareText = spareText;
  return column;
}

export function setNames(column: Column, names: Names | null, wrappers: Names | null): void {
  column.names = names;
  column.wrappers = wrappers;
}

export function addChild(parent: Column, child: Column, absentJson: usize, absentLength: usize): void {
  child.absentJson = absentJson;
  child.absentLength = absentLength;
  const last = parent.lastChild;
  if (last) last.sibling = child;
  else parent.child = child;
  parent.lastChild = child;
  parent.fieldCount++;
}

export function slotCount(column: Column): usize {
  return column.count;
}

export function valueBytes(column: Column): usize {
  return column.kind == Kind.Text ? column.lastEnd : column.count * column.width;
}

export function clear(column: Column): void {
  column.count = column.lastEnd = 0;
  column.serial = column.seenIn = 0;
  for (let child = column.child; child; child = child!.sibling) clear(child);
}

/** Keeps the first `count` slots. Not for a flattened array. */
export function truncate(column: Column, count: usize): void {
  column.count = count;
  if (column.ends) column.lastEnd = count > 0 ? load<u32>(column.ends + count * 4 - 4) : 0;
  const childCount = column.kind == Kind.List ? column.lastEnd : count;
  for (let child = column.child; child; child = child!.sibling) truncate(child, childCount);
}

/** Appends a null, or a slot of no meaning where the column has no nulls. */
export function pushEmpty(column: Column): void {
  if (column.width) {
    store<u64>(column.values + column.count * column.width, 0);
  } else if (column.ends) {
    column.pushEnd(column.lastEnd);
  } else {
    for (let child = column.child; child; child = child!.sibling) pushEmpty(child);
    column.length = NO_ARRAY;
  }
  column.endSlot(false);
}

/** Appends the last slot `times` more. False for a list, and when there is no room. */
export function repeatLast(column: Column, times: usize): bool {
  if (column.kind == Kind.List) return false;
  if (column.kind == Kind.Text) return repeatText(column, times);
  const width = column.width;
  if (width) {
    const last = column.values + (column.count - 1) * width;
    const value = load<u64>(last);
    for (let i: usize = 1; i <= times; i++) store<u64>(last + i * width, value);
  }
  for (let child = column.child; child; child = child!.sibling) if (!repeatLast(child, times)) return false;
  endRepeats(column, times);
  return true;
}

function repeatText(column: Column, times: usize): bool {
  const ends = column.ends + column.count * 4;
  const start: usize = column.count > 1 ? load<u32>(ends - 8) : 0;
  let end = column.lastEnd;
  const length = end - start;
  if (<u64>length * times + end > column.spareText) return false;
  for (let i: usize = 0; i < times; i++) {
    copyBytes(column.values + end, column.values + start, length);
    end += length;
    store<u32>(ends + i * 4, end);
  }
  column.lastEnd = end;
  endRepeats(column, times);
  return true;
}

function endRepeats(column: Column, times: usize): void {
  const next = column.present + column.count;
  if (column.present) memory.fill(next, load<u8>(next - 1), times);
  column.count += times;
}
