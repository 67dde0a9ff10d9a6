/** How much one sink may buffer. */
export interface MemoryShare {
  readonly bytes: number;
  claim(): void;
  giveBack(): void;
}

/** Memory divided among the sinks that are open, in proportion to their weights. */
export class MemoryPool {
  readonly #bytes: number;
  #claimedWeight = 0;

  constructor(bytes: number) {
    this.#bytes = bytes;
  }

  share(weight: number): MemoryShare {
    const pool = this;
    let claimed = 0;
    const setClaim = (next: number): void => {
      pool.#claimedWeight += next - claimed;
      claimed = next;
    };
    return {
      get bytes() {
        return (pool.#bytes * weight) / Math.max(weight, pool.#claimedWeight);
      },
      claim: () => setClaim(weight),
      giveBack: () => setClaim(0),
    };
  }
}
