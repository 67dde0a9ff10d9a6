import { createHash } from 'node:crypto';
import { JobError, type Json } from '@pravega-stream-tools/base';
import type { Cut, SegmentChunk, SegmentExtent, SegmentedStream, SegmentId } from './segmented-stream.ts';

/** Enough to cover a whole small event, whose last few bytes alone are often the same in every event. */
const FINGERPRINT_BYTES = 256;

/**
 * An offset as the log stores it. The fingerprint is the length and hash of the bytes just before it, which tells a
 * stream that was deleted and made again from the one that the offset belongs to.
 */
export type SegmentPosition = { readonly offset: string; readonly fingerprint?: readonly [number, string] };
export type StoredCut = Readonly<Record<SegmentId, SegmentPosition>>;

export const asSegmentPosition = (at: Json): SegmentPosition => at as SegmentPosition;

/** Version 0.1.0 stored the -1 that a head cut can hold. Pravega deletes nothing of such a segment. */
export function asStoredCut(cut: Json): StoredCut {
  const positions = Object.entries(cut as StoredCut);
  return Object.fromEntries(positions.map(([segment, at]) => [segment, BigInt(at.offset) < 0n ? { offset: '0' } : at]));
}

function hash(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex').slice(0, 16);
}

function positionAfter(bytes: Uint8Array | undefined, offset: bigint): SegmentPosition {
  return { offset: String(offset), fingerprint: bytes?.length ? [bytes.length, hash(bytes)] : undefined };
}

export function positionAfterChunk({ batch, endOffset }: SegmentChunk): SegmentPosition {
  return positionAfter(batch.bytes.subarray(-FINGERPRINT_BYTES), endOffset);
}

/** The extent of a cut's segment. It fails if the cut lies beyond it, where a reader would wait for ever. */
async function extentAt(
  stream: SegmentedStream,
  side: 'start' | 'end',
  [segment, offset]: readonly [SegmentId, bigint],
): Promise<SegmentExtent | undefined> {
  const extent = offset > 0n ? await stream.extent(segment) : undefined;
  if (!extent || offset <= extent.end) return extent;
  throw new JobError(
    'bad-cut',
    `The ${side} cut names offset ${offset} of segment ${segment}, which has only ${extent.end} bytes. ` +
      `Give a cut that was taken from ${stream.name}.`,
  );
}

export async function checkEndCut(stream: SegmentedStream, cut: Cut): Promise<Cut> {
  await Promise.all([...cut].map((position) => extentAt(stream, 'end', position)));
  return cut;
}

export async function storeCut(stream: SegmentedStream, cut: Cut): Promise<StoredCut> {
  const positions = [...cut].map(async ([segment, offset]) => {
    const extent = await extentAt(stream, 'start', [segment, offset]);
    const length = extent ? Math.min(FINGERPRINT_BYTES, Number(offset - extent.start)) : 0;
    const before = length > 0 ? await stream.bytesAt(segment, offset - BigInt(length), length) : undefined;
    return [segment, positionAfter(before, offset)] as const;
  });
  return Object.fromEntries(await Promise.all(positions));
}

export function inputReplaced(stream: SegmentedStream, evidence: string): JobError {
  return new JobError(
    'input-replaced',
    `The stream ${stream.name} is not the one that this job was reading: ${evidence}. It was probably deleted and ` +
      'made again. To read the new stream, use another --jobName or delete the old state with --purgeState.',
  );
}

/** Fails unless the segment still holds what was read before this position. Truncated bytes cannot be checked. */
export async function checkPosition(
  stream: SegmentedStream,
  segment: SegmentId,
  position: SegmentPosition,
): Promise<void> {
  const offset = BigInt(position.offset);
  const extent = offset > 0n ? await stream.extent(segment) : undefined;
  if (!extent) return;
  if (extent.end < offset) {
    throw inputReplaced(stream, `the job is at offset ${offset} of segment ${segment}, which has ${extent.end} bytes`);
  }
  if (!position.fingerprint) return;
  const [length, expected] = position.fingerprint;
  const from = offset - BigInt(length);
  const before = from >= extent.start ? await stream.bytesAt(segment, from, length) : undefined;
  if (before && hash(before) !== expected) {
    throw inputReplaced(stream, `segment ${segment} holds other bytes before offset ${offset}`);
  }
}
