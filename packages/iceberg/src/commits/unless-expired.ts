import { JobError } from '@pravega-stream-tools/base';
import type { Catalog, Table } from '../model/catalog.ts';

/** Reads from a table's current snapshot. Undefined if the table has moved on, and that snapshot's files are gone. */
export async function unlessExpired<T>(
  catalog: Catalog,
  table: Table,
  read: (table: Table) => Promise<T>,
): Promise<T | undefined> {
  try {
    return await read(table);
  } catch (error) {
    if (!(error instanceof JobError) || error.code !== 'file-missing') throw error;
    const [then, now] = [table, await catalog.load()].map((each) => each?.metadata.refs.main?.['snapshot-id']);
    if (now === then) throw error;
    return undefined;
  }
}
