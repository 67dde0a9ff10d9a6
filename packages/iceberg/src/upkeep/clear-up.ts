/** Deletes what killed runs have left behind, and the files whose time for queries is over. */
import { mapConcurrently } from '@pravega-stream-tools/base';
import { draftTarget, nameOf } from '@pravega-stream-tools/storage';
import { sameTable, untilCommitted } from '../commits/commit-loop.ts';
import { commitSnapshot } from '../commits/commit-snapshot.ts';
import { readManifestList } from '../manifests/manifest-list.ts';
import type { Table } from '../model/catalog.ts';
import { currentSnapshotOf } from '../model/metadata.ts';
import { despiteExpiry, loadTable } from './fresh-table.ts';
import { clearedUntil, dueNotes, litterOf, type Note } from './notes.ts';
import { CLEARED_UNTIL, toggleProperty } from './policy.ts';
import { DATA_FOLDER, METADATA_FOLDER, stagingOwnerOf } from './replacement.ts';
import type { Run } from './run.ts';
import { runsOf } from './tiers.ts';
import { deleteFiles, unreachedOf } from './unreached.ts';

const MAX_NOTES_AT_ONCE = 100;

export async function clearUp(run: Run): Promise<void> {
  const table = await loadTable(run);
  if (toggleProperty(table.metadata, 'gc.enabled') === false) return;
  for (const notes of runsOf(await dueNotes(table, run.clock.now()), () => 1 / MAX_NOTES_AT_ONCE)) {
    const writing = notes.filter(({ kind }) => kind === 'writing');
    if (writing.length > 0 && !run.dryRun) {
      await fence(run, writing.at(-1)!.time);
      for (const note of writing) await table.storage.removeStale({ ...stagingOwnerOf(note), generation: 1 });
    }
    const noted = await mapConcurrently(notes, (note) => litterOf(table, note));
    const litter = {
      lists: noted.flatMap(({ lists }) => lists),
      files: [...noted.flatMap(({ files }) => files), ...(await filesLeftUnder(table, notes))],
    };
    const unreached = await despiteExpiry(run, await loadTable(run), (latest) => unreachedOf(run, latest, litter));
    await deleteFiles(run, table, unreached);
    if (!run.dryRun) await mapConcurrently(notes, ({ path }) => table.storage.delete(path));
  }
}

/**
 * A run that seems dead may only be frozen. The new snapshot fails a commit that it has sent, and the property tells it
 * not to send another.
 */
async function fence(run: Run, time: number): Promise<void> {
  const { catalog, tableUuid, clock } = run;
  await untilCommitted(catalog, tableUuid, run, (first) =>
    despiteExpiry(run, first, async (table) => {
      if (clearedUntil(table) >= time) return table;
      const kept = await readManifestList(table, currentSnapshotOf(table.metadata));
      const next = { operation: 'replace', added: [], kept, properties: { [CLEARED_UNTIL]: String(time) } } as const;
      const outcome = await commitSnapshot(catalog, table, next, clock);
      return outcome.state === 'committed' ? sameTable(catalog, outcome.table, tableUuid) : undefined;
    }),
  );
}

/** With all drafts of metadata, which bear no id. Whoever is still writing one starts it again. */
async function filesLeftUnder(table: Table, notes: readonly Note[]): Promise<string[]> {
  const ids = notes.filter(({ kind }) => kind !== 'waiting').map(({ id }) => id);
  if (ids.length === 0) return [];
  const anyId = new RegExp(ids.join('|'));
  const locations: string[] = [];
  for (const folder of [DATA_FOLDER, METADATA_FOLDER]) {
    for await (const { path } of table.storage.list(folder, { recursive: true })) {
      const isDraft = folder === METADATA_FOLDER && draftTarget(nameOf(path)) !== undefined;
      if (isDraft || anyId.test(nameOf(path))) locations.push(table.locationOf(path));
    }
  }
  return locations;
}
