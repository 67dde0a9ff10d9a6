// State written by a release must open in every later one. Add a fixture for each new format version; never edit one.
import { cp, readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PravegaClient } from '@pravega-stream-tools/pravega';
import { runToEnd, usePravega, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { linesIn } from '../support/streams.ts';

const pravega = await usePravega();
const newFolder = useTemporaryFolders();
const event = (k, n) => JSON.stringify({ k, n });

/** The stream that the fixture was reading. Its job had got as far as the comments say. */
async function recreateInput() {
  const client = new PravegaClient({ controller: pravega.controllerUri });
  const stream = client.stream('state-fixture-v1/events');
  const append = async (...events) => {
    const writer = stream.writer();
    for (const text of events) await writer.write(Buffer.from(text), 'key');
    await writer.close();
  };
  if (await stream.ensure()) {
    await append(event('a', 1), 'bad', event('b', 1));
    await stream.scaleTo(2);
    await append(event('a', 2));
    // Published at parallelism 1 up to here, and then rescaled to 2.
    await append(event('a', 3));
    // Recorded and not published up to here.
    await append(event('a', 3), event('b', 1), event('b', 2));
  }
  client.close();
}

test('version 1: positions, finished marks, deduplication, part numbers and a pending checkpoint', async () => {
  await recreateInput();
  const output = newFolder();
  await cp(fileURLToPath(new URL('fixtures/state-v1', import.meta.url)), output, { recursive: true });
  const flags = {
    controller: pravega.controllerUri,
    'input-stream': 'state-fixture-v1/events',
    output,
    jobName: 'fixture',
  };
  const settings = { keyFieldNames: 'k', counterFieldName: 'n', bucketFormat: "'bucket'" };
  const { totals } = await runToEnd('stream-to-file', {
    ...flags,
    ...settings,
    parallelism: 2,
    runId: 'now',
    'input-endAtTail': true,
  });

  expect(totals).toMatchObject({ eventsIn: 3, duplicates: 2 });
  expect((await linesIn(output)).sort()).toEqual([
    event('a', 1),
    event('a', 2),
    event('a', 3),
    event('b', 1),
    event('b', 2),
  ]);
  const [letters, ...others] = await readdir(join(output, '_dead-letters'));
  expect(others).toEqual([]);
  expect(await readFile(join(output, '_dead-letters', letters), 'utf8')).toContain(btoa('bad'));
  await runToEnd(['verify', 'stream-to-file'], { ...flags, ...settings });
});
