import { allocate, copyBytes, hashBytes, sharedLength } from './bytes';

/** Events often have more keys than the schema names. A record learns this many short ones, to predict them too. */
const MAX_OTHER_KEYS = 64;
const MAX_OTHER_KEY_BYTES: usize = 47;
const OTHER_KEY_BYTES = 64;

@unmanaged
export class Name {
  /** A quote follows the text. */
  text: usize;
  length: usize;
  /** The column that it names, if any. */
  column: usize;
  /** The key that came after this one last time. */
  follower: Name | null;
}

/** A set of keys or symbols: a hash table with open addressing. */
@unmanaged
export class Names {
  slots: usize;
  bits: u32;
  /** Its follower is the key that came first last time. */
  opening: Name;
  /** Room for other keys, each with its text after it. */
  spare: usize;
  spareEnd: usize;

  @inline
  find(text: usize, length: usize): Name | null {
    return load<Name | null>(this.slotOf(text, length));
  }

  /** Adds a key that names no column, if there is room. A quote follows `text`. */
  learn(text: usize, length: usize): Name | null {
    if (this.spare == this.spareEnd || length > MAX_OTHER_KEY_BYTES) return null;
    const name = changetype<Name>(this.spare);
    name.text = this.spare + offsetof<Name>();
    name.length = length;
    copyBytes(name.text, text, length + 1);
    store<Name>(this.slotOf(text, length), name);
    this.spare += OTHER_KEY_BYTES;
    return name;
  }

  /** The slot that holds a name, or the empty one where it would go. */
  @inline
  slotOf(text: usize, length: usize): usize {
    let index = <usize>(hashBytes(text, length, 0) >> (64 - this.bits));
    while (true) {
      const name = load<Name | null>(this.slots + index * 4);
      if (!name || (name.length == length && sharedLength(name.text, text, length) >= length)) break;
      index = (index + 1) & ((1 << this.bits) - 1);
    }
    return this.slots + index * 4;
  }
}

export function newNames(count: u32): Names {
  const names = changetype<Names>(allocate(offsetof<Names>()));
  names.bits = 32 - clz(count * 8 + MAX_OTHER_KEYS * 2);
  names.spare = allocate(MAX_OTHER_KEYS * OTHER_KEY_BYTES);
  names.spareEnd = names.spare + MAX_OTHER_KEYS * OTHER_KEY_BYTES;
  names.slots = allocate(4 << names.bits);
  names.opening = changetype<Name>(allocate(offsetof<Name>()));
  return names;
}

/** Of equal names the first counts. */
export function addName(names: Names, text: usize, length: usize, column: usize): void {
  if (names.find(text, length)) return;
  const name = changetype<Name>(allocate(offsetof<Name>()));
  name.text = text;
  name.length = length;
  name.column = column;
  store<Name>(names.slotOf(text, length), name);
}
