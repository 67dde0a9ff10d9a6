import { ByteBuffer } from '@pravega-stream-tools/base';
import { encodeFlatbuffer, type Table } from './flatbuffer.ts';
import { type Leaf, physicalTypeOf } from './layout.ts';
import { LeafValues, type NodePlace } from './leaf-values.ts';
import type { PendingRows } from './pending-rows.ts';

const ARROW_TYPE = { int: 2, float: 3, binary: 4, bool: 6, list: 12, struct: 13, fixed: 15 };
const MESSAGE = { schema: 1, recordBatch: 3 };
const METADATA_V5 = 4;
const CONTINUATION = -1;
/** Room that a large event left behind is given back. */
const MAX_IDLE_BYTES = 32 * 1024 * 1024;

/**
 * Builds the Arrow IPC stream of one leaf. It has only what decides the leaf's Parquet levels: a struct for each
 * ancestor that can be null and a list for each that repeats. Names and logical types are left to our own footer.
 */
export class ArrowStreamBuilder {
  private readonly stream = new ByteBuffer();
  private readonly schemaMessages = new Map<Leaf, Buffer>();
  private bodyStart = 0;
  private nodes: [length: number, nulls: number][] = [];
  private regions: [offset: number, length: number][] = [];

  build(leaf: Leaf, rows: PendingRows): LeafValues {
    const { stream } = this;
    const { column } = leaf;
    stream.length = 0;
    stream.pushBytes(this.schemaMessage(leaf));
    // The batch's description comes before its body, and has the same size whatever its numbers are.
    const descriptionStart = stream.length;
    const lists = leaf.ancestors.filter(({ ends }) => ends).length;
    this.nodes = Array(leaf.ancestors.length + 1).fill([0, 0]);
    this.regions = Array(this.nodes.length + lists + (column.ends ? 2 : 1)).fill([0, 0]);
    stream.pushBytes(this.batchMessage(0));
    this.bodyStart = stream.length;
    this.nodes = [];
    this.regions = [];

    const places: NodePlace[] = [];
    let count = rows.rows;
    for (const { present, ends } of [...leaf.ancestors, { present: leaf.present, ends: column.ends?.buffer }]) {
      const validity = this.addNode(rows, present, count);
      places.push({ count, validity, offsets: ends && stream.length });
      if (ends) count = this.addOffsets(rows, ends);
    }
    const values = stream.length;
    if (column.type.kind === 'boolean') this.addBits(rows, column.values, count);
    else this.addBytes(rows, column.values);

    stream.bytes.set(this.batchMessage(stream.length - this.bodyStart), descriptionStart);
    stream.pushInt32(CONTINUATION);
    stream.pushInt32(0);
    return new LeafValues(stream, places, values, column.width);
  }

  trim(): void {
    if (this.stream.capacity > MAX_IDLE_BYTES) this.stream.release();
  }

  /** Returns where the node's validity bits are, if it has any null. */
  private addNode(rows: PendingRows, present: ByteBuffer | undefined, count: number): number | undefined {
    const start = this.stream.length;
    if (!present) this.endRegion(start);
    const nulls = present ? count - this.addBits(rows, present, count) : 0;
    this.nodes.push([count, nulls]);
    return nulls > 0 ? start : undefined;
  }

  /** Packs `count` bytes that are 0 or 1 into bits, and counts the ones. */
  private addBits(rows: PendingRows, source: ByteBuffer, count: number): number {
    const start = this.stream.length;
    this.stream.pushZeros((count + 7) >> 3);
    const { bytes } = this.stream;
    let slots = 0;
    let ones = 0;
    rows.forEachPart(source, (view, from, to) => {
      let set = 0;
      for (let at = from, slot = slots; at < to; at++, slot++) {
        const bit = view.getUint8(at);
        bytes[start + (slot >> 3)]! |= bit << (slot & 7);
        set += bit;
      }
      slots += to - from;
      ones += set;
    });
    this.endRegion(start);
    return ones;
  }

  /** Joins the ends of each part, which count from that part's start, and returns the last. */
  private addOffsets(rows: PendingRows, source: ByteBuffer): number {
    const { stream } = this;
    const start = stream.length;
    let total = 0;
    stream.pushInt32(0);
    rows.forEachPart(source, (view, from, to) => {
      stream.reserve(to - from);
      const target = stream.view;
      const shift = stream.length - from;
      const base = total;
      for (let at = from; at < to; at += 4) target.setInt32(at + shift, base + view.getInt32(at, true), true);
      stream.length += to - from;
      total = target.getInt32(stream.length - 4, true);
    });
    this.endRegion(start);
    return total;
  }

  private addBytes(rows: PendingRows, source: ByteBuffer): void {
    const start = this.stream.length;
    rows.forEachPart(source, (view, from, to) => this.stream.pushRange(view, from, to));
    this.endRegion(start);
  }

  private endRegion(start: number): void {
    this.regions.push([start - this.bodyStart, this.stream.length - start]);
    this.stream.pushZeros(-this.stream.length & 7);
  }

  private batchMessage(bodyLength: number): Buffer {
    return message(
      MESSAGE.recordBatch,
      [this.nodes[0]![0], { pairs: this.nodes }, { pairs: this.regions }],
      bodyLength,
    );
  }

  private schemaMessage(leaf: Leaf): Buffer {
    let encoded = this.schemaMessages.get(leaf);
    if (!encoded) {
      const top = leaf.ancestors.reduceRight(
        (child, { present, ends }) => field(present, [ends ? ARROW_TYPE.list : ARROW_TYPE.struct, []], [child]),
        field(leaf.present, arrowType(leaf), []),
      );
      encoded = message(MESSAGE.schema, [undefined, { tables: [top] }], 0);
      this.schemaMessages.set(leaf, encoded);
    }
    return encoded;
  }
}

type ArrowType = readonly [id: number, parameters: Table];

function field(present: ByteBuffer | undefined, [id, parameters]: ArrowType, children: readonly Table[]): Table {
  return ['v', present ? 1 : 0, id, { table: parameters }, undefined, { tables: children }];
}

function arrowType({ column }: Leaf): ArrowType {
  switch (physicalTypeOf(column)) {
    case 'boolean':
      return [ARROW_TYPE.bool, []];
    case 'int32':
    case 'int64':
      return [ARROW_TYPE.int, [column.width * 8, 1]];
    case 'float':
    case 'double':
      return [ARROW_TYPE.float, [column.width / 4]];
    case 'fixed':
      return [ARROW_TYPE.fixed, [column.width]];
    case 'bytes':
      return [ARROW_TYPE.binary, []];
  }
}

function message(kind: number, header: Table, bodyLength: number): Buffer {
  const metadata = encodeFlatbuffer([METADATA_V5, kind, { table: header }, bodyLength]);
  const prefix = Buffer.allocUnsafe(8);
  prefix.writeInt32LE(CONTINUATION, 0);
  prefix.writeInt32LE(metadata.length, 4);
  return Buffer.concat([prefix, metadata]);
}
