import { type EventBatch, JobError, sliceEvents } from '@pravega-stream-tools/base';
import type { FileInfo, Storage } from '@pravega-stream-tools/storage';
import { decodeFile } from './decode.ts';
import { type FileLayout, fileEvents } from './file-events.ts';

/** A stored format. Counting events, not bytes, serves gzip, UTF-16 and arrays alike. */
export type FilePosition = {
  readonly v: 1;
  readonly events: number;
  /** The CRC-32 of the decoded text up to the end of the last of those events. */
  readonly crc: number;
  /** Events after the first so many are JSON values, and not lines. A file is never counted in another way again. */
  readonly valuesAfter?: number;
  /** Set when the file was read to its end: its size and the storage's version of it at that time. */
  readonly whole?: string;
};

export interface FileRead {
  readonly storage: Storage;
  readonly file: FileInfo;
  readonly layout: FileLayout;
  readonly maxEventSize: number;
  readonly from: FilePosition | undefined;
  readonly until: FilePosition | undefined;
  onBytesRead(bytes: number): void;
}

export interface FileStep {
  readonly batch?: EventBatch;
  readonly recycle?: () => void;
  readonly position: FilePosition;
}

function stampOf(file: FileInfo): string {
  return `${file.size}:${file.version ?? ''}`;
}

/** Whether a file is known to hold nothing after a position, without reading it. */
export function isReadToEnd(file: FileInfo, position: FilePosition | undefined): boolean {
  return file.version !== undefined && position?.whole === stampOf(file);
}

function changed(location: string, { events }: FilePosition): JobError {
  return new JobError(
    'input-changed',
    `${location} has changed within the ${events === 1 ? 'event' : `${events} events`} that this job has read from it. Put the earlier contents back (more may be added at the end), or read it afresh under another --jobName and --output.`,
  );
}

async function* rawPieces({ storage, file, onBytesRead }: FileRead): AsyncGenerator<Buffer> {
  let total = 0;
  for await (const piece of storage.readRange(file.path, 0, file.size)) {
    total += piece.length;
    onBytesRead(piece.length);
    yield piece;
  }
  if (total === file.size) return;
  throw new JobError(
    'input-changed',
    `${storage.location}/${file.path} became shorter while it was being read. Start the job again when nothing is changing it.`,
  );
}

/**
 * The events of a file after `from`. It reads from the start all the same, since only that shows whether the events
 * that were already copied are still the ones in the file.
 */
export async function* readFile(read: FileRead): AsyncGenerator<FileStep> {
  const { storage, file, from, until, layout, maxEventSize } = read;
  const location = `${storage.location}/${file.path}`;
  const skipped = from?.events ?? 0;
  let reached: FilePosition | undefined;
  const valuesAfter = until ? until.valuesAfter : (from?.valuesAfter ?? (layout === 'json' ? skipped : undefined));
  const options = { location, layout, maxEventSize, valuesAfter };
  for await (const run of fileEvents(decodeFile(rawPieces(read), location), options)) {
    const { batch, recycle, eventsBefore } = run;
    const start = Math.max(0, skipped - eventsBefore);
    if (start > batch.count) {
      recycle();
      continue;
    }
    if (from && start > 0) {
      if (run.checksumAfter(start - 1) !== from.crc) throw changed(location, from);
      reached = from;
    }
    let end = Math.min(batch.count, (until?.events ?? Number.POSITIVE_INFINITY) - eventsBefore);
    // A line with no ending or an open value, in a file that is still growing, is only the start of an event.
    if (!until && run.openEvents > 0 && (await storage.stat(file.path))?.size !== file.size) end -= run.openEvents;
    if (end <= start) continue;
    reached = {
      v: 1,
      events: eventsBefore + end,
      crc: run.checksumAfter(end - 1),
      ...(valuesAfter !== undefined && { valuesAfter }),
    };
    const events = end - start === batch.count ? batch : sliceEvents(batch, start, end);
    if (reached.events === until?.events) {
      if (reached.crc !== until.crc) throw changed(location, until);
      yield { batch: events, recycle, position: until };
      return;
    }
    yield { batch: events, recycle, position: reached };
  }
  const expected = until ?? (reached ? undefined : from);
  if (expected) throw changed(location, expected);
  if (reached && reached.whole !== stampOf(file)) yield { position: { ...reached, whole: stampOf(file) } };
}
