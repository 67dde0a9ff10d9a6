export { type EntryLog, type LogEntry, type LogStore, MAX_ENTRY_BYTES } from './checkpoint/log-store.ts';
export { readStoredJob, type StoredJob } from './checkpoint/stored-job.ts';
export { storedSchemaOf } from './checkpoint/stored-schemas.ts';
export { FileLogStore } from './checkpoint/stores/file-log-store.ts';
export { MemoryLogStore } from './checkpoint/stores/memory-log-store.ts';
export { StreamLogStore, stateStreamPrefix } from './checkpoint/stores/stream-log-store.ts';
export type { Positions, SplitPosition } from './checkpoint/subtask-records.ts';
export { clusterOptions, openCluster, resolveStreamName, scalingOptions } from './cluster/cluster.ts';
export type { Assignment, Engine, JobEnvironment, SubtaskEvent, SubtaskObserver } from './engine/engine.ts';
export type { Flow, MergeableState, PublishOptions, PublishResult, Sink, SinkContext, Stage } from './engine/flow.ts';
export { joinJob } from './engine/job-membership.ts';
export { moveState } from './engine/move-state.ts';
export { purgeJob } from './engine/purge.ts';
export { absentSource, type Source, type SourceContext, type SourceItem } from './engine/source.ts';
export { runSubtask } from './engine/subtask.ts';
export { ConsoleSink } from './sinks/console/console-sink.ts';
export { isDeadLetterFile } from './sinks/files/dead-letter-files.ts';
export {
  DEFAULT_SINK_NAME,
  type FileOutput,
  fileOutputIn,
  fileOutputOptions,
  openFileOutput,
  STATE_FOLDER,
} from './sinks/files/file-output.ts';
export { FileSink } from './sinks/files/file-sink.ts';
export { PartLedger } from './sinks/files/part-ledger.ts';
export { DATA_PREFIX, parsePartPath, partPath } from './sinks/files/part-names.ts';
export { createSingleFileSink } from './sinks/files/single-file-sink.ts';
export { pathsIn } from './sinks/files/staged-parts.ts';
export { refusingLoops } from './sinks/stream/copy-loop.ts';
export { routingOf, routingOptions } from './sinks/stream/field-routing.ts';
export { type BatchRouter, routeByKey, type StreamRouting } from './sinks/stream/routing.ts';
export {
  deadLetterStreamOptions,
  openStreamOutput,
  outputStreamOptions,
  type StreamOutput,
} from './sinks/stream/stream-output.ts';
export { openParquetOutput, withOutput } from './sinks/table/parquet-output.ts';
export type { StagedCommit } from './sinks/table/staged-commit.ts';
export { noTable } from './sinks/table/table-folder.ts';
export {
  openTableOutput,
  parquetOutputOptions,
  TABLE_SINK_NAME,
  tableOptions,
  writesTable,
} from './sinks/table/table-output.ts';
export { TableSink } from './sinks/table/table-sink.ts';
export { gunzip } from './sources/files/decode.ts';
export { createFileSource, fileInputOptions } from './sources/files/file-source.ts';
export { lineBatches } from './sources/files/line-batches.ts';
export { OffsetList } from './sources/files/splitter.ts';
export { type InputSettings, inputOptions, openInput } from './sources/input.ts';
export { PravegaStream, toStreamCut } from './sources/stream/pravega-stream.ts';
export { STREAM_IDENTITY_PREFIX } from './sources/stream/segment-source.ts';
export { stateBesideInput } from './sources/stream/stream-input.ts';
export { measureProgress } from './sources/stream/stream-progress.ts';
export { createDedupStages, dedupOptions, MAX_KEY_FIELD_BYTES } from './stages/dedup.ts';
export { HighestCounters } from './stages/highest-counters.ts';
