import { counted, JobError } from '@pravega-stream-tools/base';
import type { Catalog } from '../model/catalog.ts';
import { despiteExpiry, loadTable } from './fresh-table.ts';
import { type CompactionPlan, type Group, planCompaction } from './plan-compaction.ts';
import { Replacement } from './replacement.ts';
import { Rewriter } from './rewriter.ts';
import type { Run } from './run.ts';
import { type Rewritten, swapFiles } from './swap-files.ts';

const MAX_PLANS = 10;

/** Why a file cannot be rewritten. It is told only once the file is seen to be still live. */
interface Refusal {
  readonly reason: string;
  isTold: boolean;
}

/** So that a job does not read and report the same files in every round. */
const refusalsByCatalog = new WeakMap<Catalog, Map<string, Refusal>>();

export async function compact(run: Run): Promise<void> {
  const refusals = refusalsByCatalog.get(run.catalog) ?? new Map<string, Refusal>();
  refusalsByCatalog.set(run.catalog, refusals);
  for (let plans = 0; plans < MAX_PLANS; plans++) {
    const plan = await despiteExpiry(run, await loadTable(run), (table) =>
      planCompaction(run, table, (location) => refusals.has(location)),
    );
    run.report.filesLeftAlone = plan.leftAlone.length;
    tell(run, refusals, new Set(plan.leftAlone));
    if (plan.batches.length === 0) return;

    const [known, { conflicts }] = [refusals.size, run.report];
    const rewriter = await rewriterFor(run, plan, (location, reason) =>
      refusals.set(location, { reason, isTold: false }),
    );
    if (rewriter && run.dryRun) {
      for (const group of plan.batches.flat()) await rewriter.check(group);
      if (refusals.size === known)
        count(run, plan.batches.flat(), ({ files }) => Math.ceil(bytesOf(files) / run.maxPartSize));
    } else if (rewriter) {
      await plan.table.storage.connect('write');
      for (const batch of plan.batches) await compactBatch(run, plan, rewriter, batch);
    }
    const hasMore = !run.dryRun && (plan.isPartial || (run.isThorough && run.report.conflicts > conflicts));
    if (!hasMore && refusals.size === known) return;
  }
}

/** A schema that we cannot write is no reason to leave out the rest of the upkeep. */
async function rewriterFor(
  run: Run,
  plan: CompactionPlan,
  refuse: (location: string, reason: string) => void,
): Promise<Rewriter | undefined> {
  const files = plan.batches.flat().flatMap((group) => group.files);
  try {
    return await Rewriter.create(run, plan.table, files, refuse);
  } catch (error) {
    if (!(error instanceof JobError) || !['usage', 'table-unsupported'].includes(error.code)) throw error;
    for (const { location } of files) refuse(location, error.message);
    return undefined;
  }
}

function compactBatch(run: Run, plan: CompactionPlan, rewriter: Rewriter, batch: readonly Group[]): Promise<void> {
  return Replacement.make(run, plan.table, async (replacement) => {
    const groups: Rewritten[] = [];
    for (const group of batch) {
      const outputs = await rewriter.rewrite(group, replacement);
      if (outputs) groups.push({ ...group, outputs });
    }
    if (groups.length > 0 && (await swapFiles(run, replacement, groups, plan.manifests))) {
      count(run, groups, ({ outputs }) => outputs.length);
    }
  });
}

function count<G extends Group>({ report }: Run, groups: readonly G[], outputsOf: (group: G) => number): void {
  for (const group of groups) {
    report.filesCompacted += group.files.length;
    report.bytesCompacted += bytesOf(group.files);
    report.filesWritten += outputsOf(group);
  }
}

function bytesOf(files: Group['files']): number {
  return files.reduce((sum, { size }) => sum + size, 0);
}

/** Warns of new refusals, and forgets those of files that have left the table. */
function tell({ log }: Run, refusals: Map<string, Refusal>, live: ReadonlySet<string>): void {
  for (const location of refusals.keys()) if (!live.has(location)) refusals.delete(location);
  const untold = [...refusals.values()].filter(({ isTold }) => !isTold);
  if (untold[0]) log.warn(`Compaction leaves ${counted(untold.length, 'file')} alone. The first: ${untold[0].reason}`);
  for (const refusal of untold) refusal.isTold = true;
}
