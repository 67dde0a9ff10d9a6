import type { BufferPool } from './buffer-pool.ts';

/** Below this many bytes a loop is quicker than a call into the runtime. */
const NATIVE_COPY_BYTES = 256;
/** From this size on, a pool's rounding adds little to `capacity`. */
const POOLED_BYTES = 256 * 1024;
const NO_BYTES = Buffer.alloc(0);

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

const NO_VIEW = viewOf(NO_BYTES);

/** Bytes that grow at the end. It holds no memory until it is written to. */
export class ByteBuffer {
  bytes: Buffer = NO_BYTES;
  view: DataView = NO_VIEW;
  length = 0;
  capacity = 0;
  private readonly beforeGrowing: ((count: number) => void) | undefined;
  private readonly pool: BufferPool | undefined;

  /** `beforeGrowing` may refuse the room by throwing. Much room comes from `pool`, and is not given back here. */
  constructor(beforeGrowing?: (count: number) => void, pool?: BufferPool) {
    this.beforeGrowing = beforeGrowing;
    this.pool = pool;
  }

  /** Makes room for `count` more bytes. `bytes` and `view` may be replaced. */
  reserve(count: number): void {
    if (this.length + count > this.capacity) this.grow(count);
  }

  pushByte(byte: number): void {
    this.reserve(1);
    this.bytes[this.length++] = byte;
  }

  pushInt32(value: number): void {
    this.reserve(4);
    this.view.setInt32(this.length, value, true);
    this.length += 4;
  }

  pushBytes(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  pushZeros(count: number): void {
    this.reserve(count);
    for (let i = 0; i < count; i++) this.bytes[this.length++] = 0;
  }

  /** Quicker than `pushText` for short text that is all ASCII. */
  pushAscii(text: string): void {
    this.reserve(text.length);
    for (let i = 0; i < text.length; i++) this.bytes[this.length++] = text.charCodeAt(i);
  }

  pushText(text: string): void {
    this.reserve(Buffer.byteLength(text));
    this.length += this.bytes.write(text, this.length);
  }

  /** Appends `source[start, end)`, which may be a part of this buffer. */
  pushRange(source: DataView, start: number, end: number): void {
    if (end - start >= NATIVE_COPY_BYTES) {
      this.pushBytes(new Uint8Array(source.buffer, source.byteOffset + start, end - start));
      return;
    }
    this.reserve(end - start);
    const view = this.view;
    let to = this.length;
    let at = start;
    for (; at + 4 <= end; at += 4, to += 4) view.setInt32(to, source.getInt32(at, true), true);
    for (; at < end; at++, to++) view.setUint8(to, source.getUint8(at));
    this.length = to;
  }

  /** A view of what was written, good until the next write. */
  contents(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  /** Hands over what was written, and starts again with no memory. */
  take(): Buffer {
    const contents = this.contents();
    this.release();
    return contents;
  }

  release(): void {
    this.bytes = NO_BYTES;
    this.view = NO_VIEW;
    this.length = this.capacity = 0;
  }

  private grow(count: number): void {
    this.beforeGrowing?.(count);
    const capacity = Math.max(this.length + count, this.capacity * 2, 64);
    const bytes = this.pool && capacity >= POOLED_BYTES ? this.pool.take(capacity) : Buffer.allocUnsafeSlow(capacity);
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.view = viewOf(bytes);
    this.capacity = capacity;
  }
}
