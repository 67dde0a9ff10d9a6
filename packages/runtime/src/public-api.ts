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
  type BatchRouter,
  ConsoleSink,
  clusterOptions,
  createDedupStages,
  createFileSource,
  createSingleFileSink,
  deadLetterStreamOptions,
  dedupOptions,
  type EntryLog,
  FileLogStore,
  type FileOutput,
  type Flow,
  fileInputOptions,
  fileOutputOptions,
  type InputSettings,
  inputOptions,
  type JobEnvironment,
  type LogEntry,
  type LogStore,
  lineBatches,
  MAX_ENTRY_BYTES,
  MemoryLogStore,
  type MergeableState,
  openCluster,
  openFileOutput,
  openInput,
  openStreamOutput,
  outputStreamOptions,
  type Positions,
  type PublishResult,
  readStoredJob,
  refusingLoops,
  resolveStreamName,
  routeByKey,
  routingOf,
  routingOptions,
  type Sink,
  type SinkContext,
  type Source,
  type SourceContext,
  type SourceItem,
  type SplitPosition,
  type Stage,
  type StoredJob,
  StreamLogStore,
  type StreamOutput,
  type StreamRouting,
  scalingOptions,
  stateBesideInput,
  stateStreamPrefix,
} from '@pravega-stream-tools/core';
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
export { type Command, type CommandGroup, defineCommand, type Invocation } from './cli/command.ts';
export { runMain } from './cli/run-main.ts';
export { withEnvironment } from './job/assemble-engine.ts';
export { jobCommand } from './job/job-command.ts';
export { defineJob, type JobDefinition, type JobParts, type JobSettings } from './job/job-definition.ts';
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
export { inferSchema } from './tools/infer-schema.ts';
export { purgeCommand, statusCommand } from './tools/state/commands.ts';
export { createVerifyCommand } from './tools/verify/verify-command.ts';
