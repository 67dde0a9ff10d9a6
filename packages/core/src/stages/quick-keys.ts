import { type EventBatch, KEY_SEED } from '@pravega-stream-tools/base';
import { type Address, QuickReader, WINDOW_BYTES, WINDOW_EVENTS } from '@pravega-stream-tools/formats';
import type { CountedKeys } from './highest-counters.ts';
import { flatShapes, type KeyShapes, nestedShapes } from './key-shapes.ts';

const byFields = new Map<string, readonly QuickKeys[]>();

/** Checks runs of usual events, as `FieldFinder` would, and reads their counters and canonical keys. */
export class QuickKeys implements CountedKeys {
  readonly keys: Int32Array;
  readonly bounds: Int32Array;
  readonly counters: Int32Array;
  readonly hashes: Int32Array;
  count = 0;
  private readonly reader: QuickReader;
  private readonly root: Address;

  /** A kernel is costly to make, and a run is used up without a wait, so a thread's stages of these fields share them. */
  static sharedFor(keyFields: readonly string[], counterField: string): readonly QuickKeys[] {
    const fields = JSON.stringify([keyFields, counterField]);
    if (!byFields.has(fields)) {
      const spellings = [flatShapes(keyFields, counterField), nestedShapes(keyFields, counterField)];
      byFields.set(
        fields,
        spellings.flatMap((shapes) => (shapes && QuickKeys.create(shapes)) ?? []),
      );
    }
    return byFields.get(fields)!;
  }

  private static create(shapes: KeyShapes): QuickKeys | undefined {
    const reader = QuickReader.create(shapes.event);
    return reader && new QuickKeys(reader, shapes);
  }

  private constructor(reader: QuickReader, { keys: record, counter }: KeyShapes) {
    // A key with its padding is shorter than its event.
    const keys = reader.kernel.allocate(WINDOW_BYTES);
    const bounds = reader.kernel.allocate((WINDOW_EVENTS + 1) * 4);
    const hashes = reader.kernel.allocate(WINDOW_EVENTS * 4);
    const { buffer } = reader.kernel.bytes;
    this.keys = new Int32Array(buffer, keys, WINDOW_BYTES / 4);
    this.hashes = new Int32Array(buffer, hashes, WINDOW_EVENTS);
    this.bounds = new Int32Array(buffer, bounds, WINDOW_EVENTS + 1);
    this.counters = new Int32Array(buffer, reader.addressesOf(counter).values, WINDOW_EVENTS * 2);
    this.reader = reader;
    this.root = reader.addressesOf(record).column;
  }

  /** Reads a run of events from `from` on. False leaves the event at `from` to the general path. */
  read(batch: EventBatch, from: number): boolean {
    this.count = this.reader.read(batch, from);
    if (this.count === 0) return false;
    const { root, keys, bounds, hashes } = this;
    this.reader.kernel.call.joinKeys(
      root,
      this.count,
      keys.byteOffset,
      bounds.byteOffset + 4,
      hashes.byteOffset,
      KEY_SEED,
    );
    return true;
  }
}
