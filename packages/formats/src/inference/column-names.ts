const NAME = /^[\p{L}_][\p{L}\p{M}\p{Nd}_]*$/u;
const ASCII = /^[ -~]*$/;

/** Query engines take names that differ only in case, or in how an accent is encoded, for one. */
export function folded(name: string): string {
  return name.normalize('NFC').toUpperCase().toLowerCase();
}

/** Latin letters lose their accents, which makes a name that every Avro library takes. Other scripts stay as they are. */
function nameLike(key: string): string {
  const plain = key.normalize('NFD').replace(/\p{M}/gu, '');
  const name = (ASCII.test(plain) ? plain : key).replace(/[^\p{L}\p{M}\p{Nd}_]/gu, '_');
  return NAME.test(name) ? name : `_${name}`;
}

/** The names in one record, or of one schema's types. */
export class Names {
  private readonly taken: Set<string>;

  constructor(taken: Iterable<string> = []) {
    this.taken = new Set([...taken].map(folded));
  }

  /** A free name like `wanted`. */
  take(wanted: string): string {
    const base = nameLike(wanted);
    let name = base;
    for (let n = 2; this.taken.has(folded(name)); n++) name = `${base}_${n}`;
    this.taken.add(folded(name));
    return name;
  }

  /** A name for each, in order. Those that are free names as they stand choose first. */
  takeAll(wanted: readonly string[]): string[] {
    const kept = wanted.map((each) =>
      nameLike(each) === each && !this.taken.has(folded(each)) ? this.take(each) : undefined,
    );
    return wanted.map((each, index) => kept[index] ?? this.take(each));
  }
}
