import { formatBytes, JobError, messageOf } from '@pravega-stream-tools/base';
import { MAGIC, TAIL_BYTES } from '../parquet/footer.ts';
import { decodeStruct, type Struct } from '../parquet/thrift.ts';

const MAX_FOOTER_BYTES = 64 * 1024 * 1024;

/** A Parquet file on any storage. */
export interface ParquetFile {
  /** For messages. */
  readonly name: string;
  readonly size: number;
  /** The bytes `[start, end)`. */
  read(start: number, end: number): Promise<Buffer>;
}

export function unreadable(file: ParquetFile, cause: unknown): JobError {
  if (cause instanceof JobError) return cause;
  const message = `${file.name} cannot be read as Parquet: ${messageOf(cause)}. Check that it is a whole Parquet file.`;
  return new JobError('parquet-unreadable', message, { cause });
}

/** The footer, decoded and as the last bytes of the file. */
export async function readFooter(file: ParquetFile): Promise<{ footer: Struct; bytes: Buffer }> {
  const tail = file.size < MAGIC.length + TAIL_BYTES ? undefined : await file.read(file.size - TAIL_BYTES, file.size);
  if (tail?.toString('latin1', 4) !== MAGIC) throw unreadable(file, `it does not end in ${MAGIC}`);
  const length = tail.readUInt32LE(0);
  if (length > file.size - TAIL_BYTES - MAGIC.length) throw unreadable(file, 'its footer is longer than the file');
  if (length > MAX_FOOTER_BYTES) throw unreadable(file, `its footer is over ${formatBytes(MAX_FOOTER_BYTES)}`);
  const bytes = await file.read(file.size - TAIL_BYTES - length, file.size);
  try {
    return { footer: decodeStruct(bytes), bytes };
  } catch (error) {
    throw unreadable(file, error);
  }
}
