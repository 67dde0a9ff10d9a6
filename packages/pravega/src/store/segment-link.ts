import { PravegaError, reasonOf } from '../model/errors.ts';
import { type SegmentRef, segmentContext, segmentName } from '../model/names.ts';
import type { Frame } from '../wire/bytes.ts';
import type { Reply, ReplyOf } from '../wire/replies.ts';
import { getSegmentInfo, readSegment, setupAppend, type WriterId } from '../wire/requests.ts';
import type { Connection } from './connection.ts';

export interface SegmentInfo {
  /** The first offset that has not been truncated. */
  readonly startOffset: bigint;
  /** The offset at which the next event will go. Truncation does not change it. */
  readonly length: bigint;
  readonly sealed: boolean;
}

export interface SegmentData {
  readonly data: Buffer;
  /** The segment is sealed, and ends where `data` ends. */
  readonly endOfSegment: boolean;
}

export interface AccessToken {
  readonly text: string;
  /** On the clock of `Date.now`. */
  readonly renewAt: number;
}

/** Answers to a read that do not say for certain whether the segment is there, or where it now starts and ends. */
const DOUBTFUL_REPLIES: readonly Reply['type'][] = [
  'segment-sealed',
  'segment-truncated',
  'no-such-segment',
  'refused',
];

/** Single attempts at requests about one segment, over one connection and with one token. */
export class SegmentLink {
  readonly segment: SegmentRef;
  readonly name: string;
  readonly connection: Connection;
  readonly token: AccessToken;

  constructor(segment: SegmentRef, connection: Connection, token: AccessToken) {
    this.segment = segment;
    this.name = segmentName(segment);
    this.connection = connection;
    this.token = token;
  }

  /** The server closes a writer's connection when the token expires. From this time on, that is to be expected. */
  get tokenIsOld(): boolean {
    return Date.now() >= this.token.renewAt;
  }

  async info(): Promise<SegmentInfo> {
    const reply = await this.request('segment-info', (id) => getSegmentInfo(id, this.name, this.token.text));
    if (!reply.exists) throw this.errorFor({ type: 'no-such-segment' });
    return { startOffset: reply.startOffset, length: reply.length, sealed: reply.sealed };
  }

  /** At the end of an open segment this waits for data. The answer may be empty, and may end inside an event. */
  async read(offset: bigint, length: number, signal?: AbortSignal): Promise<SegmentData> {
    const build = (id: bigint): Frame => readSegment(id, this.name, this.token.text, offset, length);
    const reply = await this.connection.request(build, signal);
    if (reply.type === 'segment-read' && reply.offset === offset) return reply;
    if (DOUBTFUL_REPLIES.includes(reply.type)) {
      const info = await this.info();
      checkOffset(this.segment, info, offset);
      if (reply.type === 'segment-sealed') {
        return { data: Buffer.alloc(0), endOfSegment: info.sealed && info.length === offset };
      }
      if (reply.type !== 'refused') {
        throw segmentUnavailable(
          this.segment,
          `${this.connection.server} lists its events from offset ${offset}, but cannot read them`,
        );
      }
    }
    throw this.errorFor(reply);
  }

  /** Lets `writer` append on this connection, and gives the last event number that the segment holds from it. */
  async setUpAppend(writer: WriterId, name: string = this.name): Promise<bigint> {
    return (await this.request('append-setup', (id) => setupAppend(id, name, this.token.text, writer))).lastEventNumber;
  }

  async request<T extends Reply['type']>(expected: T, build: (id: bigint) => Frame): Promise<ReplyOf<T>> {
    const reply = await this.connection.request(build);
    if (reply.type !== expected) throw this.errorFor(reply);
    return reply as ReplyOf<T>;
  }

  errorFor(reply: Reply): PravegaError {
    const { name } = this;
    const { server } = this.connection;
    const context = segmentContext(this.segment);
    const passing = { ...context, retryable: true };
    switch (reply.type) {
      case 'no-such-segment':
        return new PravegaError(
          'segment-missing',
          `Segment ${name} does not exist. Its stream was deleted, or truncated past it.`,
          context,
        );
      case 'segment-sealed':
        return new PravegaError('segment-sealed', `Segment ${name} is sealed and takes no more events.`, context);
      case 'wrong-host':
        return new PravegaError('wrong-host', `Segment ${name} is not served by ${server} at present.`, passing);
      case 'invalid-event-number':
        return new PravegaError('connection-lost', `An append to ${name} crossed with one sent earlier.`, passing);
      case 'refused':
        return new PravegaError(
          'request-refused',
          `A request about ${name} was refused by ${server} (${reasonOf(reply.reason)}). Its log may say more.`,
          context,
        );
      default:
        return new PravegaError(
          'protocol-error',
          `An unexpected ${reply.type} about ${name} came from ${server}.`,
          passing,
        );
    }
  }
}

/** For an answer that says less is left of a segment than other answers do. */
export function segmentUnavailable(
  segment: SegmentRef,
  contradiction: string,
  advice = "Nothing is skipped. If this goes on, check Pravega's long-term storage, and restart the store once that is back.",
): PravegaError {
  const message = `Segment ${segmentName(segment)} is unavailable: ${contradiction}. ${advice}`;
  return new PravegaError('segment-unavailable', message, { ...segmentContext(segment), retryable: true });
}

/** Throws unless reading can begin at `offset`. */
export function checkOffset(segment: SegmentRef, { startOffset, length }: SegmentInfo, offset: bigint): void {
  const context = { ...segmentContext(segment), offset };
  if (offset >= 0n && offset < startOffset) {
    throw new PravegaError(
      'truncated',
      `Segment ${segmentName(segment)} was truncated: the ${startOffset - offset} bytes from offset ${offset} to ${startOffset} are gone.`,
      { ...context, startOffset },
    );
  }
  if (offset < 0n || offset > length) {
    throw new PravegaError(
      'offset-out-of-range',
      `Offset ${offset} is outside segment ${segmentName(segment)}, which ends at ${length}. Check that the position comes from this stream, and that the stream was not deleted and made again.`,
      context,
    );
  }
}
