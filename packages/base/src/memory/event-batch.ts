import type { Reporter } from '../reporting/reporter.ts';

/**
 * Many events in one buffer: event `i` is `bytes[starts[i], ends[i])`. Events are in order and may have gaps between
 * them. Nobody changes a batch once it is handed on, and a reader may keep it unless it says that it only `borrows`.
 */
export interface EventBatch {
  readonly bytes: Buffer;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  readonly count: number;
  /** Set when these were made of binary events, which are here one for one. */
  readonly decodedFrom?: { readonly events: EventBatch; readonly isTransformed?: boolean } | undefined;
  /** Where event `index` came from, in words for an error or a dead letter. */
  locate(index: number): string;
}

/** Sets one event aside. It throws when the job is to stop at the first bad event. */
export type Reject = (batch: EventBatch, index: number, reason: string) => void;

/** What a stage, a format or a sink is given besides its events. */
export interface StageContext extends Reporter {
  readonly reject: Reject;
}

/** One event as a view of the batch. It allocates, so keep it off the hot path. */
export function eventAt(batch: EventBatch, index: number): Buffer {
  return batch.bytes.subarray(batch.starts[index], batch.ends[index]);
}

/** An event as the input had it, if it was decoded, and otherwise as it is. It is what a dead letter holds. */
export function originalAt(batch: EventBatch, index: number): Buffer {
  return eventAt(batch.decodedFrom?.events ?? batch, index);
}

/** What an output that copies bytes writes: binary events as they were read, unless a transform has replaced them. */
export function undecoded(batch: EventBatch): EventBatch {
  return batch.decodedFrom && !batch.decodedFrom.isTransformed ? batch.decodedFrom.events : batch;
}

/** The events at `indexes`, sharing the batch's bytes. `indexes` must not change afterwards. */
export function selectEvents(batch: EventBatch, indexes: ArrayLike<number>): EventBatch {
  const count = indexes.length;
  const starts = new Uint32Array(count);
  const ends = new Uint32Array(count);
  for (let i = 0; i < count; i++) {
    starts[i] = batch.starts[indexes[i]!]!;
    ends[i] = batch.ends[indexes[i]!]!;
  }
  const decodedFrom = batch.decodedFrom && {
    ...batch.decodedFrom,
    events: selectEvents(batch.decodedFrom.events, indexes),
  };
  return { bytes: batch.bytes, starts, ends, count, decodedFrom, locate: (index) => batch.locate(indexes[index]!) };
}

/** The events from `start` up to `end`, sharing the batch's memory. */
export function sliceEvents(batch: EventBatch, start: number, end: number): EventBatch {
  return {
    bytes: batch.bytes,
    starts: batch.starts.subarray(start, end),
    ends: batch.ends.subarray(start, end),
    count: end - start,
    decodedFrom: batch.decodedFrom && {
      ...batch.decodedFrom,
      events: sliceEvents(batch.decodedFrom.events, start, end),
    },
    locate: (index) => batch.locate(start + index),
  };
}

export function batchOf(
  events: readonly (Uint8Array | string)[],
  locate: (index: number) => string = (index) => `event ${index}`,
): EventBatch {
  const buffers = events.map((event) => (typeof event === 'string' ? Buffer.from(event) : event));
  const starts = new Uint32Array(buffers.length);
  const ends = new Uint32Array(buffers.length);
  let offset = 0;
  buffers.forEach((buffer, index) => {
    starts[index] = offset;
    offset += buffer.length;
    ends[index] = offset;
  });
  return { bytes: Buffer.concat(buffers, offset), starts, ends, count: buffers.length, locate };
}

export function payloadBytes({ starts, ends, count }: EventBatch): number {
  let total = 0;
  for (let i = 0; i < count; i++) total += ends[i]! - starts[i]!;
  return total;
}
