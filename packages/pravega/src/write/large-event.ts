import { PravegaError } from '../model/errors.ts';
import { segmentContext } from '../model/names.ts';
import type { SegmentLink } from '../store/segment-link.ts';
import { HEADER_BYTES } from '../wire/bytes.ts';
import { appendAt, createTransientSegment, type EventNumberUpdate, merge, newWriterId } from '../wire/requests.ts';

/** The most that Pravega's own client sends in one append. */
export const MAX_APPEND_BYTES: number = 8 * 1024 * 1024 + HEADER_BYTES;
const PIECE_BYTES = 4 * 1024 * 1024;
/** That of Pravega 0.11. An older store answers the request for a transient segment by hanging up. */
const FIRST_WIRE_VERSION_WITH_LARGE_EVENTS = 15;

export function piecesOf(data: Buffer): Buffer[] {
  const length = Math.ceil(data.length / PIECE_BYTES);
  return Array.from({ length }, (_, i) => data.subarray(i * PIECE_BYTES, (i + 1) * PIECE_BYTES));
}

/**
 * Appends a framed event that no single append can hold. It is put together in a transient segment, which the server
 * deletes if the connection is lost, and then merged. The merge also moves the writer's event number, so a lost reply
 * is settled like that of any append.
 */
export async function appendLargeEvent(link: SegmentLink, data: Buffer, update: EventNumberUpdate): Promise<void> {
  const { name, token, connection } = link;
  if (connection.wireVersion! < FIRST_WIRE_VERSION_WITH_LARGE_EVENTS) {
    const eventBytes = data.length - HEADER_BYTES;
    throw new PravegaError(
      'event-too-large',
      `An event has ${eventBytes} bytes, and ${connection.server} takes at most 8 MiB, as it is older than Pravega 0.11. Write smaller events, or upgrade Pravega.`,
      { ...segmentContext(link.segment), eventBytes },
    );
  }
  const writer = newWriterId();
  const { segment } = await link.request('segment-created', (id) =>
    createTransientSegment(id, name, token.text, writer),
  );
  await link.setUpAppend(writer, segment);
  for (const [i, piece] of piecesOf(data).entries()) {
    await link.request('data-appended', (id) => appendAt(id, writer, BigInt(i + 1), piece, BigInt(i * PIECE_BYTES)));
  }
  await link.request('segments-merged', (id) => merge(id, name, token.text, segment, update));
}
