import { createHash } from 'node:crypto';
import {
  ByteBuffer,
  counted,
  type EventBatch,
  JobError,
  KeyTable,
  messageOf,
  selectEvents,
  sliceEvents,
} from '@pravega-stream-tools/base';
import { NEWLINE, type RowLines } from '@pravega-stream-tools/formats';
import type { StagedFile, Storage } from '@pravega-stream-tools/storage';
import type { Bucketer } from './buckets.ts';
import { nameOf } from './publish-parts.ts';

/** Of a row's SHA-256. Two of a billion rows share so many once in 10^20 tries. */
const DIGEST_BYTES = 16;
/** Their rows are held in memory as text. */
const EVENTS_AT_ONCE = 4096;
/** Places at which an event of several lines is looked for. A miss shows in the end, as lines that were not met. */
const MAX_TRIES = 10_000;
const MAX_FILES_NAMED = 20;

export interface PublishedFiles {
  readonly storage: Storage;
  readonly files: readonly StagedFile[];
  readonly rowLines: RowLines | undefined;
  readonly bucketer: Bucketer;
  readonly maxBytes: number;
}

function* linesOf(text: Buffer): Generator<Buffer> {
  for (let start = 0, end = text.indexOf(NEWLINE); end >= 0; start = end + 1, end = text.indexOf(NEWLINE, start)) {
    yield text.subarray(start, end);
  }
}

/**
 * The rows in the files that a checkpoint did publish, to be taken out of its events when those are read again. Which
 * event went to which file cannot be worked out: that hung on the clock, on memory and on the order of segments.
 */
export class PublishedRows {
  readonly #published: PublishedFiles;
  /** Each distinct line. Its value is the first index that may still hold it, plus one. */
  readonly #distinct = new KeyTable(1);
  /** The files' lines in order, as records of `#distinct`. 0 stands between files, and for a line that has been met again. */
  readonly #lines = new ByteBuffer();
  #records: Int32Array = new Int32Array(0);
  /** For each index, the next with the same line, plus one. */
  #nextEqual = new Int32Array(0);
  readonly #key = new ByteBuffer();
  #unmet = 0;

  static async read(published: PublishedFiles): Promise<PublishedRows> {
    const rows = new PublishedRows(published);
    for (const file of published.files) await rows.#readFile(file);
    rows.#chainEqualLines();
    return rows;
  }

  private constructor(published: PublishedFiles) {
    this.#published = published;
  }

  /** The events of one bucket whose rows are not among those published. */
  async unpublished(folder: string, batch: EventBatch): Promise<EventBatch> {
    const kept: number[] = [];
    for (let from = 0; from < batch.count; from += EVENTS_AT_ONCE) {
      const events = sliceEvents(batch, from, Math.min(batch.count, from + EVENTS_AT_ONCE));
      (await this.#published.rowLines!.ofEvents(events)).forEach((text, index) => {
        if (!this.#take(folder, text)) kept.push(from + index);
      });
    }
    return selectEvents(batch, kept);
  }

  /** Fails unless the events have given every published row, without which the rest cannot be trusted either. */
  checkAllMet(): void {
    if (this.#unmet === 0) return;
    throw this.#failure(
      `the input no longer gives ${counted(this.#unmet, 'row')} of those. If the format, schema, buckets or transform have changed, run the job once as it was`,
    );
  }

  /** Finds an event's lines side by side, as it would have written them, and marks them as met. */
  #take(folder: string, text: Buffer): boolean {
    const wanted = Array.from(linesOf(text), (line) => this.#distinct.find(this.#keyOf(folder, line)));
    const [first] = wanted;
    if (first === undefined || wanted.includes(undefined)) return false;
    const [{ words }, records, nextEqual] = [this.#distinct, this.#records, this.#nextEqual];
    while (words[first]! > 0 && records[words[first]! - 1] === 0) words[first] = nextEqual[words[first]! - 1]!;
    for (let at = words[first]! - 1, tries = 0; at >= 0 && tries < MAX_TRIES; at = nextEqual[at]! - 1, tries++) {
      if (!wanted.every((record, offset) => records[at + offset] === record)) continue;
      records.fill(0, at, at + wanted.length);
      this.#unmet -= wanted.length;
      return true;
    }
    return false;
  }

  #chainEqualLines(): void {
    const { bytes, length } = this.#lines;
    this.#records = new Int32Array(bytes.buffer, bytes.byteOffset, length / 4);
    this.#nextEqual = new Int32Array(length / 4);
    const { words } = this.#distinct;
    for (let at = this.#records.length - 1; at >= 0; at--) {
      const record = this.#records[at]!;
      if (record === 0) continue;
      this.#nextEqual[at] = words[record]!;
      words[record] = at + 1;
    }
  }

  /** Equal rows may belong in different folders, by a field that the schema leaves out. */
  #keyOf(folder: string, line: Buffer): ByteBuffer {
    const digest = createHash('sha256')
      .update(`${this.#published.bucketer.eventPartOf(folder)}\n`)
      .update(line)
      .digest();
    this.#key.length = 0;
    this.#key.pushBytes(digest.subarray(0, DIGEST_BYTES));
    return this.#key;
  }

  async #readFile(file: StagedFile): Promise<void> {
    const { storage, rowLines, maxBytes } = this.#published;
    if (!rowLines) throw this.#failure('their format cannot be read back');
    const { folder } = nameOf(file);
    const location = `${storage.location}/${file.path}`;
    let rest: Buffer = Buffer.alloc(0);
    try {
      for await (const piece of rowLines.ofFile({
        location,
        size: file.size,
        read: (start, end) => storage.readRange(file.path, start, end),
      })) {
        const text = Buffer.concat([rest, piece]);
        for (const line of linesOf(text)) {
          this.#lines.pushInt32(this.#distinct.recordOf(this.#keyOf(folder, line)));
          this.#unmet++;
        }
        rest = text.subarray(text.lastIndexOf(NEWLINE) + 1);
        if (this.#distinct.usedBytes + 2 * this.#lines.length > maxBytes)
          throw new Error('its rows take too much memory. Raise --maxMemory for one run');
      }
      this.#lines.pushInt32(0);
      if (rest.length > 0)
        throw new Error('it is not in the format that the job writes now. Run the job once as it was');
    } catch (cause) {
      throw this.#failure(
        `${location} cannot be compared with the input: ${messageOf(cause).replace(/\.$/, '')}`,
        cause,
      );
    }
  }

  #failure(problem: string, cause?: unknown): JobError {
    const { storage, files } = this.#published;
    const paths = files.slice(0, MAX_FILES_NAMED).map(({ path }) => path);
    const more =
      files.length > paths.length
        ? ` and ${files.length - paths.length} more, which "stream-tools status --json" lists`
        : '';
    return new JobError(
      'cannot-replay',
      `The last checkpoint's missing files cannot be written again without repeating rows of the files that were published, since ${problem}. ` +
        `Or move those files out of ${storage.location}, and start once with --onUnknownOutcome replay. They are ${paths.join(', ')}${more}.`,
      { cause },
    );
  }
}
