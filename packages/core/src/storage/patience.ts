import { type RetryOptions, retrying } from '../retry.ts';
import type { StorageEnvironment } from './storage.ts';

/** How long a check at start keeps trying before it names the cause and fails. */
export const CONNECT_PATIENCE_MS = 10_000;

export function retryOptions(environment: StorageEnvironment, giveUpAfterMs = environment.giveUpAfterMs): RetryOptions {
  return { reporter: environment, signal: environment.signal, giveUpAfterMs };
}

/** Yields the bytes `[start, end)` of a file. After a passing failure it reads on from where it was. */
export async function* readResuming(
  retry: RetryOptions,
  start: number,
  end: number | undefined,
  readFrom: (offset: number) => AsyncGenerator<Buffer>,
): AsyncGenerator<Buffer> {
  let pieces: AsyncGenerator<Buffer> | undefined;
  try {
    for (let offset = start; end === undefined || offset < end; ) {
      const piece = await retrying(retry, async () => {
        pieces ??= readFrom(offset);
        return pieces.next().catch((error: unknown) => {
          pieces = undefined;
          throw error;
        });
      });
      if (piece.done) return;
      offset += piece.value.length;
      yield piece.value;
    }
  } finally {
    await pieces?.return(undefined);
  }
}
