import type { Clock, Json } from '@pravega-stream-tools/base';
import type { BoundedRun, Generation } from '../checkpoint/job-journal.ts';
import type { LogStore } from '../checkpoint/log-store.ts';
import type { SubtaskObserver } from '../observe/subtask-observer.ts';
import type { Flow, Sink } from './flow.ts';
import type { Source } from './source.ts';

export type ErrorPolicy = 'dead-letter' | 'skip' | 'fail';
export type UnknownOutcomePolicy = 'stop' | 'replay' | 'skip';

/** Everything the engine needs in order to run a job's subtasks. */
export interface Engine {
  readonly source: Source;
  readonly logStore: LogStore;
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
}
