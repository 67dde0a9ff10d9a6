// A store whose long-term storage is out of reach says that its segments do not exist. Callers skip or move on when
// they hear that events are gone or that a segment has ended, so the controller has to agree first.
import type { Controller } from '../controller/controller.ts';
import { isStillBeingCreated } from '../controller/failures.ts';
import { Access, type PositionMessage } from '../controller/messages.ts';
import type { Lifetime } from '../lifetime.ts';
import { isPravegaError } from '../model/errors.ts';
import type { SegmentRef } from '../model/names.ts';
import { type SegmentLink, segmentUnavailable } from './segment-link.ts';

/** About five seconds. The controller seals a segment a moment before it records that, which is not worth a report. */
const QUIET_POLLS = 16;

/** Gives the error to act on: `error` itself, unless it tells of a loss that the controller does not know of. */
export async function confirmLoss(controller: Controller, segment: SegmentRef, error: unknown): Promise<unknown> {
  // A transaction's segment goes when the transaction ends, and its writer asks the controller about that.
  if (!isPravegaError(error, 'segment-missing', 'truncated') || segment.transactionId !== undefined) return error;
  const keptFrom = await firstKeptOffset(controller, segment);
  if (keptFrom === undefined) return error;
  const { startOffset } = error.context;
  if (startOffset === undefined) {
    return segmentUnavailable(segment, 'its store says that it does not exist, but the controller still lists it');
  }
  // With -1, a cut lets go of the whole segment.
  if (keptFrom < 0n || keptFrom >= startOffset) return error;
  return segmentUnavailable(
    segment,
    `its store says that it was truncated at offset ${startOffset}, but the controller keeps it from offset ${keptFrom}`,
    'Nothing is skipped. If it was truncated behind the back of the controller, truncate the stream at the same place.',
  );
}

/** Where the segment starts according to the controller. Undefined if the stream does not have it, or not any more. */
async function firstKeptOffset(controller: Controller, { stream, id }: SegmentRef): Promise<bigint | undefined> {
  try {
    // Only this call tells that a stream is still being created.
    await openSegments(controller, stream);
    const { positions } = await controller.attempt('getSegments', { stream: { ...stream, access: Access.none } });
    const head: PositionMessage[] = positions.map(({ segment, offset }) => ({ id: segment.id, offset }));
    // Looked at first: beside a segment with the offset -1, the next answer can leave out others of the head.
    const atHead = head.find((position) => position.id === id);
    if (atHead) return atHead.offset;
    const { segments } = await controller.attempt('getSegmentsBetween', { stream, from: head, to: [] });
    return segments.some((segment) => segment.id === id) ? 0n : undefined;
  } catch (error) {
    if (isStillBeingCreated(error)) return undefined;
    if (!isPravegaError(error, 'stream-missing')) throw error;
    // The controller says the same of any record that it cannot find, and it keeps its records in the stores.
    if (!(await controller.attempt('checkStreamExists', stream)).yes) return undefined;
    throw segmentUnavailable(
      { stream, id },
      'its stream exists, but the controller cannot find the list of its segments',
    );
  }
}

async function openSegments(controller: Controller, stream: SegmentRef['stream']): Promise<bigint[]> {
  const { ranges } = await controller.attempt('getCurrentSegments', { ...stream, access: Access.none });
  return ranges.map(({ segment }) => segment.id);
}

/** Fails with a passing fault unless the segment is sealed at `offset`, and no longer open for the controller. */
export async function confirmEnd(
  controller: Controller,
  lifetime: Lifetime,
  link: SegmentLink,
  offset: bigint,
  signal: AbortSignal,
): Promise<void> {
  const { segment } = link;
  const claim = `a read says that it ends at offset ${offset}`;
  const advice = "Nothing is skipped. If this goes on, check Pravega's logs.";
  try {
    const { sealed, length } = await link.info();
    if (!sealed || length !== offset) {
      throw segmentUnavailable(segment, `${claim}, but it ${sealed ? `has ${length} bytes` : 'is not sealed'}`, advice);
    }
    let polls = 0;
    await lifetime.poll(async () => {
      if (++polls > QUIET_POLLS)
        throw segmentUnavailable(segment, `${claim}, but the controller lists it as open`, advice);
      return !(await openSegments(controller, segment.stream)).includes(segment.id);
    }, signal);
  } catch (error) {
    // It was read to its end just before it was deleted.
    const confirmed = await confirmLoss(controller, segment, error);
    if (!isPravegaError(confirmed, 'segment-missing', 'stream-missing')) throw confirmed;
  }
}
