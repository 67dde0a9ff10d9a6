import { type Options, silentReporter } from '@pravega-stream-tools/base';
import type { JobEnvironment } from '@pravega-stream-tools/core';
import { type Invocation, withEnvironment } from '@pravega-stream-tools/runtime';

/** Someone is waiting for a tool, so it does not sit out an outage as a job does. */
const GIVE_UP_AFTER_MS = 15_000;
const MEMORY_BYTES = 32 * 1024 * 1024;

/** Runs `work` with what inputs and storage need in order to open, and closes them afterwards. */
export function withToolEnvironment<T>(
  { log, signal, otherFlags }: Omit<Invocation<Options>, 'settings'>,
  work: (environment: JobEnvironment) => Promise<T>,
): Promise<T> {
  const base = {
    ...silentReporter,
    log,
    signal,
    otherFlags,
    jobName: 'tool',
    memoryBytes: MEMORY_BYTES,
    giveUpAfterMs: GIVE_UP_AFTER_MS,
  };
  return withEnvironment(base, work);
}
