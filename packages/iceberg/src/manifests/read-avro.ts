import { JobError, messageOf } from '@pravega-stream-tools/base';
import type { Table } from '../model/catalog.ts';
import { type AvroRecord, type AvroSchema, decodeAvro } from './avro-file.ts';

/** Fails with `file-missing` if the file is gone, as it is once its snapshots have expired. */
export async function readAvro<T>(
  table: Table,
  location: string,
  readerFor: (schema: AvroSchema) => (record: AvroRecord) => T,
  expectedSize = 0,
): Promise<T[]> {
  const { storage, path } = await table.resolve(location);
  const bytes = await storage.read(path);
  if (!bytes) throw new JobError('file-missing', `The table's metadata names ${location}, which is gone.`);
  try {
    // Avro cannot tell that a file ends early if it does so between two blocks.
    if (bytes.length < expectedSize) throw new Error('it is cut short');
    return await decodeAvro(bytes, readerFor);
  } catch (cause) {
    throw new JobError('table-damaged', `Cannot read the table's ${location}: ${messageOf(cause)}.`, { cause });
  }
}
