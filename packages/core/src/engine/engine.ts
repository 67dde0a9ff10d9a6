import type { Clock, Json, Reporter, Totals, Traits } from '@pravega-stream-tools/base';
import type { BoundedRun, Generation } from '../checkpoint/job-journal.ts';
import type { LogStore } from '../checkpoint/log-store.ts';

import type { Flow, Sink } from './flow.ts';
import type { Source } from './source.ts';

export type ErrorPolicy = 'dead-letter' | 'skip' | 'fail';
export type UnknownOutcomePolicy = 'stop' | 'replay' | 'skip';

/** Plain data, so that it can cross from a worker thread. */
export type SubtaskEvent =
  /** Recovery is over and reading begins. */
  | { readonly type: 'ready' }
  | { readonly type: 'lag'; readonly bytes: number }
  /** From now until `checkpoint-done`, the time counts towards `checkpointTimeoutMs`. */
  | { readonly type: 'checkpoint-due' }
  /** `added` is what the checkpoint published; it is absent when there was nothing to do. */
  | { readonly type: 'checkpoint-done'; readonly added?: Totals };

export interface SubtaskObserver extends Reporter {
  notify(event: SubtaskEvent): void;
}

/** Everything the engine needs in order to run a job's subtasks. */
export interface Engine {
  readonly source: Source;
  readonly logStore: LogStore;
  /** Where the state would be without `--stateDir`, when that is given. */
  readonly home?: LogStore | undefined;
  /** Those that belong to no source, stage or sink. */
  readonly traits?: Traits | undefined;
  createFlow(): Flow;
  readonly createDeadLetterSink?: (() => Sink) | undefined;
  readonly checkpointIntervalMs: number;
  /** The output is one whole, so time brings no checkpoint. */
  readonly checkpointOnlyAtEnd?: boolean | undefined;
  /** Undefined means dead letters, unless the first checkpoint suggests that the settings are wrong. */
  readonly onError?: ErrorPolicy | undefined;
  readonly onUnknownOutcome: UnknownOutcomePolicy;
  /** Asks for a last checkpoint and a clean end. */
  readonly stop: AbortSignal;
  readonly clock: Clock;
  observe(subtask: number): SubtaskObserver;
}

/** The part of the job's record that a subtask works from. Plain data, so that it can cross to a worker thread. */
export interface Assignment extends Generation {
  readonly jobId: string;
  readonly start: Json;
  readonly run?: BoundedRun | undefined;
  readonly formerOutputs?: readonly string[] | undefined;
  /** When this process began to join the job. */
  readonly joinedAt?: number;
  readonly writtenAt?: number | undefined;
  /** The job had no profile to compare its settings with, so only its stored states can show a change. */
  readonly isProfileNew?: boolean;
}

/** What a job gives its parts while they are assembled. */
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
