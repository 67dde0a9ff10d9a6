import type { ByteBuffer } from '@pravega-stream-tools/base';

/** Where the buffers of a leaf, or of one of its ancestors, are in the stream. */
export interface NodePlace {
  readonly count: number;
  /** Undefined when no slot is null. */
  readonly validity: number | undefined;
  readonly offsets: number | undefined;
}

/** One leaf's slots in a row group, inside the Arrow stream that was built last. */
export class LeafValues {
  readonly stream: ByteBuffer;
  readonly count: number;
  /** Where the values start in the stream. */
  readonly start: number;
  /** 0 when values vary in size. */
  readonly width: number;
  /** For each slot, 1 if neither it nor an ancestor is null. Undefined when that holds for all. */
  readonly present: Uint8Array | undefined;
  /** As Parquet counts them: with an entry for each list above the leaf that is null or empty. */
  readonly nulls: number;
  private readonly offsets: number;

  /** `places` go from the top down to the leaf. */
  constructor(stream: ByteBuffer, places: readonly NodePlace[], start: number, width: number) {
    const leaf = places.at(-1)!;
    this.stream = stream;
    this.count = leaf.count;
    this.start = start;
    this.width = width;
    this.offsets = leaf.offsets ?? 0;
    // A null list has no elements, so only the nodes below the last list can hide a slot.
    const lastList = places.findLastIndex((place) => place !== leaf && place.offsets !== undefined);
    const validities = places.slice(lastList + 1).flatMap(({ validity }) => validity ?? []);
    this.present = validities.length === 0 ? undefined : new Uint8Array(leaf.count).fill(1);
    this.nulls = 0;
    for (const validity of validities) this.nulls += hideNulls(stream.bytes, validity, this.present!);
    for (const place of places.slice(0, lastList + 1)) this.nulls += countEmptyLists(stream.view, place);
  }

  /** Where a slot's value starts in the stream; the next one's start is its end. Not for booleans, which are bits. */
  startOf(slot: number): number {
    return this.start + (this.width > 0 ? slot * this.width : this.stream.view.getInt32(this.offsets + slot * 4, true));
  }

  isPresent(slot: number): boolean {
    return this.present === undefined || this.present[slot] === 1;
  }

  valueAt(slot: number): Buffer {
    return this.stream.bytes.subarray(this.startOf(slot), this.startOf(slot + 1));
  }
}

/** Returns how many slots it newly hid. */
function hideNulls(bytes: Uint8Array, validity: number, present: Uint8Array): number {
  let hidden = 0;
  for (let slot = 0; slot < present.length; slot++) {
    const bit = (bytes[validity + (slot >> 3)]! >> (slot & 7)) & 1;
    hidden += present[slot]! & (bit ^ 1);
    present[slot]! &= bit;
  }
  return hidden;
}

function countEmptyLists(view: DataView, { count, offsets }: NodePlace): number {
  if (offsets === undefined) return 0;
  let empty = 0;
  for (let at = offsets; at < offsets + count * 4; at += 4)
    if (view.getInt32(at, true) === view.getInt32(at + 4, true)) empty++;
  return empty;
}
