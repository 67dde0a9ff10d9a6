import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { JobError, messageOf, utf16Encoding, withoutUtf8Mark } from '@pravega-stream-tools/base';

type Pieces = AsyncIterable<Buffer>;

/** Enough to recognise any of the marks below. */
const HEAD_BYTES = 10;
const GUNZIP_PIECE_BYTES = 256 * 1024;

/** Files that would otherwise be read as lines of nonsense, by their first bytes in hex. */
const UNREADABLE: readonly (readonly [start: RegExp, kind: string, advice: string])[] = [
  [/^504b0304/, 'a zip archive', 'Unpack it'],
  [/^28b52ffd/, 'compressed with zstd', 'Unpack it, or use gzip'],
  [/^fd377a585a00/, 'compressed with xz', 'Unpack it, or use gzip'],
  [/^425a683\d314159265359/, 'compressed with bzip2', 'Unpack it, or use gzip'],
  [/^5041523115/, 'a Parquet file', 'Turn it into lines with "stream-tools parquet cat"'],
  [/^4f626a01/, 'an Avro container file', 'Turn it into JSON lines'],
  [/^(fffe0000|0000feff)/, 'UTF-32 text', 'Save it as UTF-8'],
];

/** The first bytes, and all the pieces again. */
async function peek(pieces: Pieces): Promise<{ head: Buffer; all: Pieces }> {
  const iterator = pieces[Symbol.asyncIterator]();
  let head: Buffer = Buffer.alloc(0);
  while (head.length < HEAD_BYTES) {
    const next = await iterator.next();
    if (next.done) break;
    head = head.length === 0 ? next.value : Buffer.concat([head, next.value]);
  }
  async function* all(): Pieces {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return { head: head.subarray(0, HEAD_BYTES), all: all() };
}

export async function* gunzip(pieces: Pieces, location: string): Pieces {
  const unzip = createGunzip({ chunkSize: GUNZIP_PIECE_BYTES });
  try {
    // A failure of either stream comes out of the iteration.
    yield* pipeline(Readable.from(pieces, { objectMode: false }), unzip, () => {});
  } catch (error) {
    if (!String((error as NodeJS.ErrnoException).code).startsWith('Z_')) throw error;
    throw new JobError(
      'input-damaged',
      `${location} is cut short or damaged (gzip: ${messageOf(error)}). Replace it with a whole copy.`,
      { cause: error },
    );
  }
}

async function* fromUtf16(pieces: Pieces, encoding: string, location: string): Pieces {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (piece?: Buffer): Buffer => {
    try {
      return Buffer.from(decoder.decode(piece, { stream: piece !== undefined }));
    } catch (cause) {
      throw new JobError('input-damaged', `${location} begins as UTF-16, but is not valid UTF-16. Save it as UTF-8.`, {
        cause,
      });
    }
  };
  for await (const piece of pieces) yield decode(piece);
  yield decode();
}

/** A file's bytes with gzip, UTF-16 and a byte-order mark undone. Any other bytes pass unchanged. */
export async function* decodeFile(raw: Pieces, location: string): Pieces {
  let { head, all } = await peek(raw);
  if (head[0] === 0x1f && head[1] === 0x8b) ({ head, all } = await peek(gunzip(all, location)));
  const hex = head.toString('hex');
  const unreadable = UNREADABLE.find(([start]) => start.test(hex));
  const encoding = utf16Encoding(head);
  let markBytes = head.length - withoutUtf8Mark(head).length;
  for await (const piece of encoding && !unreadable ? fromUtf16(all, encoding, location) : all) {
    if (unreadable) {
      const [, kind, advice] = unreadable;
      throw new JobError('input-unreadable', `${location} is ${kind}, which --input-file does not read. ${advice}.`);
    }
    yield piece.subarray(markBytes);
    markBytes = 0;
  }
}
