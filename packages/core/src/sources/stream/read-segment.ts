import { JobError, type Logger } from '@pravega-stream-tools/base';
import type { SourceContext, SourceItem } from '../../engine/source.ts';
import { positionAfterChunk, type SegmentPosition } from './segment-position.ts';
import { type SegmentedStream, type SegmentId, type SegmentRange, SegmentTruncated } from './segmented-stream.ts';

export type TruncationPolicy = 'stop' | 'skip';

export interface SegmentTask extends Omit<SegmentRange, 'from'> {
  readonly stream: SegmentedStream;
  readonly segment: SegmentId;
  readonly from: SegmentPosition;
  readonly onTruncation: TruncationPolicy;
  readonly log: Logger;
  readonly onGap: SourceContext['onGap'];
  emit(item: SourceItem, offset: bigint): Promise<void>;
}

function reportGap(
  { stream, segment, onTruncation, log, onGap }: SegmentTask,
  from: bigint,
  start: bigint | undefined,
): void {
  const range = start === undefined ? `from offset ${from} to its end` : `from offset ${from} to ${start}`;
  const gap = `The stream ${stream.name} was truncated before this job read segment ${segment} ${range}`;
  if (onGap) onGap(`Segment ${segment} of ${stream.name} has been truncated ${range}.`);
  else if (onTruncation === 'skip') log.warn(`${gap}. Skipping those events.`);
  else {
    const next = 'To go on without them, start once with --onTruncation skip.';
    throw new JobError('input-truncated', `${gap}, so those events are gone. ${next}`);
  }
}

/** Emits a segment's events, and returns the position it reached and whether that is the segment's end. */
export async function readSegment(task: SegmentTask): Promise<{ position: SegmentPosition; finished: boolean }> {
  const { stream, segment, to, readSize, signal } = task;
  let position = task.from;
  for (;;) {
    try {
      if (to !== undefined && BigInt(position.offset) >= to) return { position, finished: false };
      for await (const chunk of stream.read(segment, { from: BigInt(position.offset), to, readSize, signal })) {
        position = positionAfterChunk(chunk);
        const { batch, recycle, endOffset } = chunk;
        await task.emit({ batch, recycle, positions: { [segment]: { at: position } } }, endOffset);
      }
      // An aborted read may end quietly, which must not pass for the end of the segment.
      signal.throwIfAborted();
      return { position, finished: to === undefined };
    } catch (error) {
      if (!(error instanceof SegmentTruncated)) throw error;
      reportGap(task, BigInt(position.offset), error.start);
      if (error.start === undefined) return { position, finished: true };
      position = { offset: String(error.start) };
      await task.emit({ positions: { [segment]: { at: position } } }, error.start);
    }
  }
}
