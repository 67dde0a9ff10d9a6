import type { Options, Reporter, Settings } from '@pravega-stream-tools/base';
import type { LogStore } from '../checkpoint/log-store.ts';
import type { Flow, Sink } from '../engine/flow.ts';
import type { Source } from '../engine/source.ts';
import type { jobOptions } from './job-options.ts';

export interface JobEnvironment extends Reporter {
  /** `--jobName`, or the job's kind. */
  readonly jobName: string;
  /** One subtask's share of `--maxMemory`. The source may read a quarter of it ahead, and the sinks hold the rest. */
  readonly memoryBytes: number;
  /** Aborts when the process gives up, to end retries. It stays quiet during the last checkpoint of a clean stop. */
  readonly signal: AbortSignal;
  /** Flags that the job does not declare, when it accepts them. */
  readonly otherFlags: ReadonlyMap<string, string>;
  /** Registers something to close when the job ends. */
  onClose(close: () => void | Promise<void>): void;
}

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
