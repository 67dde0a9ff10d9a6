import { setTimeout as sleep } from 'node:timers/promises';
import {
  assertOnceInOrder,
  BACK_ENDS,
  FEED_SCHEMA,
  flaky,
  killRepeatedly,
  newTestFolder,
  OBJECT_STORES,
  partFilesBySubtask,
  readParquet,
  readTextEvents,
  runToEnd,
  startFeed,
  startJob,
  usePravega,
} from '@pravega-stream-tools/testkit';
import { test, vi } from 'vitest';

const KILLS = 20;
const SEGMENTS_AFTER_LIFE = { 5: 4, 13: 1 };
const OUTAGE_IN_LIFE = 9;
const OUTAGE_MS = 30_000;
const CHECKPOINT_MS = 200;
/** Frequent listings would cost more than the job does, most of all on a busy machine where a start takes long. */
const LISTING_PAUSE_MS = 200;

const pravega = await usePravega();

const JOBS = {
  'stream-to-file': { flags: {}, read: readTextEvents },
  'stream-to-parquet': { flags: { avroSchema: FEED_SCHEMA }, read: readParquet },
};

const cases = [
  ...['s3', 'hdfs', ...OBJECT_STORES].map((backEnd) => ({ backEnd, network: 'faulty' })),
  ...[...BACK_ENDS, ...OBJECT_STORES].map((backEnd) => ({ backEnd, network: 'sound' })),
].flatMap((each) => Object.keys(JOBS).map((command) => ({ ...each, command })));

// Enough to fill the waits for outages to end, and few enough that two cores start a job in good time.
vi.setConfig({ testTimeout: 900_000, maxConcurrency: 10 });

test.concurrent.for(cases)(
  `$command to $backEnd, network $network, survives ${KILLS} kills while the stream scales from 2 to 4 to 1`,
  async ({ command, backEnd, network }, { expect, onTestFinished }) => {
    const folder = await newTestFolder(backEnd);
    onTestFinished(folder.close);
    const route = network === 'faulty' ? await folder.proxied() : folder;
    const faults = flaky(25, command.length);
    route.proxy?.intercept(faults);
    const feed = await startFeed(pravega.controllerUri, { segments: 2, tickMs: 150 });
    onTestFinished(() => feed.stop());

    const flags = {
      ...feed.flags,
      ...route.flags,
      ...JOBS[command].flags,
      output: route.address,
      bucketFormat: "'all'",
      checkpointIntervalMs: CHECKPOINT_MS,
    };
    const storage = await folder.open();
    let listingMs = 0;
    async function progress() {
      await sleep(Math.max(LISTING_PAUSE_MS, 3 * listingMs));
      const started = Date.now();
      let files = 0;
      for await (const _ of storage.list('all')) files++;
      listingMs = Math.min(Date.now() - started, 500);
      return files;
    }
    async function survivesOutage(job) {
      route.proxy.refuse();
      await sleep(OUTAGE_MS);
      const before = await progress();
      route.proxy.resume();
      await job.waitFor('progress after the outage', async () => (await progress()) > before);
      expect(job.stderr).toMatch(/no answer from .*Retrying/);
    }

    await killRepeatedly({
      kills: KILLS,
      start: () => startJob(command, flags),
      progress,
      spreadMs: 1.5 * CHECKPOINT_MS,
      async during(life, job) {
        if (life in SEGMENTS_AFTER_LIFE) await feed.scaleTo(SEGMENTS_AFTER_LIFE[life]);
        if (life === OUTAGE_IN_LIFE && route.proxy) await survivesOutage(job);
      },
    });
    const written = await feed.stop();
    await runToEnd(command, { ...flags, 'input-endAtTail': true });

    const [files, ...otherSubtasks] = await partFilesBySubtask(await folder.download());
    assertOnceInOrder(written, await JOBS[command].read(files));
    expect(otherSubtasks).toEqual([]);
    expect(await folder.leftovers()).toEqual([]);
    if (route.proxy) expect(Math.min(...Object.values(faults.injected))).toBeGreaterThan(0);
  },
);
