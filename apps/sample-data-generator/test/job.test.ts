import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { runToEnd, startJob, uniqueScope, usePravega, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';

const pravega = await usePravega();
const controller = pravega.controllerUri;
const newFolder = useTemporaryFolders();
const upTo = (count) => Array.from({ length: count }, (_, index) => index);

describe.concurrent('sample-data-generator', () => {
  test('writes its fields in order, one event per sensor for each number', async () => {
    const file = join(newFolder(), 'events.jsonl');
    await runToEnd(
      'sample-data-generator',
      { 'output-file': file, numSensors: 2, numEvents: 2, eventsPerSec: 0, dataSizeBytes: 3 },
      { env: { TZ: 'Asia/Kolkata' } },
    );

    const lines = (await readFile(file, 'utf8')).trimEnd().split('\n');
    const expected = [
      [0, 0],
      [1, 0],
      [0, 1],
      [1, 1],
    ].map(([sensorId, eventNumber], index) => {
      const { timestamp } = JSON.parse(lines[index]);
      const timestampStr = new Date(timestamp).toISOString().replace('T', ' ').replace('Z', '');
      return JSON.stringify({ sensorId, eventNumber, timestamp, timestampStr, data: 'xxx' });
    });
    expect(lines).toEqual(expected);
  });

  test('never runs ahead of its rate', async () => {
    const file = join(newFolder(), 'events.jsonl');
    const startedAt = Date.now();
    await runToEnd('sample-data-generator', { 'output-file': file, numEvents: 3, eventsPerSec: 2.5 });

    const last = JSON.parse((await readFile(file, 'utf8')).trimEnd().split('\n').at(-1));
    expect(last.timestamp - startedAt).toBeGreaterThanOrEqual(800);
  });

  test('is exactly once over kills and rescales, with keys where the Java client puts them', async () => {
    const scope = uniqueScope();
    const flags = {
      controller,
      'output-stream': `${scope}/ours`,
      minNumSegments: 4,
      numSensors: 12,
      numEvents: 2000,
      checkpointIntervalMs: 100,
    };
    for (const parallelism of [1, 3, 2]) {
      const job = startJob('sample-data-generator', { ...flags, parallelism, eventsPerSec: 5, logLevel: 'debug' });
      await job.waitForLog(/Checkpoint of [1-9]/);
      await job.kill();
    }
    await runToEnd('sample-data-generator', { ...flags, eventsPerSec: 0 });
    await pravega.java.write(
      `${scope}/theirs`,
      upTo(12).map((id) => ({ key: `${id}`, data: Buffer.from(`${id}`) })),
      { segments: 4 },
    );

    const [ours, theirs] = await Promise.all(['ours', 'theirs'].map((name) => pravega.java.read(`${scope}/${name}`)));
    const events = ours.map(({ segmentId, data }) => ({ segmentId, ...JSON.parse(data.toString()) }));
    expect(theirs).toHaveLength(12);
    for (const { segmentId, data } of theirs) {
      const ofSensor = events.filter(({ sensorId }) => sensorId === Number(data.toString()));
      expect(ofSensor.map(({ eventNumber }) => eventNumber)).toEqual(upTo(2000));
      expect(new Set(ofSensor.map((event) => event.segmentId))).toEqual(new Set([segmentId]));
    }
  });
});
