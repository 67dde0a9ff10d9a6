import { ByteBuffer } from '../../byte-buffer.ts';

/** Small steps share a block of up to this size, so that a trickle of events does not cost a buffer each. */
const SHARED_BLOCK_BYTES = 32 * 1024;
/** What a block costs beyond its bytes. */
const BLOCK_OVERHEAD_BYTES = 400;

/**
 * The rows of one file that wait for their row group. Each step of the decoder is stored as one piece: where each of
 * its buffers ends, then the buffers. So an open file costs the same however many columns the schema has.
 */
export class PendingRows {
  rows = 0;
  /** Of the values alone. */
  bytes = 0;
  private readonly sources: readonly ByteBuffer[];
  private readonly blocks: ByteBuffer[] = [];
  private closedCapacity = 0;

  /** `sources` are the decoder's buffers. */
  constructor(sources: readonly ByteBuffer[]) {
    this.sources = sources;
  }

  get capacity(): number {
    return this.closedCapacity + (this.blocks.at(-1)?.capacity ?? 0) + this.blocks.length * BLOCK_OVERHEAD_BYTES;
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
  }

  /** Visits, in order, the stored parts of the decoder's buffer number `index`. */
  forEachPart(index: number, visit: (view: DataView, start: number, end: number) => void): void {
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

  private blockFor(size: number): ByteBuffer {
    let block = this.blocks.at(-1);
    if (!block || block.length + size > SHARED_BLOCK_BYTES) {
      this.closedCapacity += block?.capacity ?? 0;
      block = new ByteBuffer();
      this.blocks.push(block);
    }
    block.reserve(size);
    return block;
  }
}
