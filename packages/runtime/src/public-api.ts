// The npm package's entry. docs/pipelines.md and docs/extending.md describe all that is not deprecated.
// A name that has been released stays, and keeps working.
import { JobError as OwnJobError } from '@pravega-stream-tools/base';

/** An expected failure. Ours have an `ErrorCode`, and yours may have any code. */
export const JobError: typeof OwnJobError<string> = OwnJobError;
export type JobError = OwnJobError<string>;

// Pipelines

export type { Codec } from './pipeline/codecs/codec.ts';
export * as codec from './pipeline/codecs/index.ts';
export type { PipelineSink, PipelineSource } from './pipeline/connectors.ts';
export type { Events } from './pipeline/events.ts';
export type { ReadContext } from './pipeline/own-source.ts';
export { definePipeline, type Pipeline, type PipelineBuilder } from './pipeline/pipeline.ts';
export * as sink from './pipeline/sinks.ts';
export * as source from './pipeline/sources.ts';
export type { Transform } from './pipeline/transform.ts';

// Jobs and their flags

export {
  type Option,
  type Options,
  option,
  resolveSettings,
  type Settings,
  type Traits,
} from '@pravega-stream-tools/base';
export type {
  Flow,
  JobEnvironment,
} from '@pravega-stream-tools/core';
export type { Command } from './cli/command.ts';
export { runMain } from './cli/run-main.ts';
export { jobCommand } from './job/job-command.ts';
export { defineJob, type JobDefinition, type JobParts, type JobSettings } from './job/job-definition.ts';
export {
  type RunOptions,
  runJob,
} from './job/run-job.ts';

// Errors and reporting

export {
  type CounterName,
  ERROR_CODES,
  type ErrorCode,
  ExitCode,
  type Logger,
  type Reporter,
  silentReporter,
  TakenOverError,
  type Totals,
  UsageError,
} from '@pravega-stream-tools/base';

// Events

export {
  batchOf,
  type EventBatch,
  eventAt,
  type Json,
  type Reject,
  selectEvents,
} from '@pravega-stream-tools/base';

// Sources

export {
  type InputSettings,
  inputOptions,
  openInput,
  type Positions,
  type Source,
  type SourceContext,
  type SourceItem,
  type SplitPosition,
} from '@pravega-stream-tools/core';

// Stages

export type { StageContext } from '@pravega-stream-tools/base';
export {
  createDedupStages,
  dedupOptions,
  type MergeableState,
  type Stage,
} from '@pravega-stream-tools/core';
export {
  createTransformStages,
  transformOptions,
} from './pipeline/transform.ts';

// Sinks

export {
  type BatchRouter,
  ConsoleSink,
  deadLetterStreamOptions,
  type FileOutput,
  fileOutputIn,
  fileOutputOptions,
  openFileOutput,
  openParquetOutput,
  openStreamOutput,
  outputStreamOptions,
  type PublishOptions,
  type PublishResult,
  parquetOutputOptions,
  routeByKey,
  type Sink,
  type SinkContext,
  type StreamOutput,
  type StreamRouting,
} from '@pravega-stream-tools/core';
export { type StagingOwner, supersedes } from '@pravega-stream-tools/storage';

// Formats

export {
  type ByteOutput,
  createParquetFormat,
  createTextFormat,
  type FileEncoder,
  type FileFormat,
  parquetOptions,
  type RowLines,
  type StoredFile,
  textFormatOptions,
} from '@pravega-stream-tools/formats';

// Storage, and where state is kept

export {
  type EntryLog,
  FileLogStore,
  type LogEntry,
  type LogStore,
  MAX_ENTRY_BYTES,
  MemoryLogStore,
} from '@pravega-stream-tools/core';
export {
  type FileInfo,
  type FilePublishOutcome,
  type ListOptions,
  MemoryStorage,
  openStorage,
  type StagedFile,
  type StagedWriter,
  type Storage,
  type StorageEnvironment,
  type StorageSettings,
  storageOptions,
} from '@pravega-stream-tools/storage';

// The plumbing of our own commands. It gets no new features, and new programs should not use it.

export {
  /** @deprecated */
  formatBytes,
  /** @deprecated */
  messageOf,
  /** @deprecated */
  printable,
} from '@pravega-stream-tools/base';
export {
  /** @deprecated */
  clusterOptions,
  /** @deprecated */
  createFileSource,
  /** @deprecated */
  createSingleFileSink,
  /** @deprecated */
  fileInputOptions,
  /** @deprecated */
  lineBatches,
  /** @deprecated */
  openCluster,
  /** @deprecated */
  readStoredJob,
  /** @deprecated */
  refusingLoops,
  /** @deprecated */
  resolveStreamName,
  /** @deprecated */
  routingOf,
  /** @deprecated */
  routingOptions,
  /** @deprecated */
  type StoredJob,
  /** @deprecated */
  StreamLogStore,
  /** @deprecated */
  scalingOptions,
  /** @deprecated */
  stateBesideInput,
  /** @deprecated */
  stateStreamPrefix,
} from '@pravega-stream-tools/core';
export {
  /** @deprecated */
  type ChunkDescription,
  /** @deprecated */
  describeParquet,
  /** @deprecated */
  jsonLinesOf,
  /** @deprecated */
  type ParquetDescription,
  /** @deprecated */
  type ParquetFile,
  /** @deprecated */
  type ParquetRows,
  /** @deprecated */
  readParquetLines,
  /** @deprecated */
  readParquetRows,
} from '@pravega-stream-tools/formats';
export {
  /** @deprecated */
  openStorageFile,
} from '@pravega-stream-tools/storage';
export {
  /** @deprecated */
  type CommandGroup,
  /** @deprecated */
  defineCommand,
  /** @deprecated */
  type Invocation,
} from './cli/command.ts';
export {
  /** @deprecated */
  withEnvironment,
} from './job/assemble-engine.ts';
export type {
  /** @deprecated */
  CheckpointReport,
  /** @deprecated */
  JobStatus,
} from './observe/monitor.ts';
export {
  /** @deprecated */
  pipelineCommand,
} from './pipeline/run-command.ts';
export {
  /** @deprecated */
  inferSchema,
} from './tools/infer-schema.ts';
export {
  /** @deprecated */
  purgeCommand,
  /** @deprecated */
  statusCommand,
} from './tools/state/commands.ts';
export {
  /** @deprecated */
  createVerifyCommand,
} from './tools/verify/verify-command.ts';
