import { Backoff, type BackoffPolicy, type Clock, JobError } from '@pravega-stream-tools/base';
import type { Catalog, Table } from '../model/catalog.ts';
import type { TableChange } from '../model/changes.ts';

export interface CommitOptions {
  readonly clock: Clock;
  readonly signal?: AbortSignal;
  /** Told after each try that lost, or whose outcome is unknown, how many have so far. */
  onConflict?(tries: number): void;
}

const CONFLICT_BACKOFF: BackoffPolicy = { firstMs: 20, maxMs: 2_000 };

/** Refuses a table that is gone, or is not the one with this UUID. */
export function sameTable(catalog: Catalog, table: Table | undefined, uuid: string): Table {
  if (table?.metadata['table-uuid'] === uuid) return table;
  throw new JobError(
    'table-replaced',
    `The table ${catalog.tableName} was dropped${table ? ' and made again' : ''}, so it lacks what was written before. Restore it, or start afresh with new state.`,
  );
}

/** Calls `attempt` on the table as it then is, for ever, until that gives a result. */
export async function untilCommitted<T>(
  catalog: Catalog,
  tableUuid: string,
  { clock, signal, onConflict }: CommitOptions,
  attempt: (table: Table) => Promise<T | undefined>,
): Promise<T> {
  for (let tries = 1, backoff = new Backoff(CONFLICT_BACKOFF); ; tries++) {
    signal?.throwIfAborted();
    const result = await attempt(sameTable(catalog, await catalog.load(), tableUuid));
    if (result !== undefined) return result;
    onConflict?.(tries);
    await clock.sleep(
      backoff.next(() => clock.random()),
      signal,
    );
  }
}

/** `changeOf` must give undefined for a table that has the change, since a try that seemed to fail may not have. */
export function changeTable(
  catalog: Catalog,
  tableUuid: string,
  changeOf: (table: Table) => TableChange | undefined | Promise<TableChange | undefined>,
  options: CommitOptions,
): Promise<Table> {
  return untilCommitted(catalog, tableUuid, options, async (table) => {
    const change = await changeOf(table);
    if (!change) return table;
    const others = change.requirements.filter(({ type }) => type !== 'assert-table-uuid');
    return catalog.commit(table, {
      ...change,
      requirements: [{ type: 'assert-table-uuid', uuid: tableUuid }, ...others],
    });
  });
}
