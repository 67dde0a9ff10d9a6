import { randomUUID } from 'node:crypto';
import { type Frame, frame, int32, int64, string } from './bytes.ts';

/** The wire versions of Pravega 0.13 and of the oldest release that it talks to. */
const WIRE_VERSION = 16;
const OLDEST_WIRE_VERSION = 5;

/** The last event number of a writer that a segment has never heard from. */
export const NO_EVENT_NUMBER: bigint = -(2n ** 63n);

/** The 16 bytes of a UUID. */
export type WriterId = Buffer;

export function newWriterId(): WriterId {
  return Buffer.from(randomUUID().replaceAll('-', ''), 'hex');
}

export function hello(): Frame {
  return frame(-127, int32(WIRE_VERSION), int32(OLDEST_WIRE_VERSION));
}

export function keepAlive(): Frame {
  return frame(100);
}

export function readSegment(id: bigint, segment: string, token: string, offset: bigint, length: number): Frame {
  return frame(9, string(segment), int64(offset), int32(length), string(token), int64(id));
}

export function getSegmentInfo(id: bigint, segment: string, token: string): Frame {
  return frame(11, int64(id), string(segment), string(token));
}

export function setupAppend(id: bigint, segment: string, token: string, writer: WriterId): Frame {
  return frame(1, int64(id), writer, string(segment), string(token));
}

/** An AppendBlockEnd that carries all of its data itself, and so needs no AppendBlock before it. */
export function append(id: bigint, writer: WriterId, eventNumber: bigint, data: Uint8Array, count: number): Frame {
  return frame(4, writer, int32(0), int32(data.length), data, int32(count), int64(eventNumber), int64(id));
}

/** A ConditionalBlockEnd: `data` is stored only if the segment's length is `offset`. */
export function appendAt(id: bigint, writer: WriterId, eventNumber: bigint, data: Uint8Array, offset: bigint): Frame {
  return frame(89, writer, int64(eventNumber), int64(offset), int32(data.length), data, int64(id));
}

export function createTransientSegment(id: bigint, parent: string, token: string, writer: WriterId): Frame {
  return frame(40, int64(id), writer, string(parent), string(token));
}

/** A compare-and-set on the event number that a segment keeps for a writer. */
export interface EventNumberUpdate {
  readonly writer: WriterId;
  readonly from: bigint;
  readonly to: bigint;
}

const REPLACE_IF_EQUALS = Uint8Array.of(4);

/** Appends all of `source` to `target`, atomically with `update` and only if that succeeds. */
export function merge(id: bigint, target: string, token: string, source: string, update: EventNumberUpdate): Frame {
  const updates = [int32(1), update.writer, REPLACE_IF_EQUALS, int64(update.to), int64(update.from)];
  return frame(58, int64(id), string(target), string(source), string(token), ...updates);
}
