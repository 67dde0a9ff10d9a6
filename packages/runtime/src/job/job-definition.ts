import type { Options, Settings, Traits } from '@pravega-stream-tools/base';
import type { Flow, JobEnvironment, LogStore, Sink, Source } from '@pravega-stream-tools/core';
import type { jobOptions } from './job-options.ts';

/** What the engine joins together. */
export interface JobParts {
  readonly source: Source;
  /** Where the state lives unless `--stateDir` is given. Without either, the job remembers nothing. */
  readonly logStore?: LogStore;
  /** The job remembers nothing, even with `--stateDir`. */
  readonly stateless?: boolean;
  /** The output is one whole, so the only checkpoint is the last. */
  readonly checkpointOnlyAtEnd?: boolean;
  /** The job prints to standard output, so its subtasks share a thread and it draws no progress bar. */
  readonly printsEvents?: boolean;
  /** Settings that shape the output, and that no source, stage or sink reports by itself. */
  readonly traits?: Traits;
  /** Gives new stages and sinks each time a subtask starts, or starts again. */
  createFlow(): Flow;
  /** Takes dead letters, each one event of JSON. Without it a bad event is logged and dropped. */
  createDeadLetterSink?(): Sink;
}

export type JobSettings<O extends Options> = Settings<O> & Settings<typeof jobOptions>;

export interface JobDefinition<O extends Options = Options> {
  /** The job's kind, and the name of its command. */
  readonly name: string;
  readonly summary: string;
  /** Argument lists, without the command's name. */
  readonly examples: readonly string[];
  /** The job's own options. Those that all jobs share are added. */
  readonly options: O;
  readonly defaultCheckpointIntervalMs?: number;
  readonly acceptsOtherFlags?: boolean;
  /**
   * Runs once in every thread. It checks the settings and reads local files such as a schema, but changes nothing and
   * calls no server: `connect` and `open` do that.
   */
  assemble(settings: JobSettings<O>, environment: JobEnvironment): Promise<JobParts>;
}

export function defineJob<const O extends Options>(definition: JobDefinition<O>): JobDefinition<O> {
  return definition;
}
