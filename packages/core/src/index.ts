export { type EntryLog, type LogEntry, type LogStore, MAX_ENTRY_BYTES } from './checkpoint/log-store.ts';
export { MemoryLogStore } from './checkpoint/memory-log-store.ts';
export { readStoredJob, type StoredJob } from './checkpoint/stored-job.ts';
export { type Command, type CommandGroup, defineCommand, type Invocation } from './cli/command.ts';
export { runMain } from './cli/run-main.ts';
export {
  type Flow,
  type MergeableState,
  type PublishResult,
  type Sink,
  type SinkContext,
  type Stage,
  type StageContext,
  type StagingOwner,
  supersedes,
} from './engine/flow.ts';
export type { Positions, Source, SourceContext, SourceItem, SplitPosition } from './engine/source.ts';
export { ExitCode, JobError, messageOf, TakenOverError, UsageError } from './errors.ts';
export { batchOf, type EventBatch, eventAt, type Reject, selectEvents } from './events/batch.ts';
export { formatBytes } from './format-bytes.ts';
export * from './formats/index.ts';
export { purgeCommand, statusCommand } from './inspect/commands.ts';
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
export type { Json } from './json-value.ts';
export type { CheckpointReport, JobStatus } from './observe/monitor.ts';
export { type CounterName, type Logger, type Reporter, silentReporter, type Totals } from './observe/reporter.ts';
export { printable } from './observe/terminal.ts';
export * as option from './options/kinds.ts';
export { type Option, type Options, resolveSettings, type Settings } from './options/option.ts';
export * from './pipeline/index.ts';
export { ConsoleSink } from './sinks/console-sink.ts';
export * from './sinks/files/index.ts';
export * from './sources/files/index.ts';
export { type InputSettings, inputOptions, openInput } from './sources/input.ts';
export { stateBesideInput } from './sources/segments/stream-input.ts';
export * from './stages/index.ts';
export * from './storage/index.ts';
export * from './streams/index.ts';
export * from './verify/index.ts';
