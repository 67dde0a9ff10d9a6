/** Smaller buffers cost the garbage collector little, and are not pooled. */
const STEP_BYTES = 16 * 1024;

/**
 * Large buffers that are used again. V8 marks the whole heap after every few dozen megabytes of new buffers, which at
 * full speed costs more than reading them. Giving back is optional: what is not given back is collected as usual.
 */
export class BufferPool {
  readonly #maxSpareBytes: number;
  readonly #lent = new WeakSet<ArrayBufferLike>();
  /** The latest is last, and is the likeliest to be in the processor's cache. */
  readonly #spare: ArrayBufferLike[] = [];
  #spareBytes = 0;

  constructor(maxSpareBytes: number) {
    this.#maxSpareBytes = maxSpareBytes;
  }

  /** Exactly `length` bytes of any content, whose memory is that rounded up to 16 KiB, or up to a quarter more. */
  take(length: number): Buffer {
    if (length < STEP_BYTES || length > this.#maxSpareBytes) return Buffer.allocUnsafe(length);
    const size = Math.ceil(length / STEP_BYTES) * STEP_BYTES;
    const index = this.#spare.findLastIndex(({ byteLength }) => byteLength >= size && byteLength <= size * 1.25);
    const memory = index >= 0 ? this.#removeSpare(index) : Buffer.allocUnsafeSlow(size).buffer;
    this.#lent.add(memory);
    return Buffer.from(memory, 0, length);
  }

  /** `take` for words. */
  takeWords(count: number): Uint32Array {
    const { buffer, byteOffset } = this.take(count * 4);
    return new Uint32Array(buffer, byteOffset, count);
  }

  /** Whether `view` is a part of memory that was taken and not given back. Nothing else lies in that memory. */
  hasLent({ buffer: memory }: ArrayBufferView): boolean {
    return this.#lent.has(memory);
  }

  /** Takes back all the memory that `view` is a part of, so nobody may use any of it again. It ignores other memory. */
  giveBack({ buffer: memory }: ArrayBufferView): void {
    if (!this.#lent.delete(memory)) return;
    this.#spare.push(memory);
    this.#spareBytes += memory.byteLength;
    while (this.#spareBytes > this.#maxSpareBytes) this.#removeSpare(0);
  }

  /** A function that gives these back. A second call does nothing, since the memory may be somebody else's by then. */
  recyclerOf(...views: ArrayBufferView[]): () => void {
    return () => {
      for (const view of views.splice(0)) this.giveBack(view);
    };
  }

  #removeSpare(index: number): ArrayBufferLike {
    const [memory] = this.#spare.splice(index, 1);
    this.#spareBytes -= memory!.byteLength;
    return memory!;
  }
}

const MAX_SPARE_FILE_BYTES = 12 * 1024 * 1024;

/** For what is read from files. */
export const inputBuffers = new BufferPool(MAX_SPARE_FILE_BYTES);
/** For what is written to files. It is apart, so that a writer that is handed a view of the input cannot recycle that. */
export const outputBuffers = new BufferPool(MAX_SPARE_FILE_BYTES);

/** Copies the parts end to end into a buffer of the pool, and gives them back to it. */
export function joinInto(pool: BufferPool, parts: readonly Uint8Array[]): Buffer {
  const joined = pool.take(parts.reduce((sum, part) => sum + part.length, 0));
  let length = 0;
  for (const part of parts) {
    joined.set(part, length);
    length += part.length;
  }
  for (const part of parts) pool.giveBack(part);
  return joined;
}
