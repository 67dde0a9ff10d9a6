import { FieldReader } from './bytes.ts';

type ReplyBody =
  | { type: 'hello'; wireVersion: number }
  | { type: 'keep-alive' }
  | { type: 'segment-read'; offset: bigint; endOfSegment: boolean; data: Buffer }
  | { type: 'segment-info'; exists: boolean; sealed: boolean; length: bigint; startOffset: bigint }
  | { type: 'append-setup'; lastEventNumber: bigint }
  | { type: 'data-appended'; eventNumber: bigint }
  | { type: 'segment-created'; segment: string }
  | { type: 'segments-merged' | 'condition-failed' | 'invalid-event-number' }
  | { type: 'wrong-host' | 'segment-sealed' | 'no-such-segment' }
  | { type: 'segment-truncated'; startOffset: bigint }
  | { type: 'token-refused'; expired: boolean }
  | { type: 'refused'; reason: string };

/** `id` is that of the request, where the reply has one that can be trusted. */
export type Reply = Readonly<ReplyBody & { id?: bigint }>;
export type ReplyOf<T extends Reply['type']> = Reply & { readonly type: T };

const UUID_BYTES = 16;
const TOKEN_EXPIRED = 1;

/** Decodes as far as the last field that is needed. Newer releases add fields at the end. */
export function decodeReply(type: number, payload: Buffer): Reply {
  const fields = new FieldReader(payload);
  switch (type) {
    case -127:
      return { type: 'hello', wireVersion: fields.int32() };
    case 100:
      return { type: 'keep-alive' };
    case 10: {
      const [_segment, offset, _atTail, endOfSegment] = [fields.string(), fields.int64(), fields.bool(), fields.bool()];
      return { type: 'segment-read', offset, endOfSegment, data: fields.raw(fields.int32()), id: fields.int64() };
    }
    case 12: {
      const [id, _segment] = [fields.int64(), fields.string()];
      const [exists, sealed, deleted, _modified] = [fields.bool(), fields.bool(), fields.bool(), fields.int64()];
      const [length, startOffset] = [fields.int64(), fields.int64()];
      return { type: 'segment-info', id, exists: exists && !deleted, sealed, length, startOffset };
    }
    case 2: {
      const [id, _segment, _writer] = [fields.int64(), fields.string(), fields.raw(UUID_BYTES)];
      return { type: 'append-setup', id, lastEventNumber: fields.int64() };
    }
    case 7: {
      const [_writer, eventNumber, _previous] = [fields.raw(UUID_BYTES), fields.int64(), fields.int64()];
      return { type: 'data-appended', eventNumber, id: fields.int64() };
    }
    case 8: {
      const [_writer, _eventNumber] = [fields.raw(UUID_BYTES), fields.int64()];
      return { type: 'condition-failed', id: fields.int64() };
    }
    case 21:
      return { type: 'segment-created', id: fields.int64(), segment: fields.string() };
    case 59:
      return { type: 'segments-merged', id: fields.int64() };
    // SegmentAttributeUpdated, which comes only for a merge whose event number was not the expected one.
    case 37:
      return { type: 'invalid-event-number', id: fields.int64() };
    case 55:
      fields.raw(UUID_BYTES);
      return { type: 'invalid-event-number', id: fields.int64() };
    case 50:
      return { type: 'wrong-host', id: fields.int64() };
    case 51:
      return { type: 'segment-sealed', id: fields.int64() };
    case 53:
      return { type: 'no-such-segment', id: fields.int64() };
    case 56: {
      const [id, _segment] = [fields.int64(), fields.string()];
      return { type: 'segment-truncated', id, startOffset: fields.int64() };
    }
    case 57:
      return { type: 'refused', id: fields.int64(), reason: `it does not support ${fields.string()}` };
    case 60: {
      // For a read, the server puts the offset where the id belongs.
      const [_idOrOffset, _trace] = [fields.int64(), fields.string()];
      return { type: 'token-refused', expired: fields.int32() === TOKEN_EXPIRED };
    }
    case 61: {
      const [id, _segment] = [fields.int64(), fields.string()];
      return { type: 'refused', id, reason: fields.string() };
    }
    default:
      throw new RangeError(`a reply has the unknown type ${type}`);
  }
}
