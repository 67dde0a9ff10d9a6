import { Int64, IsoTime, isDigit, MINUS, OPEN_OBJECT, QUOTE, unwrapUnion } from '@pravega-stream-tools/formats';

/** The years 1 to 9999. A later time is nearly always microseconds or nanoseconds taken for milliseconds. */
const EARLIEST_MS = Date.parse('0001-01-01T00:00:00Z');
const LATEST_MS = Date.parse('9999-12-31T23:59:59.999Z');

/** Reads the value of `--bucketTimeField`. */
export class EventTimeReader {
  /** Why the last `read` gave NaN. */
  problem = '';
  readonly #subject: string;
  readonly #integer = new Int64();
  readonly #iso = new IsoTime();

  constructor(fieldName: string) {
    this.#subject = `the bucket time field ${JSON.stringify(fieldName)}`;
  }

  /** Epoch milliseconds from the scanned JSON value in `bytes[start, end)`, or NaN. A negative start is no value. */
  read(bytes: Buffer, start: number, end: number): number {
    if (start < 0) return this.#fail('is missing');
    const time = this.#parse(bytes, start, end);
    if (time >= EARLIEST_MS && time <= LATEST_MS) return time;
    return this.#fail(
      Number.isNaN(time)
        ? 'is neither epoch milliseconds nor ISO 8601 text'
        : 'is outside the years 1 to 9999 when read as epoch milliseconds',
    );
  }

  #parse(bytes: Buffer, start: number, end: number): number {
    const first = bytes[start]!;
    if (first === QUOTE)
      return this.#iso.parseTimestamp(bytes, start + 1, end - 1) ? this.#iso.epochMillis : Number.NaN;
    if (first === MINUS || isDigit(first)) {
      if (this.#integer.parse(bytes, start, end)) return this.#integer.toNumber();
      return Math.floor(Number(bytes.toString('latin1', start, end)));
    }
    if (first !== OPEN_OBJECT) return Number.NaN;
    const inner = Buffer.from(unwrapUnion(bytes.toString('utf8', start, end)));
    return inner[0] === OPEN_OBJECT ? Number.NaN : this.#parse(inner, 0, inner.length);
  }

  #fail(problem: string): number {
    this.problem = `${this.#subject} ${problem}`;
    return Number.NaN;
  }
}
