import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  assertOnceInOrder,
  FEED_SCHEMA,
  killRepeatedly,
  partFilesBySubtask,
  readParquet,
  readTextEvents,
  runToEnd,
  startFeed,
  startJob,
  uniqueScope,
  usePravega,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';

const pravega = await usePravega();
const newFolder = useTemporaryFolders();

function moduleWith(build: string): string {
  const path = join(newFolder(), 'pipeline.ts');
  const imports = "import { codec, definePipeline, sink, source } from 'pravega-stream-tools';";
  writeFileSync(
    path,
    `${imports} export default definePipeline({ name: 'test', async build({ read }) { ${build} } });`,
  );
  return path;
}

test.concurrent('a pipeline with two file sinks survives 20 SIGKILLs with each event once in both', async () => {
  const [text, parquet] = [newFolder(), newFolder()];
  const second = { name: 'parquet', output: parquet, bucketFormat: '', format: 'parquet', avroSchema: FEED_SCHEMA };
  // Every event is doubled first, so the counters have to survive the kills too.
  const module = moduleWith(`
    const events = read(source.input())
      .decode(codec.json())
      .flatMap((event) => [event, event])
      .deduplicate({ key: ({ key }) => key, counter: ({ sequence }) => sequence });
    events.encode(codec.json()).to(sink.files());
    events.map(async (event) => JSON.stringify(event)).to(sink.files(${JSON.stringify(second)}));`);
  const feed = await startFeed(pravega.controllerUri);
  const flags = { ...feed.flags, output: text, bucketFormat: '', checkpointIntervalMs: 100 };

  await killRepeatedly({
    kills: 20,
    start: () => startJob(['run', module], flags),
    progress: async () => (await partFilesBySubtask(text)).flat().length,
    spreadMs: 150,
    during: (life) => (life === 9 ? feed.scaleTo(4) : undefined),
  }).finally(() => feed.stop());
  await runToEnd(['run', module], { ...flags, 'input-endAtTail': true });

  const written = await feed.stop();
  assertOnceInOrder(written, await readTextEvents((await partFilesBySubtask(text))[0]));
  assertOnceInOrder(written, await readParquet((await partFilesBySubtask(parquet))[0]));
}, 600_000);

test.concurrent('protobuf events go through a stream by their keys, and a second run adds nothing', async () => {
  const [stream, copy] = [`${uniqueScope()}/readings`, `${uniqueScope()}/copy`];
  const readings = `await codec.protobuf('syntax = "proto3"; message R { uint64 id = 1; }', 'R')`;
  const write = moduleWith(`
    const readings = ${readings};
    const ids = Array.from({ length: 20 }, (_, n) => ({ id: 2n ** 63n + BigInt(n) }));
    const events = read(source.elements(ids)).encode(readings);
    events.to(sink.stream({ routingKey: (event) => String(readings.decode(event).id) }));
    events.to(sink.stream({ name: 'copy', 'output-stream': '${copy}' }));`);
  const flags = { controller: pravega.controllerUri, 'output-stream': stream, minNumSegments: 2 };
  await runToEnd(['run', write], flags);
  await runToEnd(['run', write], flags);

  const stored = await pravega.java.read(stream);
  expect([stored.length, new Set(stored.map(({ segmentId }) => segmentId)).size]).toEqual([20, 2]);
  const print = moduleWith(`
    read(source.stream('${copy}')).decode(${readings}).map(({ id }) => String(id)).to(sink.console());`);
  const { stdout } = await runToEnd(['run', print], { controller: pravega.controllerUri, endAtTail: true });
  expect(stdout).toBe(Array.from({ length: 20 }, (_, n) => `${2n ** 63n + BigInt(n)}\n`).join(''));
});

test.concurrent('a transform lets stream-to-stream route events that were not JSON', async () => {
  const [folder, stream] = [newFolder(), `${uniqueScope()}/words`];
  writeFileSync(join(folder, 'in.txt'), 'one\ntwo\n');
  writeFileSync(join(folder, 'wrap.js'), 'export default (event) => JSON.stringify({ word: String(event) });');
  const flags = { 'input-file': 'in.txt', transform: 'wrap.js', 'output-stream': stream, routingKeyFieldNames: 'word' };
  await runToEnd('stream-to-stream', { ...flags, controller: pravega.controllerUri }, { cwd: folder });
  expect((await pravega.java.read(stream)).map(({ data }) => String(data))).toEqual([
    '{"word":"one"}',
    '{"word":"two"}',
  ]);
});
