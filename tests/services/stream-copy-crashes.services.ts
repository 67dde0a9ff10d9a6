import { eventsOf, PravegaClient } from '@pravega-stream-tools/pravega';
import {
  assertOnceInOrder,
  killRepeatedly,
  runToEnd,
  startFeed,
  startJob,
  uniqueScope,
  usePravega,
  waitFor,
} from '@pravega-stream-tools/testkit';
import { afterAll, expect, test } from 'vitest';

const [source, target] = await Promise.all([usePravega(), usePravega('second')]);
const client = new PravegaClient({ controller: target.controllerUri });
afterAll(() => client.close());

const LEASE_MS = 10_000;
const DOWNTIME_MS = 15_000;
const REPLAY = /events again: transaction .* expired/;

async function readJson(name) {
  const stream = client.stream(String(name));
  const events = [];
  for await (const batch of stream.read({ to: await stream.tailCut() })) events.push(...eventsOf(batch));
  return events.map((event) => JSON.parse(event));
}

/** Waits for the downtime by the server's own timers, which may run late on a busy machine. */
async function stayDown() {
  const clock = client.stream(`${uniqueScope()}/clock`);
  await clock.ensure();
  const timer = await clock.beginTransaction({ leaseMs: DOWNTIME_MS });
  await waitFor('the downtime to pass', async () => (await timer.status()) !== 'open');
}

/** Runs a job until its `nth` commit call, which comes between Record and Publish, and kills it there. */
async function killAtCommit(name, flags, { nth, reachesServer }) {
  const proxy = await target.proxy();
  const job = startJob(name, { ...flags, 'output-controller': proxy.controllerUri });
  let calls = 0;
  proxy.intercept('commitTransaction', async (forward) => {
    if (++calls < nth) return 'pass';
    if (reachesServer) await forward();
    await job.kill();
    return 'fail';
  });
  const { signal, stderr } = await job.exited;
  await proxy.close();
  expect(signal, stderr).toBe('SIGKILL');
}

async function copyOfFeed() {
  const feed = await startFeed(source.controllerUri);
  const output = client.stream(feed.stream);
  // The same name on another cluster is another stream.
  const flags = {
    'input-controller': source.controllerUri,
    'input-stream': feed.stream,
    'output-controller': target.controllerUri,
    'output-stream': feed.stream,
    routingKeyFieldNames: 'key',
    checkpointIntervalMs: 200,
  };
  return { feed, output, flags, bounded: { ...flags, 'input-endAtTail': true } };
}

test.concurrent('a copy between two servers survives 20 kills while both streams scale', async () => {
  const { feed, output, flags, bounded } = await copyOfFeed();
  await output.ensure();
  const scalings = { 2: [0, 3], 5: [4, 0], 8: [1, 5], 12: [0, 1], 14: [3, 0], 17: [2, 4] };
  const storedBytes = async () => {
    const ids = await output.segmentsBetween(await output.headCut());
    const lengths = await Promise.all(ids.map(async (id) => Number((await output.segmentInfo(id)).length)));
    return lengths.reduce((sum, length) => sum + length);
  };
  await killRepeatedly({
    kills: 20,
    start: () => startJob('stream-to-stream', flags),
    progress: storedBytes,
    spreadMs: 400,
    async during(life) {
      const [inputSegments, outputSegments] = scalings[life] ?? [];
      await Promise.all([
        inputSegments && feed.scaleTo(inputSegments),
        outputSegments &&
          runToEnd(['stream', 'scale', feed.stream], { controller: target.controllerUri, segments: outputSegments }),
      ]);
    },
  });
  const written = await feed.stop();
  await runToEnd('stream-to-stream', bounded);
  assertOnceInOrder(
    written,
    (await target.java.read(feed.stream)).map(({ data }) => JSON.parse(data)),
  );
  expect(await output.currentSegments()).toHaveLength(4);
}, 600_000);

test.concurrent('a copy replays a transaction that expired between Record and Publish', async () => {
  const { feed, output, flags, bounded } = await copyOfFeed();
  // A replay must also take back what deduplication learnt from the lost events.
  const more = { transactionLeaseMs: LEASE_MS, keyFieldNames: 'key', counterFieldName: 'sequence' };
  await killAtCommit('stream-to-stream', { ...flags, ...more }, { nth: 3, reachesServer: false });
  const written = await feed.stop();
  await stayDown();
  expect((await runToEnd('stream-to-stream', { ...bounded, ...more })).stderr).toMatch(REPLAY);
  assertOnceInOrder(written, await readJson(output));
});

test.concurrent('the generator replays a transaction that expired between Record and Publish', async () => {
  const stream = `${uniqueScope()}/sensors`;
  const flags = { 'output-stream': stream, numSensors: 3, numEvents: 2000, transactionLeaseMs: LEASE_MS };
  const paced = { ...flags, eventsPerSec: 20, checkpointIntervalMs: 200, minNumSegments: 2 };
  await killAtCommit('sample-data-generator', paced, { nth: 3, reachesServer: false });
  await stayDown();
  const { stderr } = await runToEnd('sample-data-generator', {
    ...flags,
    eventsPerSec: 0,
    controller: target.controllerUri,
  });
  expect(stderr).toMatch(REPLAY);
  const events = await readJson(stream);
  const numbersOf = (id) => events.filter(({ sensorId }) => sensorId === id).map(({ eventNumber }) => eventNumber);
  expect([0, 1, 2].map(numbersOf)).toEqual(Array(3).fill(Array.from({ length: 2000 }, (_, n) => n)));
});

test.concurrent('dead letters whose transaction expired are replayed without repeating the copied events', async () => {
  const scope = uniqueScope();
  await runToEnd(
    ['stream', 'write', `${scope}/in`],
    { controller: source.controllerUri },
    { stdin: '{"k":1}\nbad\n{"k":2}' },
  );
  const flags = {
    scope,
    'input-controller': source.controllerUri,
    'input-stream': 'in',
    'input-endAtTail': true,
    'output-stream': 'out',
    routingKeyFieldNames: 'k',
    transactionLeaseMs: LEASE_MS,
  };
  await killAtCommit('stream-to-stream', flags, { nth: 2, reachesServer: false });
  await stayDown();
  expect((await runToEnd('stream-to-stream', { ...flags, controller: target.controllerUri })).stderr).toMatch(REPLAY);
  expect(await readJson(`${scope}/out`)).toEqual([{ k: 1 }, { k: 2 }]);
  expect(await readJson(`${scope}/out-dead-letters`)).toMatchObject([{ eventBase64: btoa('bad') }]);
});

test.concurrent.for([
  { choice: 'skip', reachesServer: true },
  { choice: 'replay', reachesServer: false },
])('a forgotten transaction stops the copy until the operator chooses to $choice', async (each, { onTestFinished }) => {
  const { feed, output, flags, bounded } = await copyOfFeed();
  await killAtCommit('stream-to-stream', flags, { nth: 2, reachesServer: each.reachesServer });
  const written = await feed.stop();

  // A controller takes a day to forget, so the proxy gives its answers for the first commit of each run.
  const proxy = await target.proxy();
  onTestFinished(() => proxy.close());
  const [FAILURE, UNKNOWN] = [Uint8Array.of(0x08, 1), Uint8Array.of()];
  const run = (onUnknownOutcome?) => {
    for (const [method, reply] of Object.entries({ commitTransaction: FAILURE, checkTransactionState: UNKNOWN })) {
      const undo = proxy.intercept(method, () => {
        undo();
        return reply;
      });
    }
    return startJob('stream-to-stream', { ...bounded, 'output-controller': proxy.controllerUri, onUnknownOutcome })
      .exited;
  };
  expect(await run()).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/--onUnknownOutcome replay.*--onUnknownOutcome skip/),
  });
  expect(await run(each.choice)).toMatchObject({ code: 0 });
  assertOnceInOrder(written, await readJson(output));
});
