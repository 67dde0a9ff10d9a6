import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { ByteBuffer, type EventBatch, outputBuffers, type StageContext, sliceEvents } from '@pravega-stream-tools/base';
import { type ByteOutput, type FileEncoder, type FileFormat, type RowLines, TRIAL } from '../format.ts';
import { GzipPieces } from './gzip-pieces.ts';

/** Lines are handed on once there are this many bytes of them. */
const PIECE_BYTES = 256 * 1024;
/** A guess at what gzip leaves of text, until a file's first piece shows better. */
const USUAL_GZIP_RATIO = 0.25;

/** Turns events into lines. One is shared by all files of a format. */
export interface LineWriter {
  /** What stands before a file's first row. */
  readonly header?: Uint8Array;
  /** Appends the batch's rows to `lines` and counts them, in steps between which the lines may be handed on. */
  write(batch: EventBatch, lines: ByteBuffer, context: StageContext): Iterable<number>;
}

function rowLinesOf(writer: LineWriter, gzip: boolean): RowLines {
  return {
    async *ofFile({ read, size }) {
      let headerLeft = writer.header?.length ?? 0;
      const stored = read(0, size);
      const text: AsyncIterable<Buffer> = gzip ? pipeline(Readable.from(stored), createGunzip(), () => {}) : stored;
      for await (const piece of text) {
        yield piece.subarray(headerLeft);
        headerLeft = Math.max(0, headerLeft - piece.length);
      }
    },
    ofEvents: async (batch) =>
      Array.from({ length: batch.count }, (_, index) => {
        const lines = new ByteBuffer();
        Array.from(writer.write(sliceEvents(batch, index, index + 1), lines, TRIAL));
        return lines.contents();
      }),
  };
}

export function lineFormat(writer: LineWriter, gzip: boolean): FileFormat {
  return {
    defaultSuffix: gzip ? '.gz' : '',
    borrows: true,
    rowLines: rowLinesOf(writer, gzip),
    createEncoder: (output, context) => new LineEncoder(writer, gzip ? new GzipPieces() : undefined, output, context),
  };
}

class LineEncoder implements FileEncoder {
  rows = 0;
  private readonly lines = new ByteBuffer(undefined, outputBuffers);
  private readonly writer: LineWriter;
  private readonly gzip: GzipPieces | undefined;
  private readonly output: ByteOutput;
  private readonly context: StageContext;
  private lineBytesSent = 0;
  private fileBytesSent = 0;

  constructor(writer: LineWriter, gzip: GzipPieces | undefined, output: ByteOutput, context: StageContext) {
    this.writer = writer;
    this.gzip = gzip;
    this.output = output;
    this.context = context;
  }

  get bufferedBytes(): number {
    return this.lines.capacity;
  }

  get estimatedSize(): number {
    const firstRatio = this.gzip ? USUAL_GZIP_RATIO : 1;
    const ratio = this.lineBytesSent > 0 ? this.fileBytesSent / this.lineBytesSent : firstRatio;
    return this.fileBytesSent + Math.ceil(this.lines.length * ratio);
  }

  async write(batch: EventBatch): Promise<void> {
    if (this.rows === 0 && this.writer.header) this.lines.pushBytes(this.writer.header);
    try {
      for (const rows of this.writer.write(batch, this.lines, this.context)) {
        this.rows += rows;
        if (this.rows > 0 && this.lines.length >= PIECE_BYTES) await this.send(false);
      }
    } finally {
      if (this.rows === 0) this.lines.release();
    }
  }

  async flush(): Promise<void> {
    if (this.lines.length > 0) await this.send(false);
    this.lines.release();
  }

  async finish(): Promise<void> {
    if (this.rows > 0) await this.send(true);
  }

  abort(): void {
    this.lines.release();
  }

  private async send(isLast: boolean): Promise<void> {
    const lines = this.lines.take();
    const piece = this.gzip ? await this.gzip.compress(lines, isLast) : lines;
    if (this.gzip) outputBuffers.giveBack(lines);
    this.lineBytesSent += lines.length;
    this.fileBytesSent += piece.length;
    if (piece.length > 0) await this.output(piece);
  }
}
