import { ByteBuffer, JobError, type KeyList, KeyTable, viewOf } from '@pravega-stream-tools/base';
import type { MergeableState } from '../engine/flow.ts';

/** After this byte, each key is stored as little-endian words: its length in words, counter low, counter high, key. */
const FORMAT_VERSION = 1;
const ENTRY_HEADER_BYTES = 12;

const LOW = 0;
const HIGH = 1;
const STATUS = 2;

/** The table makes a record with the first status. */
const NO_COUNTER = 0;
const CHANGED = 1;
const STORED = 2;

/** The keys and counters of a run of events, to be looked up together. */
export interface CountedKeys extends KeyList {
  /** The lower and then the upper word of each. */
  readonly counters: Int32Array;
}

/** The highest 64-bit counter seen for each key. Two such states merge by maximum. */
export class HighestCounters implements MergeableState {
  readonly #table = new KeyTable(3);
  /** The records that changed since they were last stored, a word each. */
  readonly #changed = new ByteBuffer();

  get keys(): number {
    return this.#table.size;
  }

  get usedBytes(): number {
    return this.#table.usedBytes;
  }

  /** Takes the counter if it is the key's first or highest, and says whether it was. */
  raise(key: ByteBuffer, high: number, low: number): boolean {
    const record = this.#table.recordOf(key);
    return this.#raiseRecord(this.#table.words, record, high, low);
  }

  /** Does the same for each of a list in turn, and answers with 1 or 0. That is quicker. */
  raiseAll(list: CountedKeys, isRaised: Uint8Array): void {
    this.#table.findAll(list);
    const { counters, hashes: records, count } = list;
    const { words } = this.#table;
    for (let i = 0; i < count; i++) {
      isRaised[i] = this.#raiseRecord(words, records[i]!, counters[i * 2 + 1]!, counters[i * 2]!) ? 1 : 0;
    }
  }

  #raiseRecord(words: Int32Array, record: number, high: number, low: number): boolean {
    const status = words[record + STATUS]!;
    if (status !== NO_COUNTER) {
      const storedHigh = words[record + HIGH]!;
      if (high < storedHigh || (high === storedHigh && low >>> 0 <= words[record + LOW]! >>> 0)) return false;
    }
    words[record + LOW] = low;
    words[record + HIGH] = high;
    if (status !== CHANGED) {
      words[record + STATUS] = CHANGED;
      this.#changed.pushInt32(record);
    }
    return true;
  }

  takeChanges(): Uint8Array | undefined {
    const { length, view } = this.#changed;
    if (length === 0) return undefined;
    return this.#store((visit) => {
      for (let at = 0; at < length; at += 4) visit(view.getInt32(at, true));
    });
  }

  snapshot(): Uint8Array {
    return this.#store((visit) => this.#table.forEach(visit));
  }

  merge(bytes: Uint8Array): void {
    if (bytes[0] !== FORMAT_VERSION) {
      throw new JobError(
        'state-version',
        `The deduplication state has format ${bytes[0]}, which this version cannot read. Run the version that wrote it, or a newer one.`,
      );
    }
    const view = viewOf(bytes);
    const key = new ByteBuffer();
    for (let at = 1; at < bytes.length; ) {
      const keyStart = at + ENTRY_HEADER_BYTES;
      const keyEnd = keyStart <= bytes.length ? keyStart + view.getUint32(at, true) * 4 : keyStart;
      if (keyEnd > bytes.length) {
        throw new JobError('state-damaged', 'The deduplication state ends in mid-entry. Restore it from a backup.');
      }
      key.length = 0;
      key.pushRange(view, keyStart, keyEnd);
      this.raise(key, view.getInt32(at + 8, true), view.getInt32(at + 4, true));
      at = keyEnd;
    }
  }

  #store(forEach: (visit: (record: number) => void) => void): Uint8Array {
    const table = this.#table;
    const { words } = table;
    let size = 1;
    forEach((record) => {
      size += ENTRY_HEADER_BYTES + table.keyWords(record) * 4;
    });
    const stored = new ByteBuffer();
    stored.reserve(size);
    stored.pushByte(FORMAT_VERSION);
    forEach((record) => {
      stored.pushInt32(table.keyWords(record));
      stored.pushInt32(words[record + LOW]!);
      stored.pushInt32(words[record + HIGH]!);
      table.copyKey(record, stored);
      words[record + STATUS] = STORED;
    });
    this.#changed.release();
    return stored.take();
  }
}
