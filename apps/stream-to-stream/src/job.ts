import {
  createDedupStages,
  deadLetterStreamOptions,
  dedupOptions,
  openInput,
  openStreamOutput,
  outputStreamOptions,
  refusingLoops,
  routingOf,
  routingOptions,
} from '@pravega-stream-tools/core';
import { copyUndecoded, defineJob, prepareReading, readingOptions } from '@pravega-stream-tools/runtime';

export const job = defineJob({
  name: 'stream-to-stream',
  summary: 'Copies a stream to another, on the same cluster or a different one, exactly once.',
  examples: [
    '--input-stream examples/sensors --output-stream examples/copy',
    '--input-stream edge/sensors --output-controller tls://core.example.com:9090 --output-stream core/sensors',
    '--input-stream examples/sensors --output-stream examples/wide --output-minNumSegments 4 --routingKeyFieldNames sensorId',
  ],
  options: {
    ...readingOptions,
    ...outputStreamOptions,
    ...routingOptions,
    ...deadLetterStreamOptions,
    ...dedupOptions,
  },
  async assemble(given, environment) {
    const { settings, stages } = await prepareReading(given, 'events', environment.log);
    const copy = copyUndecoded(routingOf(settings));
    const input = await openInput(settings, environment);
    const output = await openStreamOutput(settings, environment);
    return {
      source: await refusingLoops(input, output, settings, environment),
      logStore: output.logStore,
      createFlow: () => ({
        stages: [...stages, ...createDedupStages(settings, environment.log), copy.stage],
        sinks: [output.createSink(copy.routing)],
      }),
      createDeadLetterSink: () => output.createDeadLetterSink(),
    };
  },
});
