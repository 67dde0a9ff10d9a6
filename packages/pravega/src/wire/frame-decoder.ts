import { BufferPool } from '@pravega-stream-tools/base';
import { HEADER_BYTES } from './bytes.ts';

const MAX_FRAME_BYTES = 0xff_ffff;
/** Small frames and the start of large ones pass through a buffer of this size. */
const SCRATCH_BYTES = 16 * 1024;
/** Left free before a large payload, for the start of an event that the last read cut through. */
const HEADROOM_BYTES = 15 * 1024;

/** Where payloads are put. Whoever gets one owns it, and may give it back. */
export const payloadBuffers = new BufferPool(24 * 1024 * 1024);

function newPayload(length: number): Buffer {
  const headroom = length < SCRATCH_BYTES ? 0 : HEADROOM_BYTES;
  return payloadBuffers.take(headroom + length).subarray(headroom);
}

/**
 * Cuts a byte stream into frames, giving each payload a buffer of its own. The socket reads into `space()`, which for
 * most of a large payload is that very buffer, so the data is not copied again.
 */
export class FrameDecoder {
  readonly #onFrame: (type: number, payload: Buffer) => void;
  readonly #scratch = Buffer.allocUnsafe(SCRATCH_BYTES);
  readonly #header = Buffer.alloc(HEADER_BYTES);
  /** What is being filled: the header, or the payload that it announced. */
  #part: Buffer = this.#header;
  #filled = 0;

  constructor(onFrame: (type: number, payload: Buffer) => void) {
    this.#onFrame = onFrame;
  }

  /** Where the next bytes are to be put. */
  space(): Buffer {
    return this.#fillsInPlace() ? this.#part.subarray(this.#filled) : this.#scratch;
  }

  /** Takes note that `length` bytes were put at the start of `space()`. */
  received(length: number): void {
    if (this.#fillsInPlace()) {
      this.#advance(length);
      return;
    }
    for (let at = 0; at < length; ) {
      const copied = this.#scratch.copy(this.#part, this.#filled, at, length);
      at += copied;
      this.#advance(copied);
    }
  }

  #fillsInPlace(): boolean {
    return this.#part.length - this.#filled >= SCRATCH_BYTES;
  }

  #advance(length: number): void {
    this.#filled += length;
    while (this.#filled === this.#part.length) {
      this.#filled = 0;
      if (this.#part === this.#header) {
        const payloadBytes = this.#header.readUInt32BE(4);
        if (payloadBytes > MAX_FRAME_BYTES) throw new RangeError(`a reply claims to be ${payloadBytes} bytes long`);
        this.#part = newPayload(payloadBytes);
      } else {
        const payload = this.#part;
        this.#part = this.#header;
        this.#onFrame(this.#header.readInt32BE(0), payload);
      }
    }
  }
}
