import {
  createDedupStages,
  dedupOptions,
  openInput,
  openParquetOutput,
  parquetOutputOptions,
} from '@pravega-stream-tools/core';
import { defineJob, prepareReading, readingOptions } from '@pravega-stream-tools/runtime';

export const job = defineJob({
  name: 'stream-to-parquet',
  summary: 'Copies a stream of JSON events to Parquet files or an Iceberg table, exactly once.',
  examples: [
    '--input-stream examples/sensors --avroSchemaFile reading.avsc --output /data/sensors',
    '--input-stream examples/sensors --avroSchemaFile reading.avsc --output s3://my-bucket/sensors --bucketTimeField timestamp',
    "--input-stream examples/sensors --inferSchema --iceberg --output s3://my-bucket/sensors --iceberg.partitionBy 'day(at)'",
    '--input-file events.jsonl --avroSchemaFile reading.avsc --output out --partSuffix .parquet',
  ],
  options: { ...readingOptions, ...parquetOutputOptions, ...dedupOptions },
  defaultCheckpointIntervalMs: 60_000,
  async assemble(given, environment) {
    const { settings, stages } = await prepareReading(given, 'rows', environment.log);
    const output = await openParquetOutput(settings, environment);
    return {
      source: await openInput(settings, environment),
      logStore: output.logStore,
      createFlow: () => ({
        stages: [...stages, ...createDedupStages(settings, environment.log)],
        sinks: [output.createSink()],
      }),
      createDeadLetterSink: () => output.createDeadLetterSink(),
    };
  },
});
