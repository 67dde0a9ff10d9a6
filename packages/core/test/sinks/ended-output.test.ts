import { batchOf, silentReporter, systemClock } from '@pravega-stream-tools/base';
import { PravegaClient } from '@pravega-stream-tools/pravega';
import { uniqueScope, usePravega } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { MemoryLogStore } from '../../src/checkpoint/stores/memory-log-store.ts';
import { joinJob } from '../../src/engine/job-membership.ts';
import { purgeJob } from '../../src/engine/purge.ts';
import { runSubtask } from '../../src/engine/subtask.ts';
import { StreamSink } from '../../src/sinks/stream/stream-sink.ts';

const pravega = await usePravega();

test.concurrent.for(['sealed', 'deleted'])(
  'a job with a pending checkpoint can be purged after its output was %s',
  async (ending, { onTestFinished }) => {
    const client = new PravegaClient({ controller: pravega.controllerUri });
    onTestFinished(() => client.close());
    const stream = client.stream(`${uniqueScope()}/out`);
    const options = {
      name: 'stream',
      client,
      stream: stream.name,
      routing: '',
      leaseMs: 600_000,
      maxPendingBytes: 4096,
    };
    const engine = {
      source: {
        identity: 'one event',
        ownerOf: () => 0,
        async *read() {
          yield { batch: batchOf(['a']), positions: { only: { at: 1 } } };
        },
      },
      logStore: new MemoryLogStore(),
      createFlow: () => ({ sinks: [new StreamSink(options)] }),
      checkpointIntervalMs: 60_000,
      onUnknownOutcome: 'skip',
      stop: new AbortController().signal,
      clock: systemClock,
      observe: () => ({ ...silentReporter, notify: () => {} }),
    };
    const dying = Object.assign(new StreamSink(options), { publish: () => Promise.reject(new Error('killed')) });
    const assignment = await joinJob(engine, { parallelism: 1, subtasks: [0], log: silentReporter.log });
    const run = runSubtask({ ...engine, createFlow: () => ({ sinks: [dying] }) }, assignment, 0);
    await expect(run).rejects.toThrow('killed');
    await stream.seal();
    if (ending === 'deleted') await stream.delete();

    expect(await purgeJob(engine)).toBe(true);
    expect(await stream.exists()).toBe(ending === 'sealed');
  },
);
