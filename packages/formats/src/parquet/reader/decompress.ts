import { brotliDecompressSync, constants, gunzipSync } from 'node:zlib';
import type { CompressionCodec } from 'hyparquet';
import { snappyUncompress } from 'hyparquet/src/snappy.js';
import { Unsupported } from './parquet-file.ts';

/** `size` is what the page's header promises. */
export type Decompress = (packed: Uint8Array, size: number) => Uint8Array;

/** One piece that holds it all, so that nothing is copied. */
const zlibOptions = (size: number): { chunkSize: number; maxOutputLength: number } => ({
  chunkSize: Math.max(size + 1, constants.Z_MIN_CHUNK),
  maxOutputLength: size,
});

export async function decompressorOf(codec: CompressionCodec): Promise<Decompress> {
  switch (codec) {
    case 'UNCOMPRESSED':
      return (packed) => packed;
    case 'SNAPPY':
      return (packed, size) => {
        const bytes = new Uint8Array(size);
        snappyUncompress(packed, bytes);
        return bytes;
      };
    case 'GZIP':
      return (packed, size) => gunzipSync(packed, zlibOptions(size));
    case 'BROTLI':
      return (packed, size) => brotliDecompressSync(packed, zlibOptions(size));
    case 'ZSTD': {
      const { decompressZstd } = await import('hyparquet-compressors');
      return (packed) => decompressZstd(packed);
    }
    case 'LZ4':
    case 'LZ4_RAW': {
      const { decompressLz4, decompressLz4Raw } = await import('hyparquet-compressors');
      return (packed, size) => {
        const bytes = (codec === 'LZ4' ? decompressLz4 : decompressLz4Raw)(packed, size);
        // The library does not tell how much it wrote, but a block always ends in bytes that are copied as they are.
        if (bytes.at(-1) !== packed.at(-1)) throw new Error('it has another size than its header states');
        return bytes;
      };
    }
    default:
      throw new Unsupported(`${codec} compression is not supported`);
  }
}
