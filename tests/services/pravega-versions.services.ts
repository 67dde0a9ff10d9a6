import { eventsOf, PravegaClient } from '@pravega-stream-tools/pravega';
import { startPravega } from '@pravega-stream-tools/standalone';
import { linesIn, runToEnd, uniqueScope, useTemporaryFolders, waitFor } from '@pravega-stream-tools/testkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { runFiveJobs } from '../support/five-jobs.ts';

const newFolder = useTemporaryFolders();
const LARGE_EVENT_BYTES = 9 << 20;

describe.for([
  ['0.10.0', false],
  ['0.12.0', true],
])('on Pravega %s', ([version, takesLargeEvents]) => {
  let server;
  beforeAll(async () => {
    server = await startPravega({ version, heap: '1g' });
  });
  afterAll(() => server?.stop());

  test('the five jobs run', async () => {
    await runFiveJobs({ flags: { controller: server.controllerUri }, scope: uniqueScope(), newFolder });
  });

  test(`an event above 8 MiB is ${takesLargeEvents ? 'stored' : 'refused for its size'}`, async ({
    onTestFinished,
  }) => {
    const client = new PravegaClient({ controller: server.controllerUri, retryForMs: 20_000 });
    onTestFinished(() => client.close());
    const stream = client.stream(`${uniqueScope()}/large`);
    await stream.ensure();
    const writer = stream.writer();
    await writer.write('before');
    await writer.write(Buffer.alloc(LARGE_EVENT_BYTES));
    const failure = await writer.close().catch((error) => error);

    const sizes = [];
    for await (const batch of stream.read({ to: await stream.tailCut() })) {
      sizes.push(...eventsOf(batch).map((event) => event.length));
    }
    if (takesLargeEvents) return expect([failure, sizes]).toEqual([undefined, [6, LARGE_EVENT_BYTES]]);
    expect(failure).toMatchObject({
      code: 'event-too-large',
      message: expect.stringMatching(/9437184 bytes.* at most 8 MiB.* older than Pravega 0\.11/),
    });
    expect(sizes).toEqual([6]);
  });

  // Last, and not on the shared server: such a truncation never ends, and the controller keeps working at it.
  test('a new job reads a stream whose head holds the offset -1', async ({ onTestFinished }) => {
    const client = new PravegaClient({ controller: server.controllerUri });
    onTestFinished(() => client.close());
    const stream = client.stream(`${uniqueScope()}/held`);
    await stream.ensure({ scaling: { type: 'fixed', minNumSegments: 2 } });
    for (const [segment, events] of [
      [0n, ['gone', 'a']],
      [1n, ['b']],
    ]) {
      await stream.conditionalWriter(segment).append(
        events.map((event) => Buffer.from(event)),
        0n,
      );
    }
    stream
      .truncate({
        stream: stream.name,
        offsets: new Map([
          [0n, 12n],
          [1n, -1n],
        ]),
      })
      .catch(() => {});
    await waitFor('the truncation to begin', async () => (await stream.segmentInfo(0n)).startOffset === 12n);

    const output = newFolder();
    await runToEnd('stream-to-file', {
      controller: server.controllerUri,
      'input-stream': `${stream}`,
      'input-endAtTail': true,
      output,
    });
    expect((await linesIn(output)).sort()).toEqual(['a', 'b']);
  });
});
