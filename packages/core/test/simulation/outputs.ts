// The servers that the simulated job writes to, as one process sees them.

import { eventAt, JobError } from '@pravega-stream-tools/base';

/** Puts a step around every call, and between the files of one publish. */
export function storageSeenBy(storage, process) {
  const call =
    (name) =>
    (...args) =>
      process.call(name, () => storage[name](...args));
  return {
    location: storage.location,
    canRetarget: storage.canRetarget,
    connect: async () => {},
    async *list(...args) {
      yield* await process.call('list', async () => {
        const files = [];
        for await (const file of storage.list(...args)) files.push(file);
        return files;
      });
    },
    stat: call('stat'),
    read: call('read'),
    async *readRange(path, start, end) {
      yield (await call('read')(path)).subarray(start, end);
    },
    createExclusive: call('createExclusive'),
    overwrite: call('overwrite'),
    delete: call('delete'),
    release: call('release'),
    removeStale: call('removeStale'),
    stage: (...args) => process.call('stage', () => storage.stage(...args), { repeatable: false }),
    async publish(files) {
      const outcomes = [];
      for (const file of files) {
        const publish = () => {
          storage.beforePublish?.(file);
          return storage.publish([file]);
        };
        outcomes.push(...(await process.call('publish', publish)));
      }
      return outcomes;
    },
  };
}

/** A stream with transactions, which expire now and then. */
export class TransactionalOutput {
  committed = [];
  #transactions = [];

  constructor(world) {
    this.world = world;
  }

  expireOpenTransactions() {
    for (const transaction of this.#transactions) {
      if (transaction.state === 'open' && this.world.chance(0.7)) transaction.state = 'aborted';
    }
  }

  sinkFor(process, name) {
    let open: number | undefined;
    return {
      name,
      open: async () => {},
      write: async (batch) => {
        open ??= await process.call('begin', () => this.#transactions.push({ state: 'open', events: [] }) - 1);
        const transaction = this.#transactions[open];
        if (transaction.state !== 'open') throw new JobError('expired', 'It expired.', { retryable: true });
        for (let i = 0; i < batch.count; i++) transaction.events.push(eventAt(batch, i).toString());
      },
      prepare: async () => {
        const id = open;
        open = undefined;
        return id;
      },
      publish: (id) => process.call('commit', () => this.#commit(this.#transactions[id])),
      close: async () => {},
    };
  }

  #commit(transaction) {
    if (transaction.state === 'aborted') {
      this.world.note('recorded transaction lost');
      return { outcome: 'lost', reason: 'It expired.' };
    }
    if (transaction.state === 'open') this.committed.push(...transaction.events);
    transaction.state = 'committed';
    return { outcome: 'published' };
  }
}
