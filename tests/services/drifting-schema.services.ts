import { setTimeout as sleep } from 'node:timers/promises';
import { PravegaClient } from '@pravega-stream-tools/pravega';
import {
  comparableEvent,
  killRepeatedly,
  partFilesBySubtask,
  readParquet,
  restoredEvents,
  runToEnd,
  startJob,
  uniqueScope,
  usePravega,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { expect, onTestFinished, test } from 'vitest';

const pravega = await usePravega();
const newFolder = useTemporaryFolders();
const KEYS = 12;

/** Each life brings new fields. The keys disagree on the type of one, so the subtasks race to choose it. */
function eventOf(id, life) {
  const key = id % KEYS;
  const contested = [`${id}`, `"text ${id}"`, `{"inner":${id}.5}`][key % 3];
  const firmware = `"fw${life}":{"at":"2024-06-01T10:00:00.${id % 1000}Z","list":[{"v${key % 2}":${id}}]}`;
  return `{"id":${id},"meta":{"site":"s${key}",${firmware}},"c${life}":${contested},"big":${2n ** 60n + BigInt(id)}}`;
}

test('a job that infers its schema is killed 20 times at parallelism 3, and lands every value once', async () => {
  const client = new PravegaClient({ controller: pravega.controllerUri });
  onTestFinished(() => client.close());
  const stream = client.stream({ scope: uniqueScope(), stream: 'drifting' });
  await stream.ensure({ scaling: { type: 'fixed', minNumSegments: 3 } });
  const events = [];
  let [life, isOver] = [0, false];
  const writing = (async () => {
    const writer = stream.writer();
    for (; !isOver; await sleep(100)) {
      for (let key = 0; key < KEYS; key++) {
        await writer.write(Buffer.from(events[events.push(eventOf(events.length, life)) - 1]), `${key}`);
      }
    }
    await writer.close();
  })();

  const output = newFolder();
  const flags = {
    controller: pravega.controllerUri,
    'input-stream': `${stream}`,
    output,
    bucketFormat: '',
    inferSchema: true,
    parallelism: 3,
    checkpointIntervalMs: 300,
  };
  await killRepeatedly({
    kills: 20,
    start: () => startJob('stream-to-parquet', flags),
    progress: async () => (await partFilesBySubtask(output)).flat().length,
    spreadMs: 400,
    during: () => void life++,
  }).finally(() => {
    isOver = true;
    return writing;
  });
  await runToEnd('stream-to-parquet', { ...flags, 'input-endAtTail': true });

  const bySubtask = await partFilesBySubtask(output);
  expect(bySubtask.filter((files) => files.length > 0)).toHaveLength(3);
  const { stdout: schema } = await runToEnd(['schema', 'show'], { output });
  const restored = await restoredEvents(bySubtask.flat(), schema);
  const idOf = (event) => Number(event['.id'].slice(1));
  expect(restored.sort((a, b) => idOf(a) - idOf(b))).toEqual(events.map(comparableEvent));

  // Nothing but the losers of the races is in _extra.
  for (const file of bySubtask.flat()) {
    for (const { _extra } of await readParquet([file], '_extra')) expect(_extra ?? '{"c0"').toMatch(/^\{"c\d+"/);
  }
  await runToEnd(['verify', 'stream-to-parquet'], flags);
});
