import { promisify } from 'node:util';
import zlib from 'node:zlib';

const deflateRaw = promisify(zlib.deflateRaw);

/** Deflate, with no name and no time, from an unknown system. */
const HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff);
const EMPTY_LAST_BLOCK = Uint8Array.of(3, 0);

/**
 * Compresses a file piece by piece and keeps no compressor in between, since each costs a quarter of a megabyte. The
 * pieces form one gzip member, because some readers stop without a word after the first member.
 */
export class GzipPieces {
  private started = false;
  private checksum = 0;
  private size = 0;

  async compress(bytes: Uint8Array, isLast: boolean): Promise<Buffer> {
    const parts: Uint8Array[] = this.started ? [] : [HEADER];
    this.started = true;
    if (bytes.length > 0) {
      this.checksum = zlib.crc32(bytes, this.checksum);
      this.size = (this.size + bytes.length) >>> 0;
      parts.push(await deflateRaw(bytes, { finishFlush: zlib.constants.Z_SYNC_FLUSH }));
    }
    if (isLast) {
      const trailer = Buffer.alloc(8);
      trailer.writeUInt32LE(this.checksum, 0);
      trailer.writeUInt32LE(this.size, 4);
      parts.push(EMPTY_LAST_BLOCK, trailer);
    }
    return Buffer.concat(parts);
  }
}
