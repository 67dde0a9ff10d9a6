import { randomInt } from 'node:crypto';
import { appendFileSync, createReadStream, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ByteBuffer, type EventBatch, JobError, KeyTable, messageOf, viewOf } from '@pravega-stream-tools/base';

const HASH_BYTES = 12;
/** A spilled entry is a hash and its count. */
const ENTRY_BYTES = HASH_BYTES + 4;
const PARTITIONS = 64;

export interface Difference {
  readonly missing: number;
  readonly surplus: number;
  /** Rows in files that may be anyone's, and that are like none of the job's. */
  readonly othersRows: number;
}

/** The low bit of a count's word says that the row is the job's. */
const OWN = 1;

/** Net counts by hash. What does not fit in memory goes to temporary files, partitioned by one byte of the hash. */
class HashCounts {
  readonly #maxBytes: number;
  readonly #level: number;
  #table = new KeyTable(1);
  #folder: string | undefined;

  constructor(maxBytes: number, level: number) {
    this.#maxBytes = maxBytes;
    this.#level = level;
  }

  add(hash: ByteBuffer, word: number): void {
    const record = this.#table.recordOf(hash);
    const { words } = this.#table;
    words[record] = (words[record]! + (word & ~OWN)) | (word & OWN);
    if (this.#table.usedBytes > this.#maxBytes) this.#spill();
  }

  async difference(signal: AbortSignal): Promise<Difference> {
    const total = { missing: 0, surplus: 0, othersRows: 0 };
    if (this.#folder === undefined) {
      const { words } = this.#table;
      this.#table.forEach((record) => {
        const count = words[record]! >> 1;
        total[count > 0 ? 'missing' : words[record]! & OWN ? 'surplus' : 'othersRows'] += Math.abs(count);
      });
      return total;
    }
    this.#spill();
    for (let partition = 0; partition < PARTITIONS; partition++) {
      const { missing, surplus, othersRows } = await this.#differenceIn(join(this.#folder, String(partition)), signal);
      total.missing += missing;
      total.surplus += surplus;
      total.othersRows += othersRows;
    }
    return total;
  }

  dispose(): void {
    if (this.#folder !== undefined) rmSync(this.#folder, { recursive: true, force: true });
  }

  async #differenceIn(path: string, signal: AbortSignal): Promise<Difference> {
    const counts = new HashCounts(this.#maxBytes, this.#level + 1);
    const hash = new ByteBuffer();
    try {
      let bytes: Buffer = Buffer.alloc(0);
      for await (const piece of createReadStream(path, { signal })) {
        bytes = Buffer.concat([bytes, piece]);
        const view = viewOf(bytes);
        let at = 0;
        for (; at + ENTRY_BYTES <= bytes.length; at += ENTRY_BYTES) {
          hash.length = 0;
          hash.pushRange(view, at, at + HASH_BYTES);
          counts.add(hash, view.getInt32(at + HASH_BYTES, true));
        }
        bytes = bytes.subarray(at);
      }
      rmSync(path);
      return await counts.difference(signal);
    } finally {
      counts.dispose();
    }
  }

  #spill(): void {
    const table = this.#table;
    const partitions = Array.from({ length: PARTITIONS }, () => new ByteBuffer());
    const hash = new ByteBuffer();
    table.forEach((record) => {
      if (table.words[record] === 0) return;
      hash.length = 0;
      table.copyKey(record, hash);
      const partition = partitions[hash.bytes[this.#level]! % PARTITIONS]!;
      partition.pushRange(hash.view, 0, HASH_BYTES);
      partition.pushInt32(table.words[record]!);
    });
    this.#table = new KeyTable(1);
    try {
      this.#folder ??= mkdtempSync(join(tmpdir(), 'stream-tools-verify-'));
      for (const [index, entries] of partitions.entries())
        appendFileSync(join(this.#folder, `${index}`), entries.take());
    } catch (cause) {
      throw new JobError(
        'no-temporary-space',
        `Cannot write temporary files in ${tmpdir()}: ${messageOf(cause)}. Set TMPDIR to a folder with ${2 * ENTRY_BYTES} bytes free for each row.`,
        { cause },
      );
    }
  }
}

/** Compares two collections of rows of any size, in any order, by 96-bit hashes. */
export class RowTally {
  readonly #counts: HashCounts;
  readonly #hash = new ByteBuffer();
  /** Drawn afresh, so that a collision in one run is none in the next. */
  readonly #seeds = Int32Array.from({ length: 3 }, () => randomInt(2 ** 31));

  constructor(memoryBytes: number) {
    this.#counts = new HashCounts(memoryBytes, 0);
  }

  expect(rows: EventBatch): void {
    this.#add(rows, (1 << 1) | OWN);
  }

  find(rows: EventBatch, isOwnFile = true): void {
    this.#add(rows, (-1 << 1) | (isOwnFile ? OWN : 0));
  }

  difference(signal: AbortSignal): Promise<Difference> {
    return this.#counts.difference(signal);
  }

  /** Removes the temporary files. */
  dispose(): void {
    this.#counts.dispose();
  }

  #add({ bytes, starts, ends, count }: EventBatch, change: number): void {
    const view = viewOf(bytes);
    const hash = this.#hash;
    for (let row = 0; row < count; row++) {
      const end = ends[row]!;
      const length = end - starts[row]!;
      let a = this.#seeds[0]!;
      let b = this.#seeds[1]!;
      let c = this.#seeds[2]!;
      // The last step takes the length, which tells a row from the same row with zeros after it.
      for (let at = starts[row]!; at < end + 4; at += 4) {
        let word = at >= end ? length : 0;
        if (at + 4 <= end) word = view.getInt32(at, true);
        else for (let i = at; i < end; i++) word = (word << 8) | bytes[i]!;
        a = mix(a ^ word, 0x85ebca6b, 0xc2b2ae35);
        b = mix(b + word, 0x7feb352d, 0x846ca68b) ^ a;
        c = (mix(c ^ word, 0x9e3779b1, 0x2c1b3c6d) + b) | 0;
      }
      hash.length = 0;
      hash.pushInt32(a);
      hash.pushInt32(b);
      hash.pushInt32(c);
      this.#counts.add(hash, change);
    }
  }
}

function mix(value: number, first: number, second: number): number {
  const once = Math.imul(value ^ (value >>> 16), first);
  const twice = Math.imul(once ^ (once >>> 15), second);
  return twice ^ (twice >>> 16);
}
