import { HEADER_BYTES } from '../wire/bytes.ts';

const MIN_CAPACITY_BYTES = 1024;
/** Up to this size a loop copies faster than a native call, and it allocates nothing. */
const MAX_LOOP_COPY_BYTES = 256;

/** Framed events that are appended as one: all are stored or none. */
export interface Block {
  readonly data: Buffer;
  /** Each event's routing position, to find its new segment if the stream has scaled. */
  readonly positions: readonly number[];
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export class BlockBuilder {
  #bytes: Buffer = Buffer.alloc(0);
  #view = viewOf(this.#bytes);
  #positions: number[] = [];
  /** The next block is likely to be about as large as the last. */
  #expectedBytes = 0;
  #size = 0;

  get size(): number {
    return this.#size;
  }

  /** Copies the event `source[start, end)`. */
  add(source: DataView, start: number, end: number, position: number): void {
    const length = end - start;
    let to = this.#size + HEADER_BYTES;
    if (to + length > this.#bytes.length) this.#grow(to + length);
    const view = this.#view;
    view.setInt32(to - HEADER_BYTES, 0);
    view.setInt32(to - 4, length);
    this.#size = to + length;
    this.#positions.push(position);
    if (length > MAX_LOOP_COPY_BYTES) {
      this.#bytes.set(new Uint8Array(source.buffer, source.byteOffset + start, length), to);
      return;
    }
    let from = start;
    for (; from + 4 <= end; from += 4, to += 4) view.setInt32(to, source.getInt32(from, true), true);
    for (; from < end; from++, to++) view.setUint8(to, source.getUint8(from));
  }

  take(): Block {
    const block = { data: this.#bytes.subarray(0, this.#size), positions: this.#positions };
    this.#expectedBytes = this.#size + (this.#size >>> 3);
    this.#bytes = Buffer.alloc(0);
    this.#view = viewOf(this.#bytes);
    this.#positions = [];
    this.#size = 0;
    return block;
  }

  #grow(needed: number): void {
    const bytes = Buffer.allocUnsafe(Math.max(needed, this.#bytes.length * 2, this.#expectedBytes, MIN_CAPACITY_BYTES));
    this.#bytes.copy(bytes, 0, 0, this.#size);
    this.#bytes = bytes;
    this.#view = viewOf(bytes);
  }
}
