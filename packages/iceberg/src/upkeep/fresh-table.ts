import { JobError } from '@pravega-stream-tools/base';
import { sameTable } from '../commits/commit-loop.ts';
import type { Table } from '../model/catalog.ts';
import type { Run } from './run.ts';

export async function loadTable({ catalog, tableUuid, signal }: Run): Promise<Table> {
  signal?.throwIfAborted();
  return sameTable(catalog, await catalog.load(), tableUuid);
}

export function isMissingFile(error: unknown): boolean {
  return error instanceof JobError && error.code === 'file-missing';
}

/** Starts `read` again whenever another's expiry takes a file from under it. A file that is just gone is an error. */
export async function despiteExpiry<T>(run: Run, first: Table, read: (table: Table) => Promise<T>): Promise<T> {
  for (let table = first; ; ) {
    try {
      return await read(table);
    } catch (error) {
      if (!isMissingFile(error)) throw error;
      const { snapshots } = table.metadata;
      table = await loadTable(run);
      const remaining = new Set(table.metadata.snapshots.map((snapshot) => snapshot['snapshot-id']));
      if (snapshots.every((snapshot) => remaining.has(snapshot['snapshot-id']))) throw error;
    }
  }
}
