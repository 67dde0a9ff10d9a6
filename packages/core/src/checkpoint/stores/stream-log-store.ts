import { createHash } from 'node:crypto';
import { JobError, type Logger } from '@pravega-stream-tools/base';
import {
  type ConditionalWriter,
  EVENT_HEADER_BYTES,
  eventsOf,
  formatStreamName,
  isPravegaError,
  type PravegaClient,
  type Stream,
  type StreamName,
} from '@pravega-stream-tools/pravega';
import type { EntryLog, LogEntry, LogStore } from '../log-store.ts';

// With the hash these stay well below Pravega's 250 characters.
const MAX_STREAM_PART = 100;
const MAX_JOB_PART = 50;
const MAX_LOG_PART = 40;
const HASH_DIGITS = 16;

/** How the names of all state streams kept beside `stream` begin. */
export function stateStreamPrefix(stream: string): string {
  // Only Pravega's own streams have underscores.
  return `${stream.replaceAll('_', '-').slice(0, MAX_STREAM_PART)}-state-`;
}

function jobPrefix(stream: string, jobName: string): string {
  return `${stateStreamPrefix(stream)}${jobName.replace(/[^A-Za-z0-9.]+/g, '-').slice(0, MAX_JOB_PART)}-`;
}

/** The words are for people, and the hash keeps names apart. State is found by this name, so it must never change. */
export function stateStreamName(stream: string, jobName: string, log: string): string {
  const hash = createHash('sha256').update(JSON.stringify([stream, jobName, log]));
  return `${jobPrefix(stream, jobName)}${log.slice(0, MAX_LOG_PART)}-${hash.digest('hex').slice(0, HASH_DIGITS)}`;
}

/** Keeps each of a job's logs in a stream of one segment, beside a given stream. */
export class StreamLogStore implements LogStore {
  readonly location: string;
  readonly #client: PravegaClient;
  readonly #beside: StreamName;
  readonly #jobName: string;
  readonly #logger: Logger;
  readonly #logs = new Map<string, StreamLog>();

  constructor(client: PravegaClient, beside: StreamName, jobName: string, logger: Logger) {
    this.#client = client;
    this.#beside = beside;
    this.#jobName = jobName;
    this.#logger = logger;
    this.location = `the streams ${formatStreamName({ ...beside, stream: jobPrefix(beside.stream, jobName) })}*`;
  }

  connect(): Promise<void> {
    return this.#client.connect();
  }

  log(name: string): EntryLog {
    const stream = stateStreamName(this.#beside.stream, this.#jobName, name);
    const log = this.#logs.get(name) ?? new StreamLog(this.#client.stream({ ...this.#beside, stream }), this.#logger);
    this.#logs.set(name, log);
    return log;
  }

  async close(): Promise<void> {
    for (const log of this.#logs.values()) log.close();
  }
}

/**
 * Where an entry lies. The segment is part of it because a stream that is deleted and made again gets a new segment
 * number, so a place in the old stream is never taken for one in the new.
 */
interface EntryRange {
  readonly segment: bigint;
  readonly start: bigint;
  readonly end: bigint;
}

function idOf({ segment, start, end }: EntryRange): string {
  return `${segment}:${start}:${end}`;
}

function rangeOf(id: string): EntryRange {
  const [segment, start, end] = id.split(':').map(BigInt) as [bigint, bigint, bigint];
  return { segment, start, end };
}

class StreamLog implements EntryLog {
  readonly location: string;
  readonly #stream: Stream;
  readonly #logger: Logger;
  readonly #writers = new Map<bigint, ConditionalWriter>();
  #segment: bigint | undefined;

  constructor(stream: Stream, logger: Logger) {
    this.#stream = stream;
    this.#logger = logger;
    this.location = `the stream ${stream}`;
  }

  async read(after?: string): Promise<LogEntry[]> {
    for (;;) {
      const wasKnown = this.#segment !== undefined;
      try {
        if (!wasKnown && !(await this.#stream.exists({ askStore: true }))) return [];
        this.#segment ??= await this.#findSegment();
        return await this.#readSegment(this.#segment, after === undefined ? undefined : rangeOf(after));
      } catch (error) {
        // It was trimmed while it was being read.
        if (isPravegaError(error, 'truncated')) continue;
        if (!isPravegaError(error, 'stream-missing', 'segment-missing')) throw error;
        // It is only half created, or has been deleted and perhaps made again.
        this.#segment = undefined;
        if (!wasKnown) return [];
      }
    }
  }

  async append(after: string | undefined, bytes: Uint8Array): Promise<string | undefined> {
    const { segment, end: start } = after === undefined ? { segment: await this.#create(), end: 0n } : rangeOf(after);
    const writer = this.#writers.get(segment) ?? this.#stream.conditionalWriter(segment);
    this.#writers.set(segment, writer);
    try {
      const end = await writer.append(bytes, start);
      return end === undefined ? undefined : idOf({ segment, start, end });
    } catch (cause) {
      if (!isPravegaError(cause, 'stream-missing', 'segment-missing', 'segment-sealed')) throw cause;
      const what = cause.code === 'segment-sealed' ? 'sealed or scaled' : 'deleted';
      throw new JobError(
        'state-damaged',
        `The stream ${this.#stream}, which holds this job's state, has been ${what}. Nothing more was published. ` +
          'To start over, give the job another --jobName; it then writes its events again.',
        { cause },
      );
    }
  }

  async trimBefore(id: string): Promise<void> {
    const { segment, start } = rangeOf(id);
    const isDone = async (): Promise<boolean> => (await this.#stream.segmentInfo(segment)).startOffset >= start;
    if (await isDone()) return;
    try {
      await this.#stream.truncate({ stream: this.#stream.name, offsets: new Map([[segment, start]]) });
    } catch (error) {
      if (!isPravegaError(error, 'request-refused', 'permission-denied')) throw error;
      // Another instance may have trimmed further. Otherwise the log is only longer, until the next trim.
      if (!(await isDone())) this.#logger.warn(`Old state was not deleted, and the job goes on. ${error.message}`);
    }
  }

  close(): void {
    for (const writer of this.#writers.values()) writer.close();
  }

  async #create(): Promise<bigint> {
    // A stream exists before its segment does. Creating it again waits for whoever is at it.
    if (!(await this.#stream.ensure())) await this.#stream.create();
    this.#segment = await this.#findSegment();
    return this.#segment;
  }

  async #findSegment(): Promise<bigint> {
    const [segment] = (await this.#stream.headCut()).offsets.keys();
    return segment!;
  }

  async #readSegment(segment: bigint, after: EntryRange | undefined): Promise<LogEntry[]> {
    const { startOffset, length } = await this.#stream.segmentInfo(segment);
    const offset = after?.segment === segment && after.end > startOffset ? after.end : startOffset;
    const entries: LogEntry[] = [];
    let start = offset;
    for await (const batch of this.#stream.readSegment(segment, { offset, endOffset: length })) {
      for (const bytes of eventsOf(batch)) {
        const end = start + BigInt(EVENT_HEADER_BYTES + bytes.length);
        entries.push({ id: idOf({ segment, start, end }), bytes });
        start = end;
      }
    }
    return entries;
  }
}
