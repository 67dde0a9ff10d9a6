import { JobError, type Logger } from '@pravega-stream-tools/base';
import {
  EVENT_HEADER_BYTES,
  isPravegaError,
  type ScalingPolicy,
  type Stream,
  type StreamCut,
  type StreamName,
  segmentEpoch,
  segmentIdOf,
  segmentNumber,
} from '@pravega-stream-tools/pravega';
import {
  type Cut,
  type SegmentChunk,
  type SegmentExtent,
  type SegmentedStream,
  type SegmentId,
  type SegmentRange,
  SegmentTruncated,
  type Successor,
} from './segmented-stream.ts';

const toText = (id: bigint): SegmentId => `${segmentNumber(id)}.${segmentEpoch(id)}`;

function toId(segment: SegmentId): bigint {
  const [number, epoch] = segment.split('.');
  return segmentIdOf(Number(number), Number(epoch));
}

export function fromStreamCut({ offsets }: StreamCut): Cut {
  return new Map([...offsets].map(([id, offset]) => [toText(id), offset]));
}

export function toStreamCut(stream: StreamName, cut: Cut): StreamCut {
  return { stream, offsets: new Map([...cut].map(([segment, offset]) => [toId(segment), offset])) };
}

export interface PravegaStreamSettings {
  readonly maxEventSize?: number;
  /** For a stream that has to be created. */
  readonly scaling?: ScalingPolicy;
  readonly log: Logger;
  /** Gives the stream that may have been meant, once this one has had to be created. */
  findSimilar?(): Promise<string | undefined>;
}

/** A real stream, in the terms that the segment source works in. */
export class PravegaStream implements SegmentedStream {
  readonly name: string;
  readonly #stream: Stream;
  readonly #settings: PravegaStreamSettings;

  constructor(stream: Stream, settings: PravegaStreamSettings) {
    this.name = stream.toString();
    this.#stream = stream;
    this.#settings = settings;
  }

  async connect(createIfMissing: boolean): Promise<void> {
    const { scaling, log } = this.#settings;
    if (createIfMissing) {
      if (await this.#stream.ensure({ scaling })) {
        const similar = await this.#settings.findSimilar?.();
        log.warn(
          `The stream ${this.name} did not exist, and was created empty.${similar ? ` Did you mean ${similar}?` : ''}`,
        );
      }
    } else if (!(await this.#stream.exists())) {
      throw new JobError(
        'input-missing',
        `The stream ${this.name}, which this job has been reading, does not exist. Check --controller. ` +
          'If it was deleted, use another --jobName or delete the old state with --purgeState.',
      );
    }
  }

  async head(): Promise<Cut> {
    return fromStreamCut(await this.#stream.headCut());
  }

  async tail(): Promise<Cut> {
    return fromStreamCut(await this.#stream.tailCut());
  }

  async activeSegments(): Promise<SegmentId[]> {
    return (await this.#stream.currentSegments()).map(({ id }) => toText(id));
  }

  async successors(segment: SegmentId): Promise<Successor[]> {
    const successors = await this.#stream.successors(toId(segment));
    return successors.map(({ id, predecessors }) => ({ segment: toText(id), predecessors: predecessors.map(toText) }));
  }

  async extent(segment: SegmentId): Promise<SegmentExtent | undefined> {
    try {
      const { startOffset, length, sealed } = await this.#stream.segmentInfo(toId(segment));
      return { start: startOffset, end: length, sealed };
    } catch (error) {
      if (isPravegaError(error, 'segment-missing')) return undefined;
      throw error;
    }
  }

  async bytesAt(segment: SegmentId, offset: bigint, length: number): Promise<Uint8Array | undefined> {
    try {
      return await this.#stream.readBytes(toId(segment), offset, length);
    } catch (error) {
      if (isPravegaError(error, 'truncated', 'segment-missing')) return undefined;
      throw error;
    }
  }

  async *read(segment: SegmentId, { from, to, readSize, signal }: SegmentRange): AsyncGenerator<SegmentChunk> {
    const { maxEventSize } = this.#settings;
    const options = { offset: from, endOffset: to, maxEventSize, readAheadBytes: readSize, signal };
    const reader = this.#stream.readSegment(toId(segment), options);
    try {
      for await (const { bytes, starts, ends, count, startOffset, endOffset, recycle } of reader) {
        const locate = (index: number): string =>
          `${this.name} segment ${segment} offset ${startOffset + BigInt(starts[index]! - EVENT_HEADER_BYTES)}`;
        yield { batch: { bytes, starts, ends, count, locate }, endOffset, recycle };
      }
    } catch (error) {
      if (isPravegaError(error, 'truncated')) throw new SegmentTruncated(error.context.startOffset);
      // Deleting the stream also deletes its segments, and that is no gap to skip.
      if (isPravegaError(error, 'segment-missing')) await this.connect(false);
      throw isPravegaError(error, 'segment-missing') ? new SegmentTruncated(undefined) : error;
    }
  }
}
