import { type ByteBuffer, type EventBatch, silentReporter } from '@pravega-stream-tools/base';
import { skipSpace, skipValue } from '../json/scanner.ts';
import { type FieldLabel, layoutOf } from '../parquet/layout.ts';
import { flattenedType, NO_ARRAY } from '../rows/flatten.ts';
import { RowDecoder, type RowSettings } from '../rows/row-decoder.ts';
import type { RecordType } from '../schema/types.ts';

/** One leaf's values in the rows that were read last, in Parquet's plain encoding. */
export interface LeafSlots {
  /** The row is null if any of these has a 0 for it. */
  readonly presence: readonly ByteBuffer[];
  readonly column: { readonly values: ByteBuffer; startOf(row: number): number };
}

function holdsAny({ id, children }: FieldLabel, ids: readonly number[]): boolean {
  return ids.includes(id) || children.some((child) => holdsAny(child, ids));
}

/** Reads a few leaves of events with columns like the rows' own, so that their values are those that a file will hold. */
export class PartialRows {
  readonly leaves: readonly LeafSlots[];
  /** A leaf is in a flattened array, so the rows of one event may differ in it. Use `readOne`, and otherwise `read`. */
  readonly variesWithinEvents: boolean;
  private readonly decoder: RowDecoder;
  private readonly whole: RowDecoder;

  /** `whole` is the decoder of the files. */
  constructor(
    { root, labels }: { readonly root: RecordType; readonly labels: readonly FieldLabel[] },
    fieldIds: readonly number[],
    settings: RowSettings,
    whole: RowDecoder,
  ) {
    const all = root.fields
      .filter(({ type }) => type.kind !== 'null')
      .map((field, index) => ({
        field,
        label: labels[index]!,
        isWanted: holdsAny(labels[index]!, fieldIds),
        isSpread: settings.flatten && flattenedType(field) !== undefined,
      }));
    this.variesWithinEvents = all.some(({ isWanted, isSpread }) => isWanted && isSpread);
    // Any of the arrays may be the one that decides how many rows there are.
    const kept = all.filter(({ isWanted, isSpread }) => isWanted || (isSpread && this.variesWithinEvents));
    this.whole = whole;
    this.decoder = new RowDecoder(
      { root: { ...root, fields: kept.map(({ field }) => field) }, json: new Map() },
      { ...settings, logOutputRecords: false, isPartial: true },
    );
    const layout = layoutOf(
      root.name,
      this.decoder.root,
      kept.map(({ label }) => label),
    );
    this.leaves = fieldIds.map((id) => {
      const leaf = layout.leaves.find(({ column }) => layout.fieldIds.get(column) === id)!;
      return { presence: [...leaf.ancestors, leaf].flatMap(({ present }) => present ?? []), column: leaf.column };
    });
  }

  /** Visits each event that fits with its row in `leaves`, and refuses the others, all in their order. */
  read(
    batch: EventBatch,
    visit: (index: number, row: number) => void,
    refuse: (index: number, reason: string) => void,
  ): void {
    const reasons = new Map<number, string>();
    const reject = (_: EventBatch, index: number, reason: string): void => void reasons.set(index, reason);
    let index = 0;
    const passRefused = (): void => {
      for (; reasons.size > 0 && reasons.has(index); index++) {
        refuse(index, reasons.get(index)!);
        reasons.delete(index);
      }
    };
    for (const rows of this.decoder.decode(batch, { ...silentReporter, reject })) {
      for (let row = 0; row < rows; row++) {
        if (reasons.size > 0) passRefused();
        visit(index++, row);
      }
    }
    passRefused();
  }

  /** How many rows the event has put in `leaves`, or why it does not fit. */
  readOne(batch: EventBatch, index: number): number | string {
    return this.decoder.decodeAlone(batch, index) ?? this.decoder.root.count;
  }

  /**
   * After `readOne`: for each group of its rows, the event with only their elements in its flattened arrays. Or why it
   * does not fit, since a part of an event must never become a dead letter.
   */
  divide(batch: EventBatch, index: number, groups: readonly (readonly number[])[]): Buffer[] | string {
    const reason = this.whole.decodeAlone(batch, index);
    if (reason !== undefined) return reason;
    const { bytes } = batch;
    const end = batch.ends[index]!;
    const spread = this.decoder.arrays.filter(({ length }) => length !== NO_ARRAY).sort((a, b) => a.start - b.start);
    if (spread[0]!.start < 0) {
      return `field "${spread[0]!.path}" is missing, and its default cannot be divided among partitions`;
    }
    const arrays = spread.map(({ start, length }) => {
      // Each element lies between two of these: the brackets and the commas.
      const marks = [start];
      while (marks.length <= length) {
        marks.push(skipSpace(bytes, skipValue(bytes, skipSpace(bytes, marks.at(-1)! + 1, end), end), end));
      }
      return marks;
    });
    return groups.map((rows) => {
      const pieces: Buffer[] = [];
      let from = batch.starts[index]!;
      for (const marks of arrays) {
        pieces.push(bytes.subarray(from, marks[0]! + 1));
        // The mark before any element but the first is a comma.
        for (const [i, row] of rows.entries())
          pieces.push(bytes.subarray(marks[row]! + (i === 0 ? 1 : 0), marks[row + 1]));
        from = marks.at(-1)!;
      }
      return Buffer.concat([...pieces, bytes.subarray(from, end)]);
    });
  }
}
