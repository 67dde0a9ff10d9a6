import {
  createDedupStages,
  dedupOptions,
  fileOutputOptions,
  openFileOutput,
  openInput,
} from '@pravega-stream-tools/core';
import { createTextFormat, textFormatOptions } from '@pravega-stream-tools/formats';
import { defineJob, prepareReading, readingOptions } from '@pravega-stream-tools/runtime';

export const job = defineJob({
  name: 'stream-to-file',
  summary: 'Copies a stream to text, CSV or base64 files, exactly once.',
  examples: [
    '--input-stream examples/sensors --output /data/sensors',
    '--input-stream examples/sensors --output s3://my-bucket/sensors --compression gzip',
    '--input-file events.jsonl --output out --format csv --csvHeader --avroSchemaFile reading.avsc',
  ],
  options: { ...readingOptions, ...fileOutputOptions, ...textFormatOptions, ...dedupOptions },
  defaultCheckpointIntervalMs: 60_000,
  async assemble(given, environment) {
    const { settings, stages } = await prepareReading(
      given,
      given.format === 'csv' ? 'rows' : 'events',
      environment.log,
    );
    const format = await createTextFormat(settings);
    const output = await openFileOutput(settings, environment);
    return {
      source: await openInput(settings, environment),
      logStore: output.logStore,
      createFlow: () => ({
        stages: [...stages, ...createDedupStages(settings, environment.log)],
        sinks: [output.createSink(format)],
      }),
      createDeadLetterSink: () => output.createDeadLetterSink(),
    };
  },
});
