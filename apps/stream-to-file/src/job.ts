import {
  createDedupStages,
  dedupOptions,
  fileOutputOptions,
  inputOptions,
  openFileOutput,
  openInput,
} from '@pravega-stream-tools/core';
import { createTextFormat, textFormatOptions } from '@pravega-stream-tools/formats';
import { createTransformStages, defineJob, transformOptions } from '@pravega-stream-tools/runtime';

export const job = defineJob({
  name: 'stream-to-file',
  summary: 'Copies a stream to text, CSV or base64 files, exactly once.',
  examples: [
    '--input-stream examples/sensors --output /data/sensors',
    '--input-stream examples/sensors --output s3://my-bucket/sensors --compression gzip',
    '--input-file events.jsonl --output out --format csv --csvHeader --avroSchemaFile reading.avsc',
  ],
  options: { ...inputOptions, ...transformOptions, ...fileOutputOptions, ...textFormatOptions, ...dedupOptions },
  defaultCheckpointIntervalMs: 60_000,
  async assemble(settings, environment) {
    const format = await createTextFormat(settings);
    const output = await openFileOutput(settings, environment);
    const transforms = await createTransformStages(settings);
    return {
      source: await openInput(settings, environment),
      logStore: output.logStore,
      createFlow: () => ({
        stages: [...transforms, ...createDedupStages(settings, environment.log)],
        sinks: [output.createSink(format)],
      }),
      createDeadLetterSink: () => output.createDeadLetterSink(),
    };
  },
});
