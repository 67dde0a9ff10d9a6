import {
  ByteBuffer,
  batchOf,
  type EventBatch,
  eventAt,
  formatBytes,
  KeyTable,
  type Reject,
  selectEvents,
  UsageError,
} from '@pravega-stream-tools/base';
import type { LeafSlots, PartialRows, TableFormat } from '@pravega-stream-tools/formats';
import type { PlacedColumn } from '../model/columns.ts';
import type { PartitionValue } from '../model/data-file.ts';
import { scalarOf } from '../model/scalars.ts';
import type { PartitionField, PartitionSpec } from '../model/schema.ts';
import { folderNameOf, folderOf, partitionValueOf } from './partition-values.ts';
import { type Transform, transformOf } from './transforms.ts';

/** Every file's entry in a manifest repeats it. */
const MAX_VALUE_BYTES = 4096;
/** The cache of partitions starts afresh when its keys take more than this. */
const MAX_CACHE_BYTES = 2 * 1024 * 1024;
const NULL_LENGTH = -1;

export interface PartitionEvents {
  readonly folder: string;
  readonly partition: readonly PartitionValue[];
  readonly events: EventBatch;
  /** For each event, the one of the batch that it is, or is a part of. Undefined when they are the batch. */
  readonly origins?: readonly number[];
}

/** A partition, and which events of the current batch go there. */
interface Target {
  readonly folder: string;
  readonly partition: readonly PartitionValue[];
  indexes: number[];
  /** What goes there of the events whose rows lie in several partitions, by their index. */
  parts: Map<number, Buffer> | undefined;
}

interface Source {
  readonly field: PartitionField;
  readonly transform: Transform;
  readonly leaf: LeafSlots;
}

function checkedTransform({ name, transform }: PartitionField, column: PlacedColumn | undefined): Transform {
  const scalar = column && !column.isRepeated ? scalarOf(column.type) : undefined;
  const found = scalar && transformOf(transform, scalar);
  if (found) return found;
  const source = column
    ? `the column ${JSON.stringify(column.path.join('.'))}`
    : 'a column that the table no longer has';
  throw new UsageError(
    `The table cannot be written: its partition field ${JSON.stringify(name)} is ${transform} of ${source}, which we cannot work out. Drop that field from its partitioning, or write to another table.`,
  );
}

/** Sorts events into the partitions of their rows. Within a partition they keep their order. */
export class Partitioner {
  readonly #fields: readonly PartitionField[];
  /** For the fields that are not `void`. */
  readonly #sources: readonly Source[];
  readonly #rows: PartialRows | undefined;
  /** Each source's result, after its length. */
  readonly #key = new ByteBuffer();
  /** A key's value is its place in `#targets`, plus one. */
  #keys = new KeyTable(1);
  #targets: Target[] = [];

  constructor({ fields }: PartitionSpec, columns: ReadonlyMap<number, PlacedColumn>, format: TableFormat) {
    const live = fields.filter(({ transform }) => transform !== 'void');
    const transforms = live.map((field) => checkedTransform(field, columns.get(field['source-id'])));
    this.#fields = fields;
    this.#rows = live.length > 0 ? format.partialRows(live.map((field) => field['source-id'])) : undefined;
    this.#sources = live.map((field, i) => ({ field, transform: transforms[i]!, leaf: this.#rows!.leaves[i]! }));
  }

  split(batch: EventBatch, reject: Reject): readonly PartitionEvents[] {
    const rows = this.#rows;
    if (!rows) return [{ folder: '', partition: this.#fields.map(() => null), events: batch }];
    if (this.#keys.usedBytes > MAX_CACHE_BYTES) {
      this.#keys = new KeyTable(1);
      this.#targets = [];
    }
    const used: Target[] = [];
    const refuse = (index: number, reason: string): void => reject(batch, index, reason);
    const place = (index: number, target: Target | string): void => {
      if (typeof target === 'string') refuse(index, target);
      else if (target.indexes.push(index) === 1) used.push(target);
    };
    try {
      if (!rows.variesWithinEvents) rows.read(batch, (index, row) => place(index, this.#targetOf(row)), refuse);
      else for (let index = 0; index < batch.count; index++) this.#placeRows(rows, batch, index, place);
      return used.map((target) => eventsOf(target, batch));
    } finally {
      for (const target of used) [target.indexes, target.parts] = [[], undefined];
    }
  }

  #placeRows(
    rows: PartialRows,
    batch: EventBatch,
    index: number,
    place: (index: number, target: Target | string) => void,
  ): void {
    const count = rows.readOne(batch, index);
    const problem = typeof count === 'string' ? count : undefined;
    const byTarget = new Map<Target | string, number[]>(problem === undefined ? [] : [[problem, []]]);
    for (let row = 0; problem === undefined && row < (count as number); row++) {
      const target = this.#targetOf(row);
      if (!byTarget.get(target)?.push(row)) byTarget.set(target, [row]);
    }
    const targets = [...byTarget.keys()];
    const parts =
      targets.find((target) => typeof target === 'string') ??
      (targets.length > 1 ? rows.divide(batch, index, [...byTarget.values()]) : undefined);
    if (typeof parts === 'string') {
      place(index, parts);
      return;
    }
    // An event with no row goes on too, so that it is checked like any other.
    if (targets.length === 0) targets.push(this.#targetOfNulls());
    for (const [i, target] of (targets as Target[]).entries()) {
      if (parts) target.parts = (target.parts ?? new Map<number, Buffer>()).set(index, parts[i]!);
      place(index, target);
    }
  }

  /** A string is the reason why the row has no partition. */
  #targetOf(row: number): Target | string {
    const key = this.#key;
    key.length = 0;
    for (const { field, transform, leaf } of this.#sources) {
      key.pushInt32(NULL_LENGTH);
      if (isNull(leaf, row)) continue;
      const { column } = leaf;
      const start = key.length;
      if (!transform.apply(column.values, column.startOf(row), column.startOf(row + 1), key)) {
        return `the value of the partition field "${field.name}" would be beyond the range of its type`;
      }
      if (key.length - start > MAX_VALUE_BYTES) {
        return `the value of the partition field "${field.name}" would be over ${formatBytes(MAX_VALUE_BYTES)}`;
      }
      key.view.setInt32(start - 4, key.length - start, true);
    }
    return this.#targetOfKey();
  }

  #targetOfNulls(): Target {
    this.#key.length = 0;
    for (const _ of this.#sources) this.#key.pushInt32(NULL_LENGTH);
    return this.#targetOfKey();
  }

  #targetOfKey(): Target {
    const record = this.#keys.recordOf(this.#key);
    this.#keys.words[record] ||= this.#targets.push(this.#newTarget());
    return this.#targets[this.#keys.words[record]! - 1]!;
  }

  #newTarget(): Target {
    const { bytes } = this.#key;
    const values = new Map<PartitionField, PartitionValue>();
    let at = 0;
    const names = this.#sources.map(({ field, transform: { result } }) => {
      const length = bytes.readInt32LE(at);
      const value = length === NULL_LENGTH ? null : partitionValueOf(result, bytes.subarray(at + 4, at + 4 + length));
      at += 4 + Math.max(length, 0);
      values.set(field, value);
      return folderNameOf(field.name, field.transform, result, value);
    });
    const partition = this.#fields.map((field) => values.get(field) ?? null);
    return { folder: folderOf(names), partition, indexes: [], parts: undefined };
  }
}

function isNull({ presence }: LeafSlots, row: number): boolean {
  for (let i = 0; i < presence.length; i++) if (presence[i]!.bytes[row] === 0) return true;
  return false;
}

function eventsOf({ folder, partition, indexes, parts }: Target, batch: EventBatch): PartitionEvents {
  if (!parts && indexes.length === batch.count) return { folder, partition, events: batch };
  const selected = selectEvents(batch, indexes);
  if (!parts) return { folder, partition, events: selected, origins: indexes };
  const { bytes, starts, ends } = batchOf(indexes.map((index) => parts.get(index) ?? eventAt(batch, index)));
  return { folder, partition, events: { ...selected, bytes, starts, ends }, origins: indexes };
}
