/** What `keyOf` gives for a value that has a column, but does not fit it. */
export const MISFIT = -1;
/** For a value under an alias, where another key has filled the field. */
export const OUTRANKED = -2;
/** For a value whose key names no field, and has been reported. */
export const PASSED_OVER = -3;

const WORDS = 3;

/** The values of one event that no column took. `Owner` is the column that met each: for an unknown key, its record. */
export class Leftovers<Owner> {
  /** Lower it to forget those of a reading that has failed. */
  count = 0;
  private words = new Int32Array(16 * WORDS);
  private readonly owners: Owner[] = [];

  /** `key` is where the member of an unknown key begins, at its object's brace or the end of the value before. */
  add(owner: Owner, key: number, start: number, end: number): void {
    const at = this.count * WORDS;
    if (at === this.words.length) {
      const larger = new Int32Array(at * 2);
      larger.set(this.words);
      this.words = larger;
    }
    this.words[at] = key;
    this.words[at + 1] = start;
    this.words[at + 2] = end;
    this.owners[this.count++] = owner;
  }

  ownerOf(index: number): Owner {
    return this.owners[index]!;
  }

  /** An offset, or one of the three constants. */
  keyOf(index: number): number {
    return this.words[index * WORDS]!;
  }

  startOf(index: number): number {
    return this.words[index * WORDS + 1]!;
  }

  endOf(index: number): number {
    return this.words[index * WORDS + 2]!;
  }

  /** Forgets those that lie in a value which a later one has replaced. Those before `from` stay. */
  dropWithin(start: number, end: number, from: number): void {
    const { count } = this;
    this.count = from;
    for (let i = from; i < count; i++) {
      const at = this.startOf(i);
      if (at < start || at >= end) this.add(this.ownerOf(i), this.keyOf(i), at, this.endOf(i));
    }
  }

  /** Where each starts, in the order of the event. Repeated keys make them come in another. */
  sortedStarts(): Int32Array {
    const starts = new Int32Array(this.count);
    for (let i = 0; i < starts.length; i++) starts[i] = this.startOf(i);
    return starts.length > 1 ? starts.sort() : starts;
  }
}
