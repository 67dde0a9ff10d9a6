import { realpathSync } from 'node:fs';
import { parentPort, Worker } from 'node:worker_threads';
import { type CounterName, JobError, type Logger, TakenOverError, UsageError } from '@pravega-stream-tools/base';
import { type Assignment, runSubtask, type SubtaskEvent, type SubtaskObserver } from '@pravega-stream-tools/core';
import type { ThreadOrders } from '../cli/thread-orders.ts';
import { asJobError, stackOf, withFields } from '../observe/logger.ts';
import { type JobPlan, withEngine } from './assemble-engine.ts';

type ThreadMessage =
  | { readonly type: 'count'; readonly name: CounterName; readonly amount: number }
  | { readonly type: 'event'; readonly event: SubtaskEvent }
  | { readonly type: 'done' }
  | { readonly type: 'failed'; readonly code: string; readonly message: string; readonly stack: string };

export interface Signals {
  /** Asks for a last checkpoint. */
  readonly stop: AbortSignal;
  /** Ends retries, without a last checkpoint. */
  readonly giveUp: AbortSignal;
}

function rebuildError({ code, message, stack }: ThreadMessage & { type: 'failed' }): JobError<string> {
  if (code === 'taken-over') return new TakenOverError(message);
  return code === 'usage' ? new UsageError(message) : new JobError<string>(code, message, { cause: stack });
}

/**
 * Runs a subtask in a thread that starts this program again, with the same arguments. The thread assembles the job at
 * once, and then waits for `assigned`. It ends on `giveUp` if that never comes.
 */
export function runInThread(
  orders: ThreadOrders,
  assigned: Promise<Assignment>,
  observer: SubtaskObserver,
  { stop, giveUp }: Signals,
): Promise<void> {
  const [, program, ...argv] = process.argv;
  const worker = new Worker(realpathSync(program!), { argv, workerData: { subtaskOrders: orders } });
  void assigned.then((assignment) => worker.postMessage(assignment));
  if (stop.aborted) worker.postMessage('stop');
  stop.addEventListener('abort', () => worker.postMessage('stop'));
  return new Promise((resolve, reject) => {
    let ending: ThreadMessage | undefined;
    giveUp.addEventListener('abort', () => void worker.terminate());
    worker.on('message', (message: ThreadMessage) => {
      if (message.type === 'count') observer.count(message.name, message.amount);
      else if (message.type === 'event') observer.notify(message.event);
      else ending = message;
    });
    worker.on('error', reject).on('exit', () => {
      if (ending?.type === 'done') resolve();
      else if (ending?.type === 'failed') reject(rebuildError(ending));
      else
        reject(
          new JobError('thread-ended', `The thread of subtask ${orders.subtask} ended early. Start the job again.`),
        );
    });
  });
}

/** The thread's side of `runInThread`. */
export async function serveAsThread(plan: JobPlan, { subtask }: ThreadOrders, log: Logger): Promise<void> {
  const send = (message: ThreadMessage): void => parentPort!.postMessage(message);
  const stop = new AbortController();
  const assigned = new Promise<Assignment>((resolve) => {
    parentPort!.on('message', (message: Assignment | 'stop') => (message === 'stop' ? stop.abort() : resolve(message)));
  });
  const observer: SubtaskObserver = {
    log: withFields(log, { subtask }),
    count: (name, amount) => send({ type: 'count', name, amount }),
    notify: (event) => send({ type: 'event', event }),
  };
  try {
    const host = {
      reporter: observer,
      observe: () => observer,
      stop: stop.signal,
      giveUp: new AbortController().signal,
    };
    await withEngine(plan, host, async (engine) => runSubtask(engine, await assigned, subtask));
    send({ type: 'done' });
  } catch (error) {
    const { code, message } = asJobError(error);
    send({ type: 'failed', code, message, stack: stackOf(error) });
  }
}
