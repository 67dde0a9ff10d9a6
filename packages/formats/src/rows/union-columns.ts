import type { ByteBuffer } from '@pravega-stream-tools/base';
import { LETTER_N, OPEN_OBJECT } from '../json/ascii.ts';
import { skipWord } from '../json/scanner.ts';
import type { ValueType } from '../schema/types.ts';
import { type Branch, BranchPicker } from './branch-picker.ts';
import type { Column, ColumnBuffers, Input } from './column.ts';
import type { Exactness } from './exactness.ts';

/** A value or null. */
export class OptionalColumn implements Column {
  readonly path: string;
  readonly expects: string;
  readonly inner: Column;
  /** One byte for each slot: 0 for null. */
  readonly present: ByteBuffer;
  readonly picker: BranchPicker | undefined;
  readonly exactness: Exactness | undefined;

  /** With `wrappedType`, the value may also come in Avro's wrapper for that type. */
  constructor(inner: Column, buffers: ColumnBuffers, wrappedType?: ValueType, exactness?: Exactness) {
    this.path = inner.path;
    this.expects = `null or ${exactness?.expects(inner.expects) ?? inner.expects}`;
    this.exactness = exactness;
    this.inner = inner;
    this.present = buffers.create();
    this.picker = wrappedType && new BranchPicker(this, [{ type: wrappedType, column: inner }]);
  }

  read(input: Input, at: number, depth: number): number {
    const first = input.bytes[at];
    if (first === LETTER_N) {
      this.pushEmpty();
      return skipWord(input.bytes, at, input.end, 'null');
    }
    const slots = this.present.length;
    const leftovers = input.leftovers.count;
    let after =
      first === OPEN_OBJECT && this.picker
        ? this.picker.read(input, at, depth, slots)
        : this.inner.read(input, at, depth);
    if (after >= 0 && this.exactness?.holds(input, at, after) === false) after = input.refuse(this, at);
    if (after >= 0 || !input.keepsMisfits) {
      this.present.pushByte(1);
      return after;
    }
    this.inner.truncate(slots);
    this.pushEmpty();
    return input.keepMisfit(this, at, depth, leftovers);
  }

  pushEmpty(): void {
    this.inner.pushEmpty();
    this.present.pushByte(0);
  }

  repeat(from: number, to: number): void {
    this.inner.repeat(from, to);
    this.present.pushRange(this.present.view, from, to);
  }

  truncate(count: number): void {
    this.inner.truncate(count);
    this.present.length = count;
  }
}

/** A value of one of several types: an optional member for each, of which one is set. */
export class UnionColumn implements Column {
  readonly path: string;
  readonly expects: string;
  readonly members: readonly OptionalColumn[];
  private readonly picker: BranchPicker;

  constructor(path: string, branches: readonly Branch[], buffers: ColumnBuffers) {
    this.path = path;
    this.expects = `one of the types ${branches.map(({ type }) => type.name).join(', ')}`;
    this.members = branches.map(({ column }) => new OptionalColumn(column, buffers));
    this.picker = new BranchPicker(this, branches);
  }

  read(input: Input, at: number, depth: number): number {
    const { members, picker } = this;
    const after = picker.readTextFirst(input, at, depth, members[0]!.present.length);
    for (let i = 0; after >= 0 && i < members.length; i++) {
      if (i === picker.picked) members[i]!.present.pushByte(1);
      else members[i]!.pushEmpty();
    }
    return after;
  }

  pushEmpty(): void {
    for (const member of this.members) member.pushEmpty();
  }

  repeat(from: number, to: number): void {
    for (const member of this.members) member.repeat(from, to);
  }

  truncate(count: number): void {
    for (const member of this.members) member.truncate(count);
  }
}
