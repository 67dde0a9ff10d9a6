// Virtual time, seeded chance, and processes that can crash or freeze at any call.

/** Mulberry32. */
function seededRandom(seed) {
  let state = seed >>> 0;
  return () => {
    state = (state + 0x6d2b79f5) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

const forever = () => new Promise(() => {});

export class World {
  now = 0;
  /** How often each kind of trouble happened, so that a test can tell that the schedules are not tame. */
  happened = {};
  /** Latest first. */
  #timers = [];

  constructor(seed) {
    this.random = seededRandom(seed);
  }

  chance = (probability) => this.random() < probability;
  below = (limit) => Math.floor(this.random() * limit);
  pick = (items) => items[this.below(items.length)];

  note(what) {
    this.happened[what] = (this.happened[what] ?? 0) + 1;
  }

  after(ms, action) {
    const timer = { at: this.now + ms, action };
    this.#timers.splice(this.#timers.findLastIndex(({ at }) => at > timer.at) + 1, 0, timer);
    return timer;
  }

  /** Fires timers in order, letting every promise settle between two of them. */
  async runUntil(isDone, deadline) {
    for (;;) {
      await new Promise(setImmediate);
      while (this.#timers.at(-1)?.cancelled) this.#timers.pop();
      if (isDone()) return true;
      if (!(this.#timers.at(-1)?.at <= deadline)) return false;
      const { at, action } = this.#timers.pop();
      this.now = at;
      action();
    }
  }
}

export class SimulatedProcess {
  dead = false;
  frozenUntil = 0;
  stop = new AbortController();

  /** `faults` holds the chance of a crash, a freeze and a lost reply at each step. */
  constructor(world, faults) {
    this.world = world;
    this.faults = faults;
    this.clock = { now: () => world.now, random: world.random, sleep: (ms, signal) => this.sleep(ms, signal) };
  }

  async sleep(ms, signal?) {
    if (ms > 0 && !signal?.aborted) {
      await new Promise((resolve) => {
        const wake = () => {
          timer.cancelled = true;
          signal?.removeEventListener('abort', wake);
          resolve();
        };
        const timer = this.world.after(ms, wake);
        signal?.addEventListener('abort', wake);
      });
    }
    await this.#alive();
  }

  freeze(ms) {
    this.world.note('freeze');
    this.frozenUntil = this.world.now + ms;
  }

  /** A moment at which anything may happen to the process. */
  async step(where) {
    const { world, faults } = this;
    if (this.dead) return forever();
    if (world.chance(faults.crash)) {
      world.note(`crash ${where}`);
      this.dead = true;
    } else if (world.chance(faults.freeze)) this.freeze(world.below(6000));
    await this.sleep(world.chance(0.08) ? 1 + world.below(40) : 0);
  }

  /** A call to a server. When its reply is lost, a repeatable call is made again, as the real clients do. */
  async call(name, act, { repeatable = true } = {}) {
    await this.step(`before ${name}`);
    let result = await act();
    if (repeatable && this.world.chance(this.faults.lostReply)) {
      this.world.note('lost reply');
      await this.sleep(1 + this.world.below(1500));
      result = await act();
    }
    await this.step(`after ${name}`);
    return result;
  }

  async #alive() {
    while (!this.dead && this.frozenUntil > this.world.now) {
      await new Promise((resolve) => this.world.after(this.frozenUntil - this.world.now, resolve));
    }
    if (this.dead) await forever();
  }
}
