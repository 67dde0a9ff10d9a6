/** Bytes that wait until there are enough of them to send. */
export class PendingBytes {
  #pieces: Uint8Array[] = [];
  #length = 0;

  get length(): number {
    return this.#length;
  }

  add(bytes: Uint8Array): void {
    // A small view would keep its whole buffer alive, and `length` would understate the memory held.
    this.#pieces.push(bytes.length * 2 < bytes.buffer.byteLength ? new Uint8Array(bytes) : bytes);
    this.#length += bytes.length;
  }

  /** Removes and returns the first `length` bytes. */
  take(length = this.#length): Buffer {
    const taken = Buffer.concat(this.#pieces, length);
    let [whole, left] = [0, length];
    while (whole < this.#pieces.length && this.#pieces[whole]!.length <= left) left -= this.#pieces[whole++]!.length;
    const rest = this.#pieces.slice(whole);
    this.clear();
    for (const [index, piece] of rest.entries()) this.add(index === 0 ? piece.subarray(left) : piece);
    return taken;
  }

  clear(): void {
    this.#pieces = [];
    this.#length = 0;
  }
}
