import { workerData } from 'node:worker_threads';

/** What a process tells a worker thread that is to run one subtask. */
export interface ThreadOrders {
  /** The process's flags with its config files read in, since those may have changed by now. */
  readonly flags: ReadonlyMap<string, string>;
  readonly subtask: number;
}

/** Defined only in such a thread. */
export const threadOrders = (workerData as { subtaskOrders?: ThreadOrders } | null)?.subtaskOrders;
