import { JobError } from '@pravega-stream-tools/base';
import { changeTable } from '../commits/commit-loop.ts';
import type { Catalog, Table } from '../model/catalog.ts';
import type { TableChange } from '../model/changes.ts';
import { clearUp } from './clear-up.ts';
import { compact } from './compact.ts';
import { expireSnapshots } from './expire.ts';
import { mergeManifests } from './merge-manifests.ts';
import { isUpkeepDue, LAST_ROUND } from './policy.ts';
import { emptyReport, type Run, type UpkeepOptions, type UpkeepReport } from './run.ts';

/** Each step needs none of the others, so one that fails does not keep them from their work. */
const STEPS = [compact, mergeManifests, expireSnapshots, clearUp];

export async function runRound(catalog: Catalog, options: UpkeepOptions): Promise<UpkeepReport> {
  const table = await catalog.load();
  if (!table) throw new JobError('table-missing', `There is no table ${catalog.tableName}. Check its name.`);
  const run: Run = { ...options, catalog, tableUuid: table.metadata['table-uuid'], report: emptyReport() };
  if (!run.dryRun && isUpkeepDue(table.metadata)) await changeTable(catalog, run.tableUuid, claimRound, run);
  const failures: unknown[] = [];
  for (const step of STEPS) {
    await step(run).catch((error: unknown) => failures.push(error));
    run.signal?.throwIfAborted();
  }
  if (failures.length > 0) throw failures[0];
  return run.report;
}

/** Done first, so that other writers do not begin the same round, and one that fails is not begun at every commit. */
function claimRound({ metadata }: Table): TableChange | undefined {
  if (!isUpkeepDue(metadata)) return undefined;
  const updates = { [LAST_ROUND]: String(metadata['last-sequence-number']) };
  return { requirements: [], updates: [{ action: 'set-properties', updates }] };
}
