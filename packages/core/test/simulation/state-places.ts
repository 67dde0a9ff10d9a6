// Where the simulated job's state is, and an operator who moves it about and often forgets where it went.

import { silentReporter } from '@pravega-stream-tools/base';
import { JobJournal } from '../../src/checkpoint/job-journal.ts';
import { FileLogStore } from '../../src/checkpoint/stores/file-log-store.ts';
import { moveState } from '../../src/engine/move-state.ts';
import { storageSeenBy } from './outputs.ts';

const HOME = '_state/job';
const PLACES = [HOME, '_a/job', '_b/job'];
const REFUSALS = ['state-moving', 'state-elsewhere', 'state-exists', 'no-state'];

export class StatePlaces {
  #believed = HOME;
  #isSettled = false;

  constructor(world, storage, moves) {
    this.world = world;
    this.storage = storage;
    this.moves = moves;
    if (moves) this.#believed = world.pick(PLACES);
  }

  storesFor(process) {
    const place = this.moves && !this.#isSettled && this.world.chance(0.2) ? this.world.pick(PLACES) : this.#believed;
    const storage = storageSeenBy(this.storage, process);
    return {
      logStore: new FileLogStore(storage, place),
      home: place === HOME ? undefined : new FileLogStore(storage, HOME),
    };
  }

  /** Whether a process may rightly end with this error. */
  excuses(error) {
    if (!this.moves || !REFUSALS.includes(error.code)) return false;
    this.world.note(error.code);
    return true;
  }

  async move(process) {
    const from = this.world.chance(0.8) ? this.#believed : this.world.pick(PLACES);
    const to = this.world.pick(PLACES.filter((place) => place !== from));
    try {
      if (await this.#move(storageSeenBy(this.storage, process), process.clock, from, to)) this.world.note('move');
      this.#believed = to;
    } catch (error) {
      if (!this.excuses(error)) throw error;
    }
  }

  /** Finishes whatever move was cut short, and goes by the signpost from then on. */
  async settle() {
    this.#isSettled = true;
    if (!this.moves) return;
    const recordIn = (place) => new JobJournal(new FileLogStore(this.storage, place)).read();
    const clock = { now: () => this.world.now };
    for (const from of [...PLACES, ...PLACES]) {
      for (const to of PLACES.filter((place) => place !== from)) {
        const job = await recordIn(from);
        if (!job?.move || job.phase === 'arriving') continue;
        await this.#move(this.storage, clock, from, to).then(
          () => this.world.note('move finished later'),
          (error) => this.excuses(error) || Promise.reject(error),
        );
      }
    }
    const home = await recordIn(HOME);
    const isAtHome = home && !['elsewhere', 'arriving'].includes(home.phase);
    if (isAtHome) this.#believed = HOME;
    for (const place of home && !isAtHome ? PLACES : []) {
      const job = await recordIn(place);
      if (job?.jobId === home.jobId && ['forming', 'retiring', 'active'].includes(job.phase)) this.#believed = place;
    }
  }

  #move(storage, clock, from, to) {
    const stores = new Map(PLACES.map((place) => [place, new FileLogStore(storage, place)]));
    const observe = () => silentReporter;
    return moveState({ from: stores.get(from), to: stores.get(to), home: stores.get(HOME), clock, observe });
  }
}
