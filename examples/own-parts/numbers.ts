import { batchOf, type Source } from 'pravega-stream-tools';

const BATCH_EVENTS = 1000;

/** The numbers below `end`. Each of its two splits, the even and the odd, has the next number as its position. */
export function numbers(end: number): Source {
  const ownerOf = (split: string, parallelism: number): number => Number(split) % parallelism;
  return {
    identity: 'numbers',
    endRequest: String(end),
    resolveEnd: async () => end,
    ownerOf,
    async *read({ subtask, parallelism, positions, until }) {
      for (const split of ['0', '1'].filter((each) => ownerOf(each, parallelism) === subtask)) {
        const stop = until ? Number(until[split]?.at ?? 0) : end;
        for (let next = Number(positions[split]?.at ?? split); next < stop; ) {
          const events: string[] = [];
          for (; next < stop && events.length < BATCH_EVENTS; next += 2) events.push(String(next));
          yield { batch: batchOf(events), positions: { [split]: { at: next } } };
        }
      }
    },
  };
}
