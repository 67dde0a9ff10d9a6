import { type EventBatch, undecoded } from '@pravega-stream-tools/base';
import type { BatchRouter, Stage, StreamRouting } from '@pravega-stream-tools/core';

/** A last stage that gives a stream sink binary events as they were read, and routing that still sees their JSON. */
export function copyUndecoded(routing: StreamRouting): { readonly stage: Stage; readonly routing: StreamRouting } {
  const jsonOf = new WeakMap<EventBatch, EventBatch>();
  const stage: Stage = {
    name: 'undecoded',
    borrows: true,
    process(batch) {
      const events = undecoded(batch);
      if (events !== batch) jsonOf.set(events, batch);
      return events;
    },
  };
  if (typeof routing === 'string') return { stage, routing };
  const byJson: BatchRouter = (batch, reject) => routing(jsonOf.get(batch) ?? batch, reject);
  return { stage, routing: Object.assign(byJson, routing) };
}
