import {
  createDedupStages,
  dedupOptions,
  fileOutputOptions,
  openFileOutput,
  openInput,
} from '@pravega-stream-tools/core';
import { createParquetFormat, parquetOptions } from '@pravega-stream-tools/formats';
import { defineJob, prepareReading, readingOptions } from '@pravega-stream-tools/runtime';

export const job = defineJob({
  name: 'stream-to-parquet',
  summary: 'Copies a stream of JSON events to Parquet files with an Avro schema, exactly once.',
  examples: [
    '--input-stream examples/sensors --avroSchemaFile reading.avsc --output /data/sensors',
    '--input-stream examples/sensors --avroSchemaFile reading.avsc --output s3://my-bucket/sensors --bucketTimeField timestamp',
    '--input-file events.jsonl --avroSchemaFile reading.avsc --output out --partSuffix .parquet',
  ],
  options: { ...readingOptions, ...fileOutputOptions, ...parquetOptions, ...dedupOptions },
  defaultCheckpointIntervalMs: 60_000,
  async assemble(given, environment) {
    const { settings, stages } = await prepareReading(given, 'rows', environment.log);
    const format = await createParquetFormat(settings);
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
