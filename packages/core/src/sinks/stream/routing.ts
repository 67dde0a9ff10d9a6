import { type EventBatch, eventAt, type Reject, selectEvents } from '@pravega-stream-tools/base';
import { routingPosition } from '@pravega-stream-tools/pravega';

/**
 * Gives each event of a batch its place in the key space, as `routingPosition` does for a key. An event that has no
 * key is rejected and given NaN.
 */
export type BatchRouter = (batch: EventBatch, reject: Reject) => Float64Array;

/** One routing key for every event, or a place for each. */
export type StreamRouting = string | BatchRouter;

/** Routes by a key worked out for each event. It is simpler than a `BatchRouter`, and slower. */
export function routeByKey(keyOf: (event: Buffer) => string): BatchRouter {
  return (batch) => Float64Array.from({ length: batch.count }, (_, i) => routingPosition(keyOf(eventAt(batch, i))));
}

export function describeRouting(routing: StreamRouting): string {
  if (typeof routing === 'string') return JSON.stringify(routing);
  return 'fieldNames' in routing ? `--routingKeyFieldNames ${routing.fieldNames}` : 'worked out by the job';
}

/** The events that can be routed, and how. */
export function route(
  batch: EventBatch,
  routing: StreamRouting,
  reject: Reject,
): { events: EventBatch; routing: string | Float64Array } {
  if (typeof routing === 'string') return { events: batch, routing };
  const positions = routing(batch, reject);
  if (!positions.includes(Number.NaN)) return { events: batch, routing: positions };
  const kept: number[] = [];
  for (let i = 0; i < batch.count; i++) if (!Number.isNaN(positions[i])) kept.push(i);
  return { events: selectEvents(batch, kept), routing: Float64Array.from(kept, (i) => positions[i]!) };
}
