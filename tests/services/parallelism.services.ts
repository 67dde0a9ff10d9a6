import { setTimeout as sleep } from 'node:timers/promises';
import { eventsOf, PravegaClient } from '@pravega-stream-tools/pravega';
import {
  assertOnceInOrder,
  newTestFolder,
  partFilesBySubtask,
  readTextEvents,
  runToEnd,
  startFeed,
  startJob,
  usePravega,
} from '@pravega-stream-tools/testkit';
import { afterAll, expect, test } from 'vitest';

const pravega = await usePravega();
const client = new PravegaClient({ controller: pravega.controllerUri });
afterAll(() => client.close());

async function toFolder(backEnd) {
  const folder = await newTestFolder(backEnd);
  return {
    kind: 'stream-to-file',
    flags: { ...folder.flags, output: folder.address },
    read: async () => Promise.all((await partFilesBySubtask(await folder.download())).map(readTextEvents)),
    leftovers: () => folder.leftovers(),
  };
}

function toStream(feed) {
  const stream = client.stream(`${feed.stream}-copy`);
  const read = async () => {
    const events = [];
    for await (const batch of stream.read({ to: await stream.tailCut() })) {
      for (const event of eventsOf(batch)) events.push(JSON.parse(event.toString()));
    }
    // One run: a stream shows whether each key's order holds across subtasks.
    return [events];
  };
  return {
    kind: 'stream-to-stream',
    flags: { 'output-stream': `${stream}`, routingKeyFieldNames: 'key' },
    read,
    leftovers: () => [],
  };
}

const published = (job) => job.waitFor('a checkpoint', () => job.logs.some((line) => line.checkpoint?.events > 0));

test.concurrent.each([
  ['a folder', () => toFolder('local')],
  ['S3', () => toFolder('s3')],
  ['a stream', toStream],
])('parallelism 1, 3, 2, 4 to %s, with kills and freezes', { timeout: 600_000 }, async (_, createOutput) => {
  const feed = await startFeed(pravega.controllerUri, { segments: 2, tickMs: 100 });
  const output = await createOutput(feed);
  const flags = { ...feed.flags, ...output.flags, checkpointIntervalMs: 400, logLevel: 'debug' };
  const jobs = [];
  const start = (more) => jobs[jobs.push(startJob(output.kind, { ...flags, ...more })) - 1];
  try {
    const one = start({ parallelism: 1 });
    await published(one);
    await feed.scaleTo(4);

    // A rescale under a running instance, which gives way.
    const three = start({ parallelism: 3 });
    expect((await one.exited).code, one.stderr).toBe(3);
    await published(three);
    await feed.scaleTo(3);
    await sleep(300);
    await three.kill();

    // Two processes rescale at once.
    const [first, second] = [0, 1].map((subtasks) => start({ parallelism: 2, subtasks }));
    await Promise.all([published(first), published(second)]);

    // A frozen instance wakes after its successor has trimmed the log.
    first.signal('SIGSTOP');
    const successor = start({ parallelism: 2, subtasks: 0, checkpointIntervalMs: 50 });
    await successor.waitFor('a trim', () => successor.logs.filter((line) => line.checkpoint).length > 18);
    first.signal('SIGCONT');
    expect((await first.exited).code, first.stderr).toBe(3);

    // A frozen instance wakes after its generation has ended.
    second.signal('SIGSTOP');
    await successor.kill();
    await feed.scaleTo(1);
    const four = start({ parallelism: 4 });
    await published(four);
    second.signal('SIGCONT');
    expect((await second.exited).code, second.stderr).toBe(3);
    await four.kill();
  } finally {
    await Promise.all([feed.stop(), ...jobs.map((job) => job.kill())]);
  }
  await runToEnd(output.kind, { ...flags, parallelism: 4, 'input-endAtTail': true });

  assertOnceInOrder(await feed.stop(), ...(await output.read()));
  expect(await output.leftovers()).toEqual([]);
});
