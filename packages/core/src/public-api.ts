export {
  batchOf,
  type CounterName,
  type EventBatch,
  ExitCode,
  eventAt,
  formatBytes,
  JobError,
  type Json,
  type Logger,
  messageOf,
  type Option,
  type Options,
  option,
  printable,
  type Reject,
  type Reporter,
  resolveSettings,
  type Settings,
  type StageContext,
  selectEvents,
  silentReporter,
  TakenOverError,
  type Totals,
  UsageError,
} from '@pravega-stream-tools/base';
export {
  type ByteOutput,
  type ChunkDescription,
  createParquetFormat,
  createTextFormat,
  describeParquet,
  type FileEncoder,
  type FileFormat,
  jsonLinesOf,
  type ParquetDescription,
  type ParquetFile,
  type ParquetRows,
  parquetOptions,
  readParquetLines,
  readParquetRows,
  textFormatOptions,
} from '@pravega-stream-tools/formats';
export {
  type FileInfo,
  type FilePublishOutcome,
  type ListOptions,
  MemoryStorage,
  openStorage,
  openStorageFile,
  type StagedFile,
  type StagedWriter,
  type StagingOwner,
  type Storage,
  type StorageEnvironment,
  type StorageSettings,
  storageOptions,
  supersedes,
} from '@pravega-stream-tools/storage';
export { FileLogStore } from './checkpoint/file-log-store.ts';
export { type EntryLog, type LogEntry, type LogStore, MAX_ENTRY_BYTES } from './checkpoint/log-store.ts';
export { MemoryLogStore } from './checkpoint/memory-log-store.ts';
export { readStoredJob, type StoredJob } from './checkpoint/stored-job.ts';
export { type Command, type CommandGroup, defineCommand, type Invocation } from './cli/command.ts';
export { runMain } from './cli/run-main.ts';
export type { Flow, MergeableState, PublishResult, Sink, SinkContext, Stage } from './engine/flow.ts';
export type { Positions, Source, SourceContext, SourceItem, SplitPosition } from './engine/source.ts';
export { purgeCommand, statusCommand } from './inspect/commands.ts';
export { inferSchema } from './inspect/infer-schema.ts';
export { withEnvironment } from './job/assemble-engine.ts';
export { jobCommand } from './job/job-command.ts';
export {
  defineJob,
  type JobDefinition,
  type JobEnvironment,
  type JobParts,
  type JobSettings,
} from './job/job-definition.ts';
export { type RunOptions, runJob } from './job/run-job.ts';
export type { CheckpointReport, JobStatus } from './observe/monitor.ts';
export type { Codec } from './pipeline/codecs/codec.ts';
export * as codec from './pipeline/codecs/index.ts';
export type { PipelineSink, PipelineSource } from './pipeline/connectors.ts';
export type { Events } from './pipeline/events.ts';
export type { ReadContext } from './pipeline/own-source.ts';
export { definePipeline, type Pipeline, type PipelineBuilder } from './pipeline/pipeline.ts';
export { pipelineCommand } from './pipeline/run-command.ts';
export * as sink from './pipeline/sinks.ts';
export * as source from './pipeline/sources.ts';
export { createTransformStages, type Transform, transformOptions } from './pipeline/transform.ts';
export { ConsoleSink } from './sinks/console-sink.ts';
export { type FileOutput, fileOutputOptions, openFileOutput } from './sinks/files/file-output.ts';
export { createSingleFileSink } from './sinks/files/single-file-sink.ts';
export { createFileSource, fileInputOptions } from './sources/files/file-source.ts';
export { lineBatches } from './sources/files/line-batches.ts';
export { type InputSettings, inputOptions, openInput } from './sources/input.ts';
export { stateBesideInput } from './sources/segments/stream-input.ts';
export { createDedupStages, dedupOptions } from './stages/dedup.ts';
export { clusterOptions, openCluster, resolveStreamName, scalingOptions } from './streams/cluster.ts';
export { refusingLoops } from './streams/copy-loop.ts';
export { routingOf, routingOptions } from './streams/field-routing.ts';
export { type BatchRouter, routeByKey, type StreamRouting } from './streams/routing.ts';
export { StreamLogStore, stateStreamPrefix } from './streams/stream-log-store.ts';
export {
  deadLetterStreamOptions,
  openStreamOutput,
  outputStreamOptions,
  type StreamOutput,
} from './streams/stream-output.ts';
export { createVerifyCommand } from './verify/verify-command.ts';
