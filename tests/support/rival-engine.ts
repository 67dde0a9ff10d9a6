// Iceberg's Java library at work on a job's table.
import { waitFor } from '@pravega-stream-tools/testkit';

/** No feed has it. */
export const RIVAL_KEY = -1;

/** It lost a race: to a commit, to a compaction of the same files, or to an expiry of what it was reading. */
const LOST_RACE = /CommitFailedException|ValidationException|NotFoundException|NoSuchKeyException/;

export function rivalAt(java) {
  /** The sequence numbers of its rows. An append that failed may have been committed too. */
  const appended = [];
  let [appends, lastLoss] = [0, undefined];

  async function append() {
    const sequence = appends++;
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

  /** Appends, rewrites all files and expires all but one snapshot. True if it won each time. */
  const race = async () =>
    ![await wins(append), await wins(java.rewriteFiles), await wins(java.expire)].includes(false);

  return {
    appended,
    race,
    /** Leaves none of the snapshots and data files that the table has now. */
    eraseHistory: () => waitFor(() => `Java to win. Its last loss: ${lastLoss}`, race),
  };
}
