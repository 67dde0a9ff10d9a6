// Iceberg's Java library at work on a job's table: it appends, rewrites all files and expires all but one snapshot.
import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '@pravega-stream-tools/testkit';

/** No feed has it. */
export const RIVAL_KEY = -1;
const PAUSE_MS = 1_000;

/** It lost a race: to a commit, to a compaction of the same files, or to an expiry of what it was reading. */
const LOST_RACE = /CommitFailedException|ValidationException|NotFoundException|NoSuchKeyException/;

export function startRival(java) {
  /** The sequence numbers of its rows. An append that failed may have been committed too. */
  const appended = [];
  const rounds = { begun: 0, lastWon: 0, awaited: 0 };
  let [isStopping, lastLoss, failure] = [false, undefined, undefined];

  async function append() {
    const sequence = rounds.begun;
    await java.append([{ key: RIVAL_KEY, sequence, data: 'java' }]);
    appended.push(sequence);
  }

  async function wins(step) {
    try {
      await step();
      return true;
    } catch (error) {
      if (!LOST_RACE.test(error.message)) throw error;
      lastLoss = error.message;
      return false;
    }
  }

  async function work() {
    while (!isStopping) {
      const round = ++rounds.begun;
      const outcomes = [await wins(append), await wins(java.rewriteFiles), await wins(java.expire)];
      if (!outcomes.includes(false)) rounds.lastWon = round;
      if (rounds.lastWon >= rounds.awaited) await sleep(PAUSE_MS);
    }
  }
  const working = work().catch((error) => {
    failure = error;
  });

  return {
    appended,
    /** Waits until no snapshot and no data file that the table has now is left. */
    async erasesHistory() {
      rounds.awaited = rounds.begun + 1;
      await waitFor(
        () => `Java to win a round. Its last loss: ${lastLoss}`,
        () => failure || rounds.lastWon >= rounds.awaited,
      );
      if (failure) throw failure;
    },
    async stop() {
      isStopping = true;
      await working;
      if (failure) throw failure;
    },
  };
}
