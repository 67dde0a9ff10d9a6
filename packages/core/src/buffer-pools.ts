import { BufferPool } from '@pravega-stream-tools/pravega';

const MAX_SPARE_BYTES = 12 * 1024 * 1024;

/** For what is read from files. */
export const inputBuffers = new BufferPool(MAX_SPARE_BYTES);
/** For what is written to files. It is apart, so that a writer that is handed a view of the input cannot recycle that. */
export const outputBuffers = new BufferPool(MAX_SPARE_BYTES);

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
