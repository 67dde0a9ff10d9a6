import { definePipeline, runJob, sink, source } from 'pravega-stream-tools';
import { expect, test } from 'vitest';
import { alertsOf, describeAlert, heapSamples } from '../heap.ts';

test('a sample at or above a threshold makes one alert, of the higher level', async () => {
  const samples = [49, 50, 79, 80].map((usedBytes) => ({ time: '', subtask: 3, usedBytes, limitBytes: 100 }));
  const alerts = sink.collect();
  const thresholds = { warningThreshold: 0.5, criticalThreshold: 0.8 };
  await runJob(
    definePipeline({
      name: 'alerts',
      build: ({ read }) =>
        alertsOf(read(source.elements(samples)), thresholds)
          .map(describeAlert)
          .to(alerts),
    }),
  );
  expect(alerts.values).toEqual([
    'Heap warning: subtask 3 uses 50.0% of its limit.',
    'Heap warning: subtask 3 uses 79.0% of its limit.',
    'Heap critical: subtask 3 uses 80.0% of its limit.',
  ]);
});

test('every subtask takes its own samples', async () => {
  const samples = sink.collect();
  const pipeline = definePipeline({ name: 'samples', build: ({ read }) => read(heapSamples(1, 2)).to(samples) });
  await runJob(pipeline, { parallelism: 3 });
  expect(samples.values.map(({ subtask }) => subtask).sort()).toEqual([0, 0, 1, 1, 2, 2]);
  expect(samples.values.filter(({ usedBytes, limitBytes }) => usedBytes > 0 && usedBytes < limitBytes)).toHaveLength(6);
});
