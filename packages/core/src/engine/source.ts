import { type EventBatch, JobError, type Json, type Reporter, type Traits } from '@pravega-stream-tools/base';
import type { Positions } from '../checkpoint/subtask-records.ts';

export interface SourceItem {
  readonly batch?: EventBatch;
  /** What stood where events should, and could not be made into any. `--onError` applies to each. */
  readonly unreadable?: { readonly events: EventBatch; readonly reason: string };
  /**
   * Lets the source use the batch's memory again. The engine calls it if the flow only `borrows`. A source that
   * passes on another's items and keeps their batches must leave it out.
   */
  readonly recycle?: () => void;
  /** The splits that moved, as they stand once `batch` has been processed. */
  readonly positions: Positions;
  /** Asks for a checkpoint at once, because another subtask may be waiting for it. */
  readonly checkpointNow?: boolean;
}

export interface SourceContext extends Reporter {
  readonly subtask: number;
  readonly parallelism: number;
  /** What `resolveStart` gave at the job's first start. */
  readonly start: Json;
  /** What `resolveEnd` gave for this run; undefined when the run is unbounded. */
  readonly end: Json | undefined;
  /** Where to go on from: this subtask's splits, and the finished marks it inherited. */
  readonly positions: Positions;
  /**
   * Set when a range is read a second time. Read this subtask's splits exactly up to these positions, start no split
   * that is absent from them, and then end.
   */
  readonly until?: Positions;
  /** Folders that the job wrote to under earlier settings. What it left there is no input. */
  readonly formerOutputs?: readonly string[] | undefined;
  /** When set, events that are no longer in the input are passed over, and each such gap is told in a sentence. */
  readonly onGap?: (description: string) => void;
  /** Aborts when the engine wants no more items. The source then ends soon, quietly or by throwing. */
  readonly signal: AbortSignal;
  /**
   * Whether another subtask has published `split` to its end. When it has, that subtask's stage state has been merged
   * into this one's by the time the promise resolves.
   */
  takeOver(split: string): Promise<boolean>;
  /** Reports how many bytes are left to read, for the lag metric and the progress bar. */
  setLag(bytes: number): void;
}

/** Where events come from. It must be able to read again from any position it gave out. */
export interface Source {
  /** Names the input, with no host or secret in it. State that was stored under another identity is refused. */
  readonly identity: string;
  readonly traits?: Traits;
  /** Checks that the input can be read, and fails soon if not. It may create the input only when `firstStart`. */
  connect?(firstStart: boolean): Promise<void>;
  /** Called once in a job's life. */
  resolveStart?(): Promise<Json>;
  /** Called once a bounded run. A source that is not bounded in this run leaves it out. */
  resolveEnd?(): Promise<Json>;
  /** What the user asked for as the end. A run that is under way is replaced when this changes. */
  readonly endRequest?: string;
  /** It cannot read again, so a clean stop aborts its signal and takes what it still gives. It must then end soon. */
  readonly drainsOnStop?: boolean;
  /** The subtask that reads a split. */
  ownerOf(split: string, parallelism: number): number;
  /** Ends when this subtask has nothing more to read in this run. Read-ahead must be bounded in bytes. */
  read(context: SourceContext): AsyncIterable<SourceItem>;
  close?(): Promise<void>;
}

/** Stands in for a job's source where only its state is wanted. */
export const absentSource: Source = {
  identity: '',
  ownerOf: () => 0,
  read() {
    throw new JobError(
      'replay-needed',
      "Part of the last checkpoint has to be read again, which needs the job's own input and settings. Run the job's own command with --purgeState.",
    );
  },
};
