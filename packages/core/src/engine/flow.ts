import type { EventBatch, Json, StageContext, Traits } from '@pravega-stream-tools/base';
import type { StagingOwner } from '@pravega-stream-tools/storage';
import type { SchemaChange } from '../checkpoint/stored-schemas.ts';

/**
 * State kept under the checkpoint. It is stored as a snapshot and later changes, and rebuilt by merging them into an
 * empty state. Merging must give the same result in any order and when repeated, since the states of several subtasks
 * are merged too. The bytes are a stored format: version them.
 */
export interface MergeableState {
  /** What changed since this or `snapshot` was last called, merges included; undefined when nothing did. */
  takeChanges(): Uint8Array | undefined;
  snapshot(): Uint8Array;
  merge(bytes: Uint8Array): void;
}

/** A step between the source and a sink. */
export interface Stage {
  /** Unique in the flow, and the key of the stored state: it must change when the state's meaning does. */
  readonly name: string;
  readonly state?: MergeableState;
  readonly traits?: Traits;
  /** It keeps no part of a batch, but for what it returns. See `Sink.borrows`. */
  readonly borrows?: boolean;
  process(batch: EventBatch, context: StageContext): EventBatch | Promise<EventBatch>;
}

export interface SinkContext extends StageContext {
  readonly owner: StagingOwner;
  /** The sink is opened to settle what is recorded and gets no events, so its output need not take any more. */
  readonly settlesOnly?: boolean;
  /** Asks for a checkpoint after the current batch, as when much is staged. */
  requestCheckpoint(): void;
  /** Reads, and may change, the schema that all subtasks share for a sink. Once it resolves, the last result is stored. */
  changeSchema?(sink: string, change: SchemaChange): Promise<void>;
}

/** What the operator has chosen for output of which it cannot be known whether it was published. */
export interface PublishOptions {
  /** It counts as published. */
  readonly skipUnknown: boolean;
  /** It counts as lost. A sink may answer `unknown` all the same, and is then given all its events again. */
  readonly replayUnknown?: boolean;
}

export type PublishResult<Staged extends Json = Json> =
  /** All of it is visible to readers, for good. */
  | { readonly outcome: 'published' }
  /** It needs other names. The engine records `staged` in place of the old value and calls `publish` again. */
  | { readonly outcome: 'renamed'; readonly staged: Staged }
  /** None of it was published, and none ever can be. The engine reads those events again. */
  | { readonly outcome: 'lost'; readonly reason: string }
  /** Only `published` is visible, and the rest never can be. The engine calls `exclude` and reads the events again. */
  | { readonly outcome: 'partial'; readonly published: Staged; readonly reason: string }
  /** It cannot be known whether it was published. The operator has to choose. */
  | { readonly outcome: 'unknown'; readonly reason: string };

/**
 * Where events go, under the checkpoint protocol: stage, record, publish, confirm.
 *
 * The engine calls `open`, settles what an earlier instance recorded, calls `removeStale`, and then alternates `write`
 * and `prepare`. `publish` and `release` run beside later writes, but `prepare` waits for them. A sink retries passing
 * failures itself. If it throws a retryable error instead, the subtask starts again from its last checkpoint.
 */
export interface Sink<Staged extends Json = Json> {
  /** Unique in the flow, and the key of what the log stores for this sink. */
  readonly name: string;
  /** What the sink learns by publishing. Its changes are stored with the confirmation. */
  readonly state?: MergeableState;
  readonly traits?: Traits;
  /** It keeps no part of a batch after `write`. If all stages and sinks say so, the source reuses that memory. */
  readonly borrows?: boolean;
  /** `state` has been restored by now. */
  open(context: SinkContext): Promise<void>;
  /** Removes what superseded instances staged and never recorded. */
  removeStale?(): Promise<void>;
  /** Stages events where no reader sees them. The engine waits for it, which is how a sink slows the source. */
  write(batch: EventBatch): void | Promise<void>;
  /** Makes all that was written since the last call durable, and describes it; undefined when there is nothing. */
  prepare(): Promise<Staged | undefined>;
  /**
   * Makes recorded output visible. It is safe to repeat, also from several instances at once, and never overwrites.
   */
  publish(staged: Staged, options: PublishOptions): Promise<PublishResult<Staged>>;
  /** Needed for a `partial` outcome. Until the next `prepare`, which takes `published` in, it leaves those events out. */
  exclude?(published: Staged): Promise<void>;
  /** Tidies up after the confirmation is stored. `removeStale` covers a crash before it. */
  release?(staged: Staged): Promise<void>;
  /** Throws away prepared output that will never be published. */
  discard?(staged: Staged): Promise<void>;
  /** The input has ended, and all is published. It may finish work that it does beside the checkpoints, until `stop`. */
  finish?(stop: AbortSignal): Promise<void>;
  /** Throws away what was written and not prepared. Prepared output stays, since it may have been recorded. */
  close(): Promise<void>;
}

/** Events pass the stages in order, and then go to every sink and every branch. */
export interface Flow {
  readonly stages?: readonly Stage[];
  readonly sinks?: readonly Sink[];
  readonly branches?: readonly Flow[];
}
