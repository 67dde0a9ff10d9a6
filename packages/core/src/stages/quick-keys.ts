import { type EventBatch, KEY_SEED } from '@pravega-stream-tools/base';
import {
  type Address,
  type Child,
  QuickReader,
  type Shape,
  WINDOW_BYTES,
  WINDOW_EVENTS,
} from '@pravega-stream-tools/formats';
import type { CountedKeys } from './highest-counters.ts';

const byFields = new Map<string, QuickKeys | undefined>();

/** Checks runs of usual events, as `FieldFinder` would, and reads their counters and canonical keys. */
export class QuickKeys implements CountedKeys {
  readonly keys: Int32Array;
  readonly bounds: Int32Array;
  readonly counters: Int32Array;
  readonly hashes: Int32Array;
  count = 0;
  private readonly reader: QuickReader;
  private readonly root: Address;

  /** A kernel is costly to make, and a run is used up without a wait, so a thread's stages of these fields share one. */
  static sharedFor(keyFields: readonly string[], counterField: string): QuickKeys | undefined {
    const fields = JSON.stringify([keyFields, counterField]);
    if (!byFields.has(fields)) byFields.set(fields, QuickKeys.create(keyFields, counterField));
    return byFields.get(fields);
  }

  private static create(keyFields: readonly string[], counterField: string): QuickKeys | undefined {
    if (keyFields.includes(counterField)) return undefined;
    const keys = keyFields.map((name): Child => ({ keys: [name], shape: { kind: 'key' } }));
    const counter: Shape = { kind: 'long' };
    const record: Shape = { kind: 'record', children: [...keys, { keys: [counterField], shape: counter }] };
    const reader = QuickReader.create(record);
    return reader && new QuickKeys(reader, record, counter);
  }

  private constructor(reader: QuickReader, record: Shape, counter: Shape) {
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
    this.reader.kernel.call.joinKeys(root, keys.byteOffset, bounds.byteOffset + 4, hashes.byteOffset, KEY_SEED);
    return true;
  }
}
