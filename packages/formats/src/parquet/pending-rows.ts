import { ByteBuffer } from '@pravega-stream-tools/base';

/** A file's blocks grow to this size. Such blocks are used again, which spares the garbage collector most of its load. */
const FULL_BLOCK_BYTES = 1024 * 1024;
const MAX_SPARE_BLOCKS = 20;
/** What a block costs beyond its bytes. */
const BLOCK_OVERHEAD_BYTES = 400;

const spareBlocks: ByteBuffer[] = [];

/**
 * The rows of one file that wait for their row group. Each step of the decoder is stored as one piece: where each of
 * its buffers ends, then the buffers. So an open file costs the same however many columns the schema has.
 */
export class PendingRows {
  rows = 0;
  /** Of the values alone. */
  bytes = 0;
  /** No column has more bytes than this. */
  columnBytes = 0;
  /** The memory held. */
  capacity = 0;
  private readonly sources: readonly ByteBuffer[];
  private readonly expectsMany: boolean;
  private readonly blocks: ByteBuffer[] = [];

  /** `sources` are the decoder's buffers. Blocks start small, unless the file is known to fill them. */
  constructor(sources: readonly ByteBuffer[], expectsMany = false) {
    this.sources = sources;
    this.expectsMany = expectsMany;
  }

  /** Copies what the decoder's buffers hold now. */
  add(rows: number): void {
    const bytes = this.sources.reduce((sum, source) => sum + source.length, 0);
    const block = this.blockFor(this.sources.length * 4 + bytes);
    let end = 0;
    for (const source of this.sources) {
      end += source.length;
      block.pushInt32(end);
    }
    for (const source of this.sources) block.pushRange(source.view, 0, source.length);
    this.rows += rows;
    this.bytes += bytes;
    this.columnBytes += this.sources.reduce((most, source) => Math.max(most, source.length), 0);
  }

  /** Visits, in order, the stored parts of one of the decoder's buffers. */
  forEachPart(source: ByteBuffer, visit: (view: DataView, start: number, end: number) => void): void {
    const index = this.sources.indexOf(source);
    const headerBytes = this.sources.length * 4;
    for (const { view, length } of this.blocks) {
      for (let piece = 0; piece < length; ) {
        const data = piece + headerBytes;
        const start = index === 0 ? 0 : view.getInt32(piece + index * 4 - 4, true);
        visit(view, data + start, data + view.getInt32(piece + index * 4, true));
        piece = data + view.getInt32(data - 4, true);
      }
    }
  }

  /** The rows must not be used afterwards. */
  recycle(): void {
    for (const block of this.blocks.splice(0)) {
      block.length = 0;
      if (block.capacity === FULL_BLOCK_BYTES && spareBlocks.length < MAX_SPARE_BLOCKS) spareBlocks.push(block);
    }
  }

  private blockFor(size: number): ByteBuffer {
    const last = this.blocks.at(-1);
    if (last && last.length + size <= last.capacity) return last;
    const usual = this.expectsMany ? FULL_BLOCK_BYTES : Math.min(FULL_BLOCK_BYTES, this.capacity >> 1);
    const capacity = Math.max(size, usual);
    const block = (capacity === FULL_BLOCK_BYTES && spareBlocks.pop()) || new ByteBuffer();
    block.reserve(capacity);
    this.blocks.push(block);
    this.capacity += block.capacity + BLOCK_OVERHEAD_BYTES;
    return block;
  }
}
