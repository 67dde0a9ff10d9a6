import type { Json, Totals } from '@pravega-stream-tools/base';

/** How far one split (a segment, a file, a sensor) has been read. */
export type SplitPosition = {
  /** The source's own note of the place, with whatever it needs to tell that the input is still the same. */
  readonly at: Json;
  /** Nothing more will ever come from this split. Every subtask of a later generation inherits the mark. */
  readonly finished?: boolean;
};

/** Positions by split id. A split that is absent has not been started. */
export type Positions = Readonly<Record<string, SplitPosition>>;

/** What each sink has staged, in the order of publishing. */
export type StagedOutput = readonly { readonly sink: string; readonly staged: Json }[];

/** Who holds a log. */
export interface Holder {
  readonly jobId: string;
  readonly fence: number;
  /** The holder is ending this generation, and no ordinary instance may take the log from it. */
  readonly closing?: boolean;
}

export interface CheckpointRecord {
  readonly type: 'checkpoint';
  /** Present on a snapshot: positions and blobs are then whole rather than changes, so older records can go. */
  readonly snapshotOf?: Holder;
  readonly positions: Positions;
  /** With nothing staged, the checkpoint needs no confirmation. */
  readonly staged: StagedOutput;
  readonly totals: Totals;
  /** The last bounded run that this subtask read to its end. */
  readonly completedRun?: string;
  readonly time: number;
  /** Set where it is not `time`, as on the first record of a log. */
  readonly writtenAt?: number;
}

export type SubtaskRecord =
  | CheckpointRecord
  /** A new instance has taken the log. */
  | { readonly type: 'fence'; readonly holder: Holder }
  /** Replaces what the pending checkpoint has staged. */
  | { readonly type: 'restage'; readonly staged: StagedOutput }
  /** The pending checkpoint is published. Its blobs are the sinks' state changes. */
  | { readonly type: 'confirm' }
  /** The pending checkpoint will never be published. */
  | { readonly type: 'abandon' }
  /** By this time, the holder had read nothing but bad events. */
  | { readonly type: 'misfit'; readonly time: number }
  /** The generation is over, and the state is final. */
  | { readonly type: 'seal' }
  /** The tombstone: the state has been handed on or purged. */
  | { readonly type: 'retire' };
