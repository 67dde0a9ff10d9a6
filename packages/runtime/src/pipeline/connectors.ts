import type { Options } from '@pravega-stream-tools/base';
import type { InputSettings, JobEnvironment, LogStore, Sink, Source } from '@pravega-stream-tools/core';
import type { JobSettings } from '../job/job-definition.ts';

/** Keeps the inside of sources and sinks out of the public API. */
export const OPEN = Symbol('open');
declare const VALUE: unique symbol;

export interface ConnectorContext {
  /** The common flags, without the pipeline's own. */
  readonly settings: JobSettings<Options>;
  readonly environment: JobEnvironment;
}

export interface OpenedSource {
  readonly source: Source;
  /** Set when it reads a stream or files. */
  readonly input?: InputSettings;
}

/** Where a pipeline's events come from. `source` makes them. */
export interface PipelineSource<T> {
  readonly [VALUE]?: T;
  [OPEN](context: ConnectorContext): Promise<OpenedSource>;
}

export interface OpenedSink {
  readonly kind: string;
  /** Given by the user. It keys what the log stores, so it never depends on the sink's place in the pipeline. */
  readonly name?: string | undefined;
  readonly takes: 'bytes' | 'values';
  readonly printsEvents?: boolean;
  /** What an output that outlasts the process offers to the job. */
  readonly home?: { readonly logStore: LogStore; createDeadLetterSink?(): Sink };
  /** Makes the source refuse to start if it would read what this sink writes. */
  refuseLoop?(source: Source, input: InputSettings): Promise<Source>;
  create(name: string): Sink;
}

/** Where a pipeline's events go. `sink` makes them. */
export interface PipelineSink<T> {
  readonly [VALUE]?: (value: T) => void;
  [OPEN](context: ConnectorContext): Promise<OpenedSink>;
}
