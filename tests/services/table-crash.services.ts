import {
  assertOnceInOrder,
  FEED_SCHEMA,
  killRepeatedly,
  runToEnd,
  startFeed,
  startJob,
  usePravega,
} from '@pravega-stream-tools/testkit';
import { test, vi } from 'vitest';
import { gatedTable } from '../support/commit-gate.ts';
import { RIVAL_KEY, rivalAt } from '../support/rival-engine.ts';

const KILLS = 20;
const PARALLELISM = 3;
const CHECKPOINT_MS = 500;
/** The lives that are killed while a commit is under way, and whether it has taken effect by then. */
const HELD_IN_LIFE = { 2: 'before', 5: 'after', 10: 'before', 13: 'after', 17: 'after' };
/** More than the versions of its metadata that a table keeps, so a frozen instance finds its number free. */
const COMMITS_WHILE_FROZEN = 30;
/** Upkeep stages as generation 0, and clears up after a killed run only hours later. */
const STAGED_BY_A_SUBTASK = /^_staging\/[^-]+-[1-9]/;

const pravega = await usePravega();

vi.setConfig({ testTimeout: 900_000, maxConcurrency: 2 });

const checkpointsOf = (job) => job.stderr.match(/Checkpoint of [1-9]\d* events published/g)?.length ?? 0;

test.concurrent.for([
  { backEnd: 's3', catalog: 'a REST catalog' },
  { backEnd: 's3', catalog: 'no catalog' },
  { backEnd: 'local', catalog: 'a REST catalog' },
  { backEnd: 'local', catalog: 'no catalog' },
])(
  `a table on $backEnd with $catalog survives ${KILLS} kills, lost replies and a frozen instance, beside Java`,
  async ({ backEnd, catalog }, { expect, onTestFinished }) => {
    const { gate, folder, table, env, ...route } = await gatedTable(backEnd, catalog !== 'no catalog', onTestFinished);
    const feed = await startFeed(pravega.controllerUri, { segments: PARALLELISM, tickMs: CHECKPOINT_MS });
    onTestFinished(() => feed.stop());
    const flags = {
      ...feed.flags,
      ...route.flags,
      avroSchema: FEED_SCHEMA,
      // Each file on S3 takes several requests, which add up on a small machine.
      'iceberg.partitionBy': backEnd === 'local' ? 'bucket(2,key)' : undefined,
      parallelism: PARALLELISM,
      checkpointIntervalMs: CHECKPOINT_MS,
      logLevel: 'debug',
    };
    const jobs = [];
    onTestFinished(() => Promise.all(jobs.map((job) => job.kill())));
    const start = (more) => jobs[jobs.push(startJob('stream-to-parquet', { ...flags, ...more }, { env })) - 1];
    // With no upkeep, the commit that is held is a checkpoint's.
    const startToHold = () => start({ 'iceberg.maintain': false });
    async function holdCommit(job, moment) {
      const hold = gate.hold(moment);
      await job.waitFor(`a commit to hold ${moment} it takes effect`, () => hold.waiting > 0);
      hold.close();
      return hold;
    }

    const rival = rivalAt(table.java);
    let held;
    await killRepeatedly({
      kills: KILLS,
      async start(life) {
        // Only the table's mark can now tell whether the held commit was made.
        if (held) await rival.eraseHistory();
        return life in HELD_IN_LIFE ? startToHold() : start();
      },
      progress: () => jobs.reduce((sum, job) => sum + checkpointsOf(job), 0),
      spreadMs: 1.5 * CHECKPOINT_MS,
      async during(life, job) {
        // A dead instance's request reaches the server late.
        held?.release();
        if (life % 4 === 0) await rival.race();
        held = life in HELD_IN_LIFE ? await holdCommit(job, HELD_IN_LIFE[life]) : undefined;
      },
    });

    const frozen = startToHold();
    await frozen.waitFor('a checkpoint', () => checkpointsOf(frozen) > 0);
    const late = await holdCommit(frozen, 'before');
    frozen.signal('SIGSTOP');
    const successor = start();
    for (let commits = 0; commits <= COMMITS_WHILE_FROZEN; commits += COMMITS_WHILE_FROZEN / 3) {
      await successor.waitFor('more commits', () => checkpointsOf(successor) > commits);
      await rival.race();
    }
    const stopped = await successor.stop();
    expect(stopped.code, stopped.stderr).toBe(0);
    await rival.eraseHistory();
    late.release();
    frozen.signal('SIGCONT');
    expect((await frozen.exited).code, frozen.stderr).toBe(3);

    const written = await feed.stop();
    await runToEnd('stream-to-parquet', { ...flags, 'input-endAtTail': true }, { env });

    for (const reader of ['java', 'pyiceberg']) {
      const rows = (await table.read(reader)).sort((a, b) => a.sequence - b.sequence);
      assertOnceInOrder(
        written,
        rows.filter(({ key }) => key !== RIVAL_KEY),
      );
      const rivals = rows.filter(({ key }) => key === RIVAL_KEY).map(({ sequence }) => sequence);
      expect(rivals, reader).toEqual([...new Set(rivals)]);
      expect(rivals, reader).toEqual(expect.arrayContaining(rival.appended));
    }
    const { properties } = JSON.parse(await table.java.metadata());
    const marks = Object.keys(properties).filter((key) => key.startsWith('pravega-stream-tools.commit.'));
    expect(marks).toHaveLength(PARALLELISM);
    expect(gate.lostReplies).toBeGreaterThan(0);
    expect(properties).toHaveProperty(['pravega-stream-tools.upkeep.last-round']);
    expect(jobs.flatMap((job) => job.logs).filter(({ code }) => code === 'upkeep-failed')).toEqual([]);
    expect((await folder.leftovers()).filter((path) => STAGED_BY_A_SUBTASK.test(path))).toEqual([]);
  },
);
