import { setImmediate as nextTurn } from 'node:timers/promises';
import { Notifier } from '@pravega-stream-tools/base';

export const MAX_BATCH_VALUES = 1_024;
/** Counts bytes and text. The size of other values is not known. */
const MAX_BATCH_BYTES = 4 * 1024 * 1024;
/** A source that computes and never waits would otherwise hold its values back until a batch is full. */
const MAX_GATHER_MS = 10;
/** How long a stop waits for the value that the source is working on. */
const STOP_GRACE_MS = 2_000;

/**
 * Groups items into batches of whatever is ready, so a fast source makes few batches and a slow one waits for nothing.
 * After `stop` it asks for no more, and ends once it has handed over what it took.
 */
export async function* gather<T>(
  items: AsyncIterable<T>,
  sizeOf: (item: T) => number,
  stop: AbortSignal,
): AsyncGenerator<T[]> {
  const [filled, emptied] = [new Notifier(), new Notifier()];
  let ready: T[] = [];
  let bytes = 0;
  let ending: { readonly error?: unknown } | undefined;
  let grace: NodeJS.Timeout | undefined;

  const end = (how: NonNullable<typeof ending>): void => {
    ending ??= how;
    filled.notify();
    emptied.notify();
  };
  const fill = async (): Promise<void> => {
    let startedAt = 0;
    for await (const item of items) {
      if (ready.push(item) === 1) startedAt = performance.now();
      bytes += sizeOf(item);
      filled.notify();
      while (!ending && (ready.length >= MAX_BATCH_VALUES || bytes >= MAX_BATCH_BYTES)) await emptied.wait();
      if (performance.now() - startedAt >= MAX_GATHER_MS) await nextTurn();
      if (ending || stop.aborted) return;
    }
  };
  const onStop = (): void => {
    grace = setTimeout(() => end({}), STOP_GRACE_MS);
  };

  if (stop.aborted) return;
  stop.addEventListener('abort', onStop);
  fill().then(
    () => end({}),
    (error: unknown) => end(stop.aborted ? {} : { error }),
  );
  try {
    while (!ending || ready.length > 0) {
      if (ready.length === 0) {
        await filled.wait();
        continue;
      }
      await nextTurn();
      const batch = ready;
      [ready, bytes] = [[], 0];
      emptied.notify();
      yield batch;
    }
    if ('error' in ending) throw ending.error;
  } finally {
    end({});
    stop.removeEventListener('abort', onStop);
    clearTimeout(grace);
  }
}
