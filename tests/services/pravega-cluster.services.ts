import { readdirSync, readFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { eventsOf, PravegaClient, passwordCredentials } from '@pravega-stream-tools/pravega';
import {
  appendTo,
  assertOnceInOrder,
  feedEvent,
  linesIn,
  runToEnd,
  startJob,
  startPravegaCluster,
  useTemporaryFolders,
  waitFor,
} from '@pravega-stream-tools/testkit';
import { afterAll, expect, onTestFinished, test } from 'vitest';

const KEYS = 16;
/** Longer than the sessions in ZooKeeper last. */
const OUTAGE_MS = 15_000;
const OPERATOR_PATIENCE_MS = 60_000;

const newFolder = useTemporaryFolders();
const cluster = await startPravegaCluster();
const { controllers, stores, bookie, zooKeeper, scope, user, certificates } = cluster;
const flags = { controller: cluster.controllerUri, trustStore: certificates.authority, scope, ...user };
afterAll(() => cluster.stop());

function newClient(options) {
  const client = new PravegaClient({
    controller: cluster.controllerUri,
    tls: { ca: readFileSync(certificates.authority) },
    credentials: passwordCredentials(user.username, user.password),
    // So that the test's own reading and writing gets over a frozen part before the job does.
    silenceTimeoutMs: 9_000,
    ...options,
  });
  onTestFinished(() => client.close());
  return client;
}

function start(command, more) {
  const job = startJob(command, { ...flags, ...more });
  onTestFinished(() => job.kill());
  return job;
}

test('the user is no administrator', async () => {
  await expect(newClient().createScope('another')).rejects.toMatchObject({ code: 'permission-denied' });
});

test('events whose long-term files are out of reach are waited for, even by a job that may skip', async () => {
  const stream = newClient().stream(`${scope}/cold`);
  await stream.ensure();
  const events = Array.from({ length: 20_001 }, (_, i) => `event ${i}`);
  await appendTo(stream, ...events);
  const { length } = await stream.segmentInfo(0n);
  const folder = join(cluster.longTermStorage, scope, 'cold');
  const storedBytes = () =>
    readdirSync(folder).reduce(
      (sum, name) => sum + (name.includes('$attributes') ? 0 : statSync(join(folder, name)).size),
      0,
    );
  await waitFor('the events to reach long-term storage', () =>
    Promise.resolve()
      .then(storedBytes)
      .then(
        (bytes) => bytes >= length,
        () => false,
      ),
  );

  renameSync(folder, `${folder}-hidden`);
  // A read renews the cache, so it is tried only after pauses that are longer than the cache keeps anything.
  const impatient = newClient({ retryForMs: 0 }).stream(stream.name);
  await waitFor('the events to leave the cache', async () => {
    await sleep(8_000);
    return impatient.readBytes(0n, 0n, 100).then(
      () => false,
      () => true,
    );
  });
  const outputs = { stop: newFolder(), skip: newFolder() };
  const jobs = Object.entries(outputs).map(([onTruncation, output]) =>
    start('stream-to-file', { 'input-stream': 'cold', 'input-endAtTail': true, onTruncation, output }),
  );
  const waiting = jobs.map((job) => job.waitForLog(/is unavailable.* long-term storage.* Retrying/));
  await Promise.all(waiting).finally(() => renameSync(`${folder}-hidden`, folder));
  // A store sometimes remembers a file as missing for as long as it runs.
  const address = await stream.storeAddress(0n);
  await stores.find(({ port }) => address.endsWith(`:${port}`)).restart();

  for (const job of jobs)
    expect(await job.exited).toMatchObject({ code: 0, stderr: expect.not.stringContaining('truncated') });
  for (const output of Object.values(outputs)) expect(await linesIn(output)).toEqual(events);
});

test('a store that holds appends back while its bookie is frozen is waited for, and sent nothing again', async () => {
  const [retries, waits] = [[], []];
  const client = newClient({
    onRetry: ({ error }) => retries.push(error.message),
    onWait: (message) => waits.push(message),
  });
  const stream = client.stream(`${scope}/flood`);
  await stream.ensure();
  // The store stops reading a connection once 128 MiB of its appends are outstanding.
  const [event, count] = [Buffer.alloc(1 << 20), 140];
  const writer = stream.writer({ maxPendingBytes: 2 * count * event.length });
  await writer.write('');
  await writer.flush();
  retries.length = 0;

  bookie.freeze();
  for (let i = 0; i < count; i++) await writer.write(event);
  await waitFor('the client to notice', () => waits.length + retries.length > 0).finally(() => bookie.thaw());
  expect({ waits, retries }).toEqual({ waits: [expect.stringMatching(/alive and probably overloaded/)], retries: [] });
  await writer.close();
  expect((await stream.segmentInfo(0n)).length).toBe(BigInt(8 + count * (8 + event.length)));
});

test('a copy is exact though each part of the cluster is killed and frozen under it', async () => {
  const client = newClient();
  const [input, output] = [client.stream(`${scope}/in`), client.stream(`${scope}/out`)];
  // With this many segments, each store has some of both streams.
  for (const stream of [input, output]) await stream.ensure({ scaling: { type: 'fixed', minNumSegments: 6 } });

  const written = { keys: KEYS, eventsPerKey: 0 };
  const writer = input.writer();
  let isFeeding = true;
  const feeding = (async () => {
    for (; isFeeding; written.eventsPerKey++) {
      for (let key = 0; key < KEYS; key++)
        await writer.write(JSON.stringify(feedEvent(key, written.eventsPerKey)), `${key}`);
      await sleep(100);
    }
    await writer.close();
  })();
  const copied = [];
  const watching = (async () => {
    for await (const batch of output.read()) copied.push(...eventsOf(batch).map((event) => JSON.parse(event)));
  })();
  for (const each of [feeding, watching]) each.catch(() => {});

  // One seed, so the job has to find the other controller, which is listed under an address that no certificate names.
  const controller = `pravegas://localhost:${controllers[0].port}`;
  const copy = { 'input-stream': 'in', 'output-stream': 'out', routingKeyFieldNames: 'key', checkpointIntervalMs: 500 };
  const job = start('stream-to-stream', { ...copy, controller });
  const copiesNewEvents = (when) => {
    const wanted = (written.eventsPerKey + 2) * KEYS;
    return job.waitFor(`the copy to go on ${when}`, () => copied.length >= wanted);
  };
  // Pravega does not always get over the loss of its log by itself: a container can stay stuck until its store is
  // restarted. The test then does what an operator would. The job is never restarted.
  const recovers = async (when) => {
    const [wanted, patience] = [(written.eventsPerKey + 2) * KEYS, Date.now() + OPERATOR_PATIENCE_MS];
    await job.waitFor(`the cluster to recover ${when}`, () => copied.length >= wanted || Date.now() > patience);
    if (copied.length >= wanted) return;
    await Promise.all([...stores, ...controllers].map((part) => part.restart()));
    await copiesNewEvents(`${when}, and the servers were restarted`);
  };
  await copiesNewEvents('at first');

  const missed = (part, fault) => {
    const since = job.logs.length;
    const isMissed = () => job.logs.slice(since).some(({ msg }) => msg.includes(`:${part.port}`));
    return Promise.all([part[fault](), job.waitFor(`the job to notice the ${fault}`, isMissed)]);
  };
  await missed(controllers[0], 'kill');
  await copiesNewEvents('without the first controller');
  await controllers[0].start();
  await missed(controllers[1], 'freeze');
  await copiesNewEvents('without the second controller');
  // A controller that has lost its session in ZooKeeper may fail every transaction until it is restarted.
  await controllers[1].restart();

  await missed(stores[0], 'kill');
  await copiesNewEvents('without the first store');
  await stores[0].start();
  // The controllers may wait minutes for a frozen store, so it wakes first, to find that its containers have moved.
  await missed(stores[1], 'freeze');
  stores[1].thaw();
  await recovers('after the second store was frozen');

  bookie.freeze();
  await sleep(OUTAGE_MS);
  bookie.thaw();
  await recovers('after the bookie was frozen');
  await bookie.restart();
  await recovers('after the bookie was killed');

  zooKeeper.freeze();
  await sleep(OUTAGE_MS);
  zooKeeper.thaw();
  await zooKeeper.restart();
  await Promise.all(controllers.map((each) => each.restart()));
  await recovers('after ZooKeeper was frozen and killed');

  isFeeding = false;
  await feeding;
  expect((await job.stop()).code).toBe(0);
  await runToEnd('stream-to-stream', { ...flags, ...copy, 'input-endAtTail': true });
  await output.seal();
  await watching;
  assertOnceInOrder(written, copied);
}, 1_200_000);
