import { formatBytes, JobError, messageOf, printable } from '@pravega-stream-tools/base';
import { MAGIC, TAIL_BYTES } from '../shared/footer.ts';
import { decodeStruct, type Struct } from '../shared/thrift.ts';

const MAX_FOOTER_BYTES = 64 * 1024 * 1024;
const ENCRYPTED_MAGIC = 'PARE';

/** A Parquet file on any storage. */
export interface ParquetFile {
  /** For messages. */
  readonly name: string;
  readonly size: number;
  /** The bytes `[start, end)`. */
  read(start: number, end: number): Promise<Buffer>;
}

/** The file may be sound, but it needs a feature or more memory than this reader has. */
export class Unsupported extends Error {}

/** `place` is the part of the file where reading stopped. */
export function unreadable(file: ParquetFile, cause: unknown, place?: string): JobError {
  if (cause instanceof JobError) return cause;
  const reason = printable(`${place === undefined ? '' : `in ${place}, `}${messageOf(cause)}`);
  const advice =
    cause instanceof Unsupported
      ? 'Unless it is damaged, another reader may open it.'
      : 'Check that it is a whole Parquet file.';
  const message = `${file.name} cannot be read as Parquet: ${reason}. ${advice}`;
  return new JobError('parquet-unreadable', message, { cause });
}

/** The footer, decoded and as the last bytes of the file. */
export async function readFooter(file: ParquetFile): Promise<{ footer: Struct; bytes: Buffer }> {
  const tail = file.size < MAGIC.length + TAIL_BYTES ? undefined : await file.read(file.size - TAIL_BYTES, file.size);
  if (tail?.toString('latin1', 4) === ENCRYPTED_MAGIC) throw unreadable(file, new Unsupported('it is encrypted'));
  if (tail?.toString('latin1', 4) !== MAGIC) throw unreadable(file, `it does not end in ${MAGIC}`);
  const length = tail.readUInt32LE(0);
  if (length > file.size - TAIL_BYTES - MAGIC.length) throw unreadable(file, 'its footer is longer than the file');
  if (length > MAX_FOOTER_BYTES)
    throw unreadable(file, new Unsupported(`its footer is over ${formatBytes(MAX_FOOTER_BYTES)}`));
  const bytes = await file.read(file.size - TAIL_BYTES - length, file.size);
  try {
    return { footer: decodeStruct(bytes), bytes };
  } catch (error) {
    throw unreadable(file, error);
  }
}

/** Rows as JSON lines. */
export interface PrintedRows {
  /** The top-level fields. */
  readonly names: readonly string[];
  readonly count: number;
  readonly lines: Buffer;
  /** Where each field's value starts and ends in `lines`, row after row. */
  readonly bounds: readonly number[];
}

export interface ParquetRows {
  /** The top-level fields. */
  readonly names: readonly string[];
  /** Each value as JSON, with exact numbers. */
  readonly rows: readonly (readonly string[])[];
}

/** One column of one row group. */
export interface ChunkDescription {
  readonly path: string;
  readonly type: string;
  readonly logicalType: string | undefined;
  readonly compression: string;
  readonly encodings: readonly string[];
  readonly size: number;
  readonly uncompressedSize: number;
  readonly nulls: number | undefined;
  /** As JSON, with exact numbers. */
  readonly min: string | undefined;
  readonly max: string | undefined;
}

export interface ParquetDescription {
  readonly rows: number;
  readonly createdBy: string;
  readonly metadata: Readonly<Record<string, string>>;
  readonly rowGroups: readonly { readonly rows: number; readonly columns: readonly ChunkDescription[] }[];
}

/** For all columns together. */
export interface ReadLimits {
  /** A row group that is no larger is fetched with one request. */
  readonly readAheadBytes: number;
  /** For the current pages and the dictionaries, since a page can only be unpacked whole. */
  readonly pageBytes: number;
}
