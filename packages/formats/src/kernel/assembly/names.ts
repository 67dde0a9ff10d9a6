import { allocate, copyBytes, hashBytes, sharedInBlock, sharedLength } from './bytes';

/** Events often have more keys than the schema names. A record learns this many short ones, to predict them too. */
const MAX_OTHER_KEYS = 64;
const MAX_OTHER_KEY_BYTES: usize = 47;
const MAX_SEPARATOR_BYTES: usize = 64;
/** A name is followed by its separator and, if it was learnt, by its text. */
const SEPARATOR_AT: usize = 32;
const NAME_BYTES: usize = SEPARATOR_AT + MAX_SEPARATOR_BYTES;
const OTHER_KEY_BYTES: usize = NAME_BYTES + MAX_OTHER_KEY_BYTES + 1;

/** Holds how many keys without a column the events of the last `readEvents` had. */
export const OTHER_KEYS = memory.data(4, 4);

@unmanaged
export class Name {
  text: usize;
  length: usize;
  /** The column that it names, if any. */
  column: usize;
  /** The key that came after this one last time. */
  follower: Name | null;
  /** The separator stood between this key's value and the follower's: a comma, the key, a colon and any space. */
  separatorLength: usize;

  @inline
  get separator(): usize {
    return changetype<usize>(this) + SEPARATOR_AT;
  }

  /** Whether the bytes at `at` are the separator. Those were checked when they were first seen. */
  @inline
  hasSeparatorAt(at: usize): bool {
    const separator = this.separator;
    const length = this.separatorLength;
    const shared = length <= 16 ? sharedInBlock(separator, at) : sharedLength(separator, at, length);
    // With no separator yet, the length wraps around.
    return shared > length - 1;
  }

  @inline
  expectNext(follower: Name, separator: usize, length: usize): void {
    if (length > MAX_SEPARATOR_BYTES) return;
    this.follower = follower;
    this.separatorLength = length;
    copyBytes(this.separator, separator, length);
  }
}

function newName(): Name {
  return changetype<Name>(allocate(NAME_BYTES));
}

/** A set of keys or symbols: a hash table with open addressing. */
@unmanaged
export class Names {
  slots: usize;
  bits: u32;
  /** Its follower is the key that came first last time, so its separator alone has no comma. */
  opening: Name;
  /** The key that came last in the last object, or `opening` if it had none. */
  last: Name;
  /** Stands for every key that could not be learnt. */
  stranger: Name;
  /** Room for other keys, each with its text after it. */
  spare: usize;
  spareEnd: usize;
  /** The host wants to see for itself an object with a key that it has not added, or one that has no field at all. */
  declinesOthers: bool;
  declinesFieldless: bool;

  @inline
  find(text: usize, length: usize): Name | null {
    return load<Name | null>(this.slotOf(text, length));
  }

  /** Adds a key that names no column, if there is room. */
  learn(text: usize, length: usize): Name {
    if (this.spare == this.spareEnd || length > MAX_OTHER_KEY_BYTES) return this.stranger;
    const name = changetype<Name>(this.spare);
    name.text = this.spare + NAME_BYTES;
    name.length = length;
    copyBytes(name.text, text, length);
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
  names.bits = 32 - clz(count * 8 + MAX_OTHER_KEYS * 4);
  names.spare = allocate(MAX_OTHER_KEYS * OTHER_KEY_BYTES);
  names.spareEnd = names.spare + MAX_OTHER_KEYS * OTHER_KEY_BYTES;
  names.slots = allocate(4 << names.bits);
  names.opening = newName();
  names.stranger = newName();
  return names;
}

export function watchNames(names: Names, declinesOthers: bool, declinesFieldless: bool): void {
  names.declinesOthers = declinesOthers;
  names.declinesFieldless = declinesFieldless;
}

/** Of equal names the first counts. There is room for 128 more than `newNames` was told of. */
export function addName(names: Names, text: usize, length: usize, column: usize): void {
  if (names.find(text, length)) return;
  const name = newName();
  name.text = text;
  name.length = length;
  name.column = column;
  store<Name>(names.slotOf(text, length), name);
}
