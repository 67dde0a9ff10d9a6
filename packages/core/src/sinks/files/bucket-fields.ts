import type { ByteBuffer } from '@pravega-stream-tools/base';
import { FieldFinder, plainNumber, type RowField, unwrapUnion, type WantedField } from '@pravega-stream-tools/formats';
import { COMPOSITE, type FolderValue } from './field-folders.ts';

/** A field that decides an event's folder. */
export interface FieldRequest {
  readonly path: string;
  /** Absent when the value is to be taken as the event has it. */
  readonly row: RowField | undefined;
  /** The folder stands for the column, so nothing else may name it. */
  readonly isRowOnly?: boolean;
}

/** One finder for all the fields, and a reader of each for the event that it has scanned last. */
export function compileFields(requests: readonly FieldRequest[]): { finder: FieldFinder; fields: BucketField[] } {
  const wanted: WantedField[] = [];
  const indexOf = (field: WantedField): number => wanted.push(field) - 1;
  const places = requests.map(({ path, row, isRowOnly }): Places => {
    if (!row) return { own: indexOf(path), keys: [] };
    // A top-level key that is spelt like a nested column wins over it, as it does where there is no schema.
    const own = row.isTopLevel || isRowOnly ? undefined : indexOf({ key: path });
    return { own, keys: row.keys.map((key) => indexOf({ key })) };
  });
  const finder = new FieldFinder(wanted);
  return { finder, fields: requests.map(({ row }, index) => new BucketField(finder, places[index]!, row)) };
}

/** Indexes into the finder's results. */
interface Places {
  /** The value as the event has it. */
  readonly own: number | undefined;
  /** The keys of the row's field: its name, then its aliases. */
  readonly keys: readonly number[];
}

/** Negative, since a scalar's tag is the index of its type. */
const KEY_TAGS = { asInEvent: -1, null: -2, misfit: -2, composite: -3 } as const;

/** One field of the event that the finder has just scanned. */
export class BucketField {
  readonly column: RowField | undefined;
  /** After `locate`: the JSON of the field, or for a row's value that of the top-level field around it. */
  start = -1;
  end = -1;
  /** After `locate`: what reads that JSON, unless the value is to be taken as it stands. */
  row: RowField | undefined;
  private readonly finder: FieldFinder;
  private readonly own: number;
  private readonly keys: readonly number[];
  /** -1 where there is a choice. */
  private readonly solePlace: number;
  private readonly isNestedColumn: boolean;

  constructor(finder: FieldFinder, { own = -1, keys }: Places, row: RowField | undefined) {
    this.finder = finder;
    this.own = own;
    this.keys = keys;
    this.column = row;
    this.row = row;
    this.solePlace = row === undefined ? own : own < 0 && keys.length === 1 ? keys[0]! : -1;
    this.isNestedColumn = row?.isTopLevel === false;
  }

  locate(): void {
    const { starts, ends } = this.finder;
    const place = this.solePlace >= 0 ? this.solePlace : this.placeInRow(starts);
    this.start = starts[place]!;
    this.end = ends[place]!;
  }

  /** Appends bytes that are equal only where `value` is. */
  pushKey(bytes: Buffer, view: DataView, key: ByteBuffer): void {
    if (this.isNestedColumn) {
      this.pushNestedKey(bytes, view, key);
      return;
    }
    const { starts, ends } = this.finder;
    const place = this.solePlace >= 0 ? this.solePlace : this.placeInRow(starts);
    key.pushRange(view, starts[place]!, ends[place]!);
    // Valid JSON never holds this byte.
    key.pushByte(0xff);
  }

  /** A value that does not fit its column counts as null: the format says what becomes of it. */
  value(bytes: Buffer, respellsNumbers: boolean): FolderValue {
    this.locate();
    const { row, start, end } = this;
    if (row) {
      const outcome = row.read(bytes, start, end);
      return outcome === 'scalar' ? row.text() : outcome === 'composite' ? COMPOSITE : null;
    }
    const json = start < 0 ? 'null' : unwrapUnion(bytes.toString('utf8', start, end));
    if (/^[[{]/.test(json)) return COMPOSITE;
    if (json === 'null' || json.startsWith('"')) return JSON.parse(json) as string | null;
    return respellsNumbers ? plainNumber(json) : json;
  }

  /** Whether the event has the field, though it may be null. It is not known below a top-level field of the schema. */
  get isGiven(): boolean {
    return this.start >= 0 && (this.row?.isTopLevel ?? true);
  }

  private placeInRow(starts: Int32Array): number {
    const { own, keys } = this;
    const isOverruled = own >= 0 && starts[own]! >= 0;
    this.row = isOverruled ? undefined : this.column;
    let place = isOverruled ? own : keys[0]!;
    if (starts[place]! >= 0) return place;
    // As in a row: the name wins, and else the last alias in the event.
    for (const alias of keys) if (starts[alias]! > starts[place]!) place = alias;
    return place;
  }

  /** The object around a nested value may differ in every event, so its bytes would never be found again. */
  private pushNestedKey(bytes: Buffer, view: DataView, key: ByteBuffer): void {
    this.locate();
    const { row, start, end } = this;
    const outcome = row?.read(bytes, start, end) ?? 'asInEvent';
    key.pushInt32(outcome === 'scalar' ? row!.typeIndex : KEY_TAGS[outcome]);
    if (outcome === 'scalar') pushSized(row!.values.view, row!.start, row!.end, key);
    if (outcome === 'asInEvent') pushSized(view, start, end, key);
  }
}

function pushSized(view: DataView, start: number, end: number, key: ByteBuffer): void {
  key.pushInt32(end - start);
  key.pushRange(view, start, end);
}
