// A stream whose segments split, merge and roll as Pravega's do.

export const KEYS = 6;

export class SimulatedStream {
  #segments = new Map();
  #epoch = 0;
  #nextNumber = 0;
  #waiters = [];

  constructor(world) {
    this.world = world;
    const middle = world.below(KEYS);
    this.#active = middle === 0 ? [this.#create(0, KEYS)] : [this.#create(0, middle), this.#create(middle, KEYS)];
    this.head = new Map(this.#active.map(({ id }) => [id, 0n]));
  }

  #active;

  append(key, text) {
    this.#active.find(({ from, to }) => from <= key && key < to).events.push(text);
    this.#wake();
  }

  /** Replaces some neighbouring segments by others that cover the same keys. */
  scale() {
    const { world } = this;
    const first = world.below(this.#active.length);
    const sealed = this.#active.slice(first, first + 1 + world.below(3));
    const [from, to] = [sealed[0].from, sealed.at(-1).to];
    this.#epoch++;
    let created = [];
    if (world.chance(0.15)) {
      created = sealed.map((old) => this.#create(old.from, old.to, Number.parseInt(old.id, 10)));
    } else {
      for (let start = from, end = from + 1; end <= to; end++) {
        if (end < to && world.chance(0.6)) continue;
        created.push(this.#create(start, end));
        start = end;
      }
    }
    const overlap = (a, b) => a.from < b.to && b.from < a.to;
    for (const old of sealed) {
      old.successors = created
        .filter((next) => overlap(old, next))
        .map((next) => ({
          segment: next.id,
          predecessors: sealed.filter((each) => overlap(each, next)).map(({ id }) => id),
        }));
    }
    this.#active.splice(first, sealed.length, ...created);
    world.note('scale');
    this.#wake();
  }

  /** The stream as one process sees it. */
  seenBy(process) {
    const ask =
      (answer) =>
      async (...args) => {
        await process.step('asking the stream');
        return answer(...args);
      };
    const bytesOf = (id) => Buffer.from(this.#segments.get(id).events.join(''));
    return {
      name: 'simulated/stream',
      connect: async () => {},
      head: ask(() => this.head),
      tail: ask(() => new Map(this.#active.map(({ id }) => [id, BigInt(bytesOf(id).length)]))),
      activeSegments: ask(() => this.#active.map(({ id }) => id)),
      successors: ask((id) => this.#segments.get(id).successors ?? []),
      extent: ask((id) => ({
        start: 0n,
        end: BigInt(bytesOf(id).length),
        sealed: !!this.#segments.get(id).successors,
      })),
      bytesAt: ask((id, offset, length) => bytesOf(id).subarray(Number(offset), Number(offset) + length)),
      read: (id, range) => this.#read(process, this.#segments.get(id), range),
    };
  }

  async *#read(process, segment, { from, to, signal }) {
    let [index, offset] = [0, 0];
    while (offset < from) offset += segment.events[index++].length;
    while (to === undefined || offset < to) {
      await process.step('reading');
      signal.throwIfAborted();
      if (index === segment.events.length) {
        if (segment.successors) return;
        await new Promise((resolve) => this.#waiters.push(resolve));
        continue;
      }
      const [base, starts, ends, events] = [offset, [], [], []];
      do {
        starts.push(offset - base);
        events.push(segment.events[index]);
        offset += segment.events[index++].length;
        ends.push(offset - base);
      } while (index < segment.events.length && !(offset >= to) && this.world.chance(0.7));
      const batch = {
        bytes: Buffer.from(events.join('')),
        starts: Uint32Array.from(starts),
        ends: Uint32Array.from(ends),
        count: events.length,
        locate: (i) => `${segment.id}@${base + starts[i]}`,
      };
      yield { batch, endOffset: BigInt(offset) };
    }
  }

  #create(from, to, number = this.#nextNumber++) {
    const segment = { id: `${number}.${this.#epoch}`, from, to, events: [] };
    this.#segments.set(segment.id, segment);
    return segment;
  }

  #wake() {
    for (const wake of this.#waiters.splice(0)) wake();
  }
}
