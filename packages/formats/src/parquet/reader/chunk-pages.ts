/** The pages of a column chunk, as they are stored. */
import { crc32 } from 'node:zlib';
import { formatBytes, viewOf } from '@pravega-stream-tools/base';
import { parquetHeader } from 'hyparquet/src/column.js';
import type { Chunk } from './file-layout.ts';
import type { ParquetFile } from './parquet-file.ts';

/** A header is a few dozen bytes, but its statistics may hold whole values. */
const USUAL_HEADER_BYTES = 256;
const MAX_HEADER_BYTES = 16 * 1024 * 1024;
/** See `Chunk.end`. */
export const UNCOUNTED_BYTES = 100;

export type PageHeader = ReturnType<typeof parquetHeader>;

export class ChunkPages {
  private at: number;
  private readonly end: number;
  /** The bytes from `at` on that have been fetched. */
  private ahead: Buffer = Buffer.alloc(0);
  private readonly file: ParquetFile;
  private readonly readAheadBytes: number;

  constructor(file: ParquetFile, { start, end }: Chunk, readAheadBytes: number) {
    this.file = file;
    this.at = start;
    this.end = Math.min(end + UNCOUNTED_BYTES, file.size);
    this.readAheadBytes = readAheadBytes;
  }

  /** Call `body` next. */
  async header(): Promise<PageHeader> {
    for (let wanted = USUAL_HEADER_BYTES; ; wanted *= 16) {
      await this.fetch(wanted);
      const reader = { view: viewOf(this.ahead), offset: 0 };
      let header: PageHeader;
      try {
        header = parquetHeader(reader);
      } catch (cause) {
        if (this.at + wanted >= this.end) throw new Error('the header of a page is damaged', { cause });
        if (wanted < MAX_HEADER_BYTES) continue;
        throw new Error(`the header of a page is damaged, or over ${formatBytes(MAX_HEADER_BYTES)}`, { cause });
      }
      this.take(reader.offset);
      const { type, compressed_page_size: size, uncompressed_page_size: rawSize } = header;
      if (!type || !isCount(size) || !isCount(rawSize)) throw new Error('the header of a page is damaged');
      if (this.at + size > this.end) throw new Error('a page is longer than its column');
      return header;
    }
  }

  async body({ compressed_page_size: size, crc }: PageHeader): Promise<Buffer> {
    await this.fetch(size);
    const body = this.take(size);
    if (crc !== undefined && crc >>> 0 !== (size === 0 ? 0 : crc32(body))) {
      throw new Error('a page does not match its checksum');
    }
    return body;
  }

  private take(count: number): Buffer {
    const bytes = this.ahead.subarray(0, count);
    this.ahead = this.ahead.subarray(count);
    this.at += count;
    return bytes;
  }

  private async fetch(count: number): Promise<void> {
    const from = this.at + this.ahead.length;
    if (this.ahead.length >= count || from >= this.end) return;
    const to = Math.min(this.end, this.at + Math.max(count + USUAL_HEADER_BYTES, this.readAheadBytes));
    const more = await this.file.read(from, to);
    if (more.length !== to - from) throw new Error('the file has become shorter');
    this.ahead = this.ahead.length === 0 ? more : Buffer.concat([this.ahead, more]);
  }
}

export function isCount(value: unknown): value is number {
  return typeof value === 'number' && value >= 0 && Number.isInteger(value);
}
