import {
  createDedupStages,
  deadLetterStreamOptions,
  dedupOptions,
  inputOptions,
  openInput,
  openStreamOutput,
  outputStreamOptions,
  refusingLoops,
  routingOf,
  routingOptions,
} from '@pravega-stream-tools/core';
import { createTransformStages, defineJob, transformOptions } from '@pravega-stream-tools/runtime';

export const job = defineJob({
  name: 'stream-to-stream',
  summary: 'Copies a stream to another, on the same cluster or a different one, exactly once.',
  examples: [
    '--input-stream examples/sensors --output-stream examples/copy',
    '--input-stream edge/sensors --output-controller tls://core.example.com:9090 --output-stream core/sensors',
    '--input-stream examples/sensors --output-stream examples/wide --output-minNumSegments 4 --routingKeyFieldNames sensorId',
  ],
  options: {
    ...inputOptions,
    ...outputStreamOptions,
    ...routingOptions,
    ...deadLetterStreamOptions,
    ...dedupOptions,
    ...transformOptions,
  },
  async assemble(settings, environment) {
    const routing = routingOf(settings);
    const transforms = await createTransformStages(settings);
    const input = await openInput(settings, environment);
    const output = await openStreamOutput(settings, environment);
    return {
      source: await refusingLoops(input, output, settings, environment),
      logStore: output.logStore,
      createFlow: () => ({
        stages: [...transforms, ...createDedupStages(settings, environment.log)],
        sinks: [output.createSink(routing)],
      }),
      createDeadLetterSink: () => output.createDeadLetterSink(),
    };
  },
});
