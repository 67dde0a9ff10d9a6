import { eventAt, silentReporter } from '@pravega-stream-tools/base';
import {
  inputOptions,
  MemoryLogStore,
  measureProgress,
  openInput,
  PravegaStream,
  readStoredJob,
  toStreamCut,
} from '@pravega-stream-tools/core';
import { PravegaClient } from '@pravega-stream-tools/pravega';
import { uniqueScope, usePravega } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { defineJob } from '../../src/job/job-definition.ts';
import { runJob } from '../../src/job/run-job.ts';

const pravega = await usePravega();
const KEYS = ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'h'];

test('runs keep their order across rolling transactions, rescales and truncation at the published cut', async (context) => {
  const client = new PravegaClient({ controller: pravega.controllerUri });
  context.onTestFinished(() => client.close());
  const stream = client.stream(`${uniqueScope()}/in`);
  await stream.ensure();
  const logStore = new MemoryLogStore();
  const published = [];
  const createSink = () => {
    const written = [];
    return {
      name: 'list',
      open: async () => {},
      write(batch) {
        for (let i = 0; i < batch.count; i++) written.push(eventAt(batch, i).toString());
      },
      prepare: async () => (written.length > 0 ? written.splice(0) : undefined),
      async publish(events) {
        published.push(...events);
        return { outcome: 'published' };
      },
      close: async () => {},
    };
  };
  const job = defineJob({
    name: 'job',
    summary: '',
    examples: [],
    options: inputOptions,
    assemble: async (settings, environment) => ({
      source: await openInput(settings, environment),
      logStore,
      createFlow: () => ({ sinks: [createSink()] }),
    }),
  });
  const flags = { 'input-controller': pravega.controllerUri, 'input-stream': String(stream) };

  let rounds = 0;
  const writeRound = async (writer) => {
    for (const key of KEYS) await writer.write(`${key}${rounds}`, key);
    await writer.flush();
    rounds++;
  };
  /** A transaction that is committed after a scaling adds two more epochs. */
  const rollTo = async (segments) => {
    const [transaction, writer] = [await stream.beginTransaction(), stream.writer()];
    await stream.scaleTo(segments);
    await writeRound(writer);
    await writeRound(transaction);
    await transaction.commit();
    await transaction.waitUntilCommitted();
    await writeRound(writer);
    await writer.close();
  };
  const copyAndTruncate = async (parallelism) => {
    await runJob(job, { ...flags, parallelism, 'input-endAtTail': true });
    const progress = await measureProgress(new PravegaStream(stream, silentReporter), await readStoredJob(logStore));
    await stream.truncate(toStreamCut(stream.name, progress.publishedCut));
    expect(await stream.headCut()).toEqual(await stream.tailCut());
  };

  await rollTo(3);
  await copyAndTruncate(3);
  await rollTo(2);
  await copyAndTruncate(2);
  await stream.seal();
  await runJob(job, flags);

  for (const key of KEYS) {
    const expected = Array.from({ length: rounds }, (_, round) => `${key}${round}`);
    expect(published.filter((event) => event.startsWith(key))).toEqual(expected);
  }
});
