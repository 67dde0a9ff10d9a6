import { type Clock, JobError } from '@pravega-stream-tools/base';
import type { SourceContext, SourceItem } from '../../engine/source.ts';
import { Handoff } from './handoff.ts';
import { readSegment, type TruncationPolicy } from './read-segment.ts';
import { SegmentGraph } from './segment-graph.ts';
import {
  asSegmentPosition,
  asStoredCut,
  checkPosition,
  inputReplaced,
  type SegmentPosition,
  type StoredCut,
} from './segment-position.ts';
import { type SegmentedStream, type SegmentId, segmentOwner } from './segmented-stream.ts';

const POLL_INTERVAL_MS = 1_000;
const LAG_INTERVAL_MS = 5_000;
const [MIN_READ_SIZE, MAX_READ_SIZE] = [32 * 1024, 2 * 1024 * 1024];
/** One read in flight, one waiting to be taken, and one being processed. */
const READS_HELD_PER_SEGMENT = 3;

export interface SchedulerSettings {
  readonly stream: SegmentedStream;
  readonly onTruncation: TruncationPolicy;
  readonly readAheadBytes: number;
  readonly clock: Clock;
}

/** Reads one subtask's segments, starting each once all its predecessors are finished. */
export class SegmentScheduler {
  readonly #settings: SchedulerSettings;
  readonly #context: SourceContext;
  readonly #start: StoredCut;
  readonly #end: StoredCut | undefined;
  readonly #graph: SegmentGraph;
  readonly #handoff = new Handoff<SourceItem>();
  readonly #ended = new AbortController();
  /** Read to their end: by this subtask, by another that has published them, or in an earlier generation. */
  readonly #finished = new Set<SegmentId>();
  readonly #started = new Set<SegmentId>();
  /** The offset reached in each segment that is being read. */
  readonly #reading = new Map<SegmentId, bigint>();
  #nap = new AbortController();
  #lag = 0;

  constructor(settings: SchedulerSettings, context: SourceContext) {
    this.#settings = settings;
    this.#context = context;
    this.#start = asStoredCut(context.start);
    const end = asStoredCut(context.end ?? {});
    // The tail of a sealed stream may name no segment, and the stream's own end then bounds the run.
    this.#end = Object.keys(end).length > 0 ? end : undefined;
    this.#graph = new SegmentGraph(settings.stream, Object.keys(this.#start), Object.keys(end));
    for (const [segment, { finished }] of Object.entries(context.positions)) {
      if (finished) this.#finished.add(segment);
    }
  }

  async *items(): AsyncGenerator<SourceItem> {
    const end = (): void => {
      this.#ended.abort();
      this.#nap.abort();
      this.#handoff.end();
    };
    this.#context.signal.addEventListener('abort', end);
    this.#schedule().then(end, (error) => this.#handoff.fail(error));
    try {
      yield* this.#handoff.take();
    } finally {
      this.#context.signal.removeEventListener('abort', end);
      end();
    }
  }

  async #schedule(): Promise<void> {
    const { clock } = this.#settings;
    await this.#graph.refresh();
    await this.#checkInput();
    for (let lagMeasuredAt = Number.NEGATIVE_INFINITY; !this.#ended.signal.aborted; await this.#graph.refresh()) {
      this.#nap = new AbortController();
      if (clock.now() - lagMeasuredAt >= LAG_INTERVAL_MS) {
        await this.#measureLag();
        lagMeasuredAt = clock.now();
      }
      const waiting = this.#unread().filter((segment) => !this.#started.has(segment));
      for (const segment of waiting) {
        if (await this.#isReady(segment)) this.#read(segment, waiting.length + this.#reading.size);
      }
      const nothingMoreToCome = this.#graph.complete || this.#context.until !== undefined;
      if (nothingMoreToCome && this.#unread().length === 0) return this.#context.setLag(0);
      await clock.sleep(POLL_INTERVAL_MS, this.#nap.signal);
    }
  }

  async #checkInput(): Promise<void> {
    const { stream } = this.#settings;
    for (const segment of this.#finished) {
      if (this.#graph.active.has(segment) && (await stream.extent(segment))?.sealed === false) {
        throw inputReplaced(stream, `segment ${segment} was read to its end and is now open`);
      }
    }
    const own = [...this.#graph.segments].filter((segment) => this.#owns(segment) && !this.#finished.has(segment));
    await Promise.all(own.map((segment) => checkPosition(stream, segment, this.#positionOf(segment))));
    const stranger = Object.entries(this.#end ?? {}).find(
      ([segment, { offset }]) =>
        !this.#graph.has(segment) || BigInt(offset) < BigInt(this.#start[segment]?.offset ?? 0),
    );
    if (stranger === undefined) return;
    const [segment, { offset }] = stranger;
    throw new JobError(
      'bad-cut',
      `The end cut names segment ${segment} at offset ${offset}, which does not follow from where this job started in ` +
        `${stream.name}. Give an end cut that was taken from that stream, after the start.`,
    );
  }

  #owns(segment: SegmentId): boolean {
    return segmentOwner(segment, this.#context.parallelism) === this.#context.subtask;
  }

  #positionOf(segment: SegmentId): SegmentPosition {
    const position = this.#context.positions[segment];
    return position ? asSegmentPosition(position.at) : (this.#start[segment] ?? { offset: '0' });
  }

  /** Where this run stops in a segment; undefined for its end. */
  #limitOf(segment: SegmentId): bigint | undefined {
    const { until } = this.#context;
    if (!until) return this.#end?.[segment] && BigInt(this.#end[segment].offset);
    return until[segment] ? BigInt(asSegmentPosition(until[segment].at).offset) : 0n;
  }

  /** This subtask's segments that are being read, or still have to be. */
  #unread(): SegmentId[] {
    return [...this.#graph.segments].filter((segment) => {
      if (!this.#owns(segment) || this.#finished.has(segment)) return false;
      if (this.#started.has(segment)) return this.#reading.has(segment);
      const limit = this.#limitOf(segment);
      // In a replay even an empty segment counts, since its successors wait for it.
      return limit === undefined || limit > BigInt(this.#positionOf(segment).offset) || this.#endsInReplay(segment);
    });
  }

  #endsInReplay(segment: SegmentId): boolean {
    return this.#context.until?.[segment]?.finished === true;
  }

  async #isReady(segment: SegmentId): Promise<boolean> {
    if (this.#context.positions[segment]) return true;
    for (const predecessor of this.#graph.predecessorsOf(segment)) {
      if (this.#finished.has(predecessor)) continue;
      if (this.#owns(predecessor) || !(await this.#context.takeOver(predecessor))) return false;
      this.#finished.add(predecessor);
    }
    return true;
  }

  #read(segment: SegmentId, segmentsAtOnce: number): void {
    const { stream, onTruncation, readAheadBytes } = this.#settings;
    const { log, onGap, parallelism } = this.#context;
    const share = Math.floor(readAheadBytes / segmentsAtOnce / READS_HELD_PER_SEGMENT);
    const readSize = Math.max(MIN_READ_SIZE, Math.min(MAX_READ_SIZE, share));
    const from = this.#positionOf(segment);
    this.#started.add(segment);
    this.#reading.set(segment, BigInt(from.offset));

    const emit = (item: SourceItem, offset: bigint): Promise<void> => {
      this.#setLag(this.#lag - Number(offset - this.#reading.get(segment)!));
      this.#reading.set(segment, offset);
      return this.#handoff.put(item);
    };
    const { signal } = this.#ended;
    readSegment({ stream, segment, from, to: this.#limitOf(segment), readSize, signal, onTruncation, log, onGap, emit })
      .then(async ({ position, finished }) => {
        if (finished || this.#endsInReplay(segment)) {
          const positions = { [segment]: { at: position, finished: true } };
          await this.#handoff.put({ positions, checkpointNow: parallelism > 1 });
          this.#finished.add(segment);
        }
        this.#reading.delete(segment);
        this.#nap.abort();
      })
      .catch((error) => this.#handoff.fail(error));
  }

  async #measureLag(): Promise<void> {
    const ends = this.#unread().map(async (segment) => {
      return [segment, this.#limitOf(segment) ?? (await this.#settings.stream.extent(segment))?.end ?? 0n] as const;
    });
    let lag = 0;
    for (const [segment, end] of await Promise.all(ends)) {
      if (this.#started.has(segment) && !this.#reading.has(segment)) continue;
      lag += Math.max(0, Number(end - (this.#reading.get(segment) ?? BigInt(this.#positionOf(segment).offset))));
    }
    this.#setLag(lag);
  }

  #setLag(bytes: number): void {
    this.#lag = Math.max(0, bytes);
    this.#context.setLag(this.#lag);
  }
}
