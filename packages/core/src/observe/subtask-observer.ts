import type { Reporter, Totals } from '@pravega-stream-tools/base';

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
