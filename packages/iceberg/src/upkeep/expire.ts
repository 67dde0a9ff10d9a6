import { changeTable } from '../commits/commit-loop.ts';
import type { Table } from '../model/catalog.ts';
import type { Requirement, TableChange, Update } from '../model/changes.ts';
import type { TableMetadata } from '../model/metadata.ts';
import { despiteExpiry, loadTable } from './fresh-table.ts';
import { type Litter, writeNote } from './notes.ts';
import { type Expired, expiredOf } from './retention.ts';
import type { Run } from './run.ts';
import { deleteFiles, statisticsOf, unreachedOf } from './unreached.ts';

/** Limits the size of a note, and what is held while looking for the files to delete. */
const MAX_SNAPSHOTS_PER_COMMIT = 1000;

/** Removes the snapshots that are past keeping, and then the files that only they reach. */
export async function expireSnapshots(run: Run): Promise<void> {
  for (let hasMore = true; hasMore; ) {
    const table = await loadTable(run);
    const all = expiredOf(table.metadata, run.clock.now());
    if (all.snapshots.length + all.refs.length === 0) return;
    if (run.dryRun) return pretendToExpire(run, table, all);
    await expire(run, table, { ...all, snapshots: all.snapshots.slice(0, MAX_SNAPSHOTS_PER_COMMIT) });
    hasMore = all.snapshots.length > MAX_SNAPSHOTS_PER_COMMIT;
  }
}

async function expire(run: Run, before: Table, planned: Expired): Promise<void> {
  const litter = litterOf(before.metadata, planned);
  const note = await writeNote(before, run.clock, 'expiring', litter);
  const after = await changeTable(run.catalog, run.tableUuid, ({ metadata }) => changeFor(run, metadata, planned), run);
  const remaining = idsOf(after.metadata);
  run.report.snapshotsExpired += planned.snapshots.filter((each) => !remaining.has(each['snapshot-id'])).length;
  run.report.refsExpired += planned.refs.filter((name) => !Object.hasOwn(after.metadata.refs, name)).length;

  const unreached = await despiteExpiry(run, after, (table) => unreachedOf(run, table, litter));
  if (planned.isEarly) await writeNote(after, run.clock, 'waiting', { lists: [], files: unreached.flat() });
  else await deleteFiles(run, after, unreached);
  await after.storage.delete(note.path);
}

async function pretendToExpire(run: Run, table: Table, expired: Expired): Promise<void> {
  run.report.snapshotsExpired += expired.snapshots.length;
  run.report.refsExpired += expired.refs.length;
  if (expired.isEarly) return;
  const ids = idsOf(expired);
  const unreached = await despiteExpiry(run, table, (latest) => {
    const snapshots = latest.metadata.snapshots.filter((snapshot) => !ids.has(snapshot['snapshot-id']));
    const metadata = { ...latest.metadata, snapshots };
    return unreachedOf(run, { ...latest, metadata }, litterOf(table.metadata, expired));
  });
  await deleteFiles(run, table, unreached);
}

/** Removes what was planned and is still past keeping, as long as no reference has moved since that was seen. */
function changeFor({ clock }: Run, metadata: TableMetadata, planned: Expired): TableChange | undefined {
  const { snapshots, refs } = expiredOf(metadata, clock.now());
  const plannedIds = idsOf(planned);
  const ids = [...idsOf({ snapshots })].filter((id) => plannedIds.has(id));
  const updates = refs.map((name): Update => ({ action: 'remove-snapshot-ref', 'ref-name': name }));
  if (ids.length > 0) updates.push({ action: 'remove-snapshots', 'snapshot-ids': ids });
  const requirements = Object.entries(metadata.refs).map(
    ([ref, target]): Requirement => ({ type: 'assert-ref-snapshot-id', ref, 'snapshot-id': target['snapshot-id'] }),
  );
  return updates.length > 0 ? { requirements, updates } : undefined;
}

function litterOf(metadata: TableMetadata, { snapshots }: Expired): Litter {
  // A snapshot of format version 1 may have no list.
  return { lists: snapshots.flatMap((snapshot) => snapshot['manifest-list'] ?? []), files: statisticsOf(metadata) };
}

function idsOf({ snapshots }: Pick<Expired, 'snapshots'>): Set<bigint> {
  return new Set(snapshots.map((snapshot) => snapshot['snapshot-id']));
}
