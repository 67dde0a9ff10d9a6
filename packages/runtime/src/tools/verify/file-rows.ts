import type { EventBatch } from '@pravega-stream-tools/base';
import { gunzip, OffsetList } from '@pravega-stream-tools/core';
import { NEWLINE, QUOTE, type RowLines, readParquetLines } from '@pravega-stream-tools/formats';

/** A part file, or one made in memory to compare it with. */
export interface RowFile {
  readonly location: string;
  readonly size: number;
  read(start: number, end: number): AsyncIterable<Buffer>;
}

/** Gives a file's rows as bytes that are the same for the same row, whichever file holds it. */
export interface RowReader {
  /** The first row of each file is a header. */
  readonly hasHeader: boolean;
  rowsOf(file: RowFile): AsyncIterable<EventBatch>;
}

export async function readWhole(pieces: AsyncIterable<Buffer>): Promise<Buffer> {
  const all: Buffer[] = [];
  for await (const piece of pieces) all.push(piece);
  return Buffer.concat(all);
}

/** Cuts text at each newline, or with `quoting` at each one outside double quotes. Every other byte counts. */
export async function* splitRows(text: AsyncIterable<Buffer>, quoting: boolean): AsyncGenerator<EventBatch> {
  let unfinished: Buffer[] = [];
  let unfinishedBytes = 0;
  let inQuotes = false;
  const batchTo = (ends: Uint32Array): EventBatch => ({
    bytes: Buffer.concat(unfinished),
    starts: ends.map((_, row) => (row === 0 ? 0 : ends[row - 1]! + 1)),
    ends,
    count: ends.length,
    locate: (row) => `row ${row}`,
  });
  for await (const piece of text) {
    const ends = new OffsetList(piece.length >> 7);
    let quote = quoting ? piece.indexOf(QUOTE) : -1;
    for (let at = piece.indexOf(NEWLINE); ; at = piece.indexOf(NEWLINE, at + 1)) {
      for (; quote >= 0 && (quote < at || at < 0); quote = piece.indexOf(QUOTE, quote + 1)) inQuotes = !inQuotes;
      if (at < 0) break;
      if (!inQuotes) ends.push(unfinishedBytes + at);
    }
    unfinished.push(piece);
    unfinishedBytes += piece.length;
    if (ends.length === 0) continue;
    const batch = batchTo(ends.values);
    unfinished = [batch.bytes.subarray(batch.ends.at(-1)! + 1)];
    unfinishedBytes = unfinished[0]!.length;
    yield batch;
  }
  if (unfinishedBytes > 0) yield batchTo(Uint32Array.of(unfinishedBytes));
}

/** Text, base64 and CSV files. Gzip is told by a file's first bytes, since the job's flags may have changed. */
export function lineRows({ isCsv, csvHeader }: { readonly isCsv: boolean; readonly csvHeader: boolean }): RowReader {
  return {
    hasHeader: isCsv && csvHeader,
    async *rowsOf({ location, size, read }) {
      const isGzip = (await readWhole(read(0, Math.min(3, size)))).toString('hex') === '1f8b08';
      yield* splitRows(isGzip ? gunzip(read(0, size), location) : read(0, size), isCsv);
    },
  };
}

/** A row is its JSON text, which does not depend on compression, dictionaries or row groups. */
export const parquetRows: RowReader = {
  hasHeader: false,
  rowsOf: ({ location, size, read }) =>
    splitRows(readParquetLines({ name: location, size, read: (start, end) => readWhole(read(start, end)) }), false),
};

/** For a format whose files differ in their schema, and which knows how to compare their rows. */
export function rowLinesReader(rowLines: RowLines): RowReader {
  return { hasHeader: false, rowsOf: (file) => splitRows(rowLines.ofFile(file), false) };
}
