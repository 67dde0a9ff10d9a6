import { setTimeout as sleep } from 'node:timers/promises';
import { JobError } from '@pravega-stream-tools/base';
import type { Bucket } from './bucket.ts';
import { hasStatus } from './s3-errors.ts';

/** A store that locks the key asks for one body at a time. This long after it asked for the first, that is sent. */
const SECOND_WRITER_WAIT_MS = 250;

/** Another instance spoils at most one round, and only by ending within it. */
const MAX_ROUNDS = 100;

const FLAWS = {
  ignored: 'does not honour If-None-Match',
  'not atomic': 'lets two overlapping writes with If-None-Match both succeed',
} as const;
type Flaw = keyof typeof FLAWS;

/** Runs one step of a probe, and repeats it for a few seconds after a passing failure. */
export type Check = <T>(attempt: () => Promise<T>) => Promise<T>;

/**
 * Gives the reason to refuse a store where not exactly one conditional write to a key wins.
 *
 * Another probe may take this one for crashed and delete its keys, which can make a sound store seem to have two
 * winners. But it deletes the witness first, so a flaw counts only if the witness is still there afterwards.
 */
export async function probeConditionalWrites(
  bucket: Bucket,
  check: Check,
  witness: string,
): Promise<JobError | undefined> {
  let races = 0;
  const newKey = (): string => `${witness}.${races++}`;
  let flaw: Flaw | undefined;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    await check(() => bucket.put(witness, Buffer.from('witness')));
    flaw = await findFlaw(bucket, check, newKey);
    const isUndisturbed = (await check(() => bucket.get(witness))) !== undefined;
    if (!flaw || isUndisturbed) break;
  }
  if (!flaw) return undefined;
  return new JobError(
    'no-conditional-writes',
    `${bucket.server} ${FLAWS[flaw]}, so the job's state would not be safe in ${bucket.location}. ` +
      'Keep the state on a disk, NFS or HDFS with --stateDir; the output can stay where it is.',
  );
}

async function findFlaw(bucket: Bucket, check: Check, newKey: () => string): Promise<Flaw | undefined> {
  try {
    // After a failure nobody knows who won, so each race has a new key.
    const { path, winners } = await check(() => race(bucket, newKey()));
    const [late] = await Promise.allSettled([check(() => bucket.put(path, Buffer.from('late'), { ifAbsent: true }))]);
    if (late.status === 'fulfilled') return 'ignored';
    if (!hasStatus(late.reason, 412)) throw late.reason;
    return winners > 1 ? 'not atomic' : undefined;
  } catch (error) {
    if (hasStatus(error, 501)) return 'ignored';
    throw error;
  }
}

/** Two conditional writes, with both sets of headers sent before either body. It fails unless one wins, or both. */
async function race(bucket: Bucket, path: string): Promise<{ path: string; winners: number }> {
  const hold = meetingPoint(() => bucket.head(`${path}-none`));
  const writes = ['first', 'other'].map((text) => bucket.put(path, Buffer.from(text), { ifAbsent: true, hold }));
  const failures = (await Promise.allSettled(writes)).flatMap((each) =>
    each.status === 'rejected' ? [each.reason] : [],
  );
  const winners = writes.length - failures.length;
  if (winners > 0 && failures.every((error) => hasStatus(error, 409, 412))) return { path, winners };
  throw failures.find((error) => !hasStatus(error, 412)) ?? failures[0];
}

/**
 * Holds two writers until the store has asked for both bodies. `roundTrip` then gives the headers time to get past any
 * proxy that asked on the store's behalf, and stretches the wait as much as the store is slow.
 */
function meetingPoint(roundTrip: () => Promise<unknown>): () => Promise<void> {
  let met: Promise<void> | undefined;
  const secondArrived = new AbortController();
  const meet = async (): Promise<void> => {
    await sleep(SECOND_WRITER_WAIT_MS, undefined, { signal: secondArrived.signal }).catch(() => {});
    await roundTrip().catch(() => {});
  };
  return () => {
    if (met) secondArrived.abort();
    met ??= meet();
    return met;
  };
}
