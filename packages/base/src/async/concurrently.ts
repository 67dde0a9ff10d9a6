/** Enough calls at once to hide a server's latency, and few enough for any descriptor limit. */
export const MAX_CONCURRENT_CALLS = 16;

/** Maps `items` a few at a time, keeping their order. After a failure it starts no more, and waits for the rest. */
export async function mapConcurrently<T, R>(items: readonly T[], map: (item: T) => Promise<R>): Promise<R[]> {
  const results = new Array<R>(items.length);
  const failures: unknown[] = [];
  let next = 0;
  const work = async (): Promise<void> => {
    while (next < items.length && failures.length === 0) {
      const index = next++;
      try {
        results[index] = await map(items[index]!);
      } catch (error) {
        failures.push(error);
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(MAX_CONCURRENT_CALLS, items.length) }, work));
  if (failures.length > 0) throw failures[0];
  return results;
}
