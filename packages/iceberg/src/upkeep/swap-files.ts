import { readManifest } from '../manifests/manifest.ts';
import { hasLiveFiles } from '../manifests/manifest-list.ts';
import type { ManifestFile } from '../manifests/manifest-types.ts';
import type { Table } from '../model/catalog.ts';
import type { DataFile } from '../model/data-file.ts';
import { Deletes } from './deletes.ts';
import { ManifestWriter } from './manifest-writer.ts';
import type { Group } from './plan-compaction.ts';
import { canSwap, type ManifestSwap, type Replacement } from './replacement.ts';
import { giveWay, type Run } from './run.ts';

export interface Rewritten extends Group {
  readonly outputs: readonly DataFile[];
}

/**
 * Commits the outputs in place of their inputs, if these are all still live and no delete file applies to any. `planned`
 * are the manifests that showed so before. What a try has learnt serves the next, which keeps tries short.
 */
export function swapFiles(
  run: Run,
  replacement: Replacement,
  groups: readonly Rewritten[],
  planned: ReadonlySet<string>,
): Promise<boolean> {
  const inputs = new Map(groups.flatMap(({ files }) => files.map((file) => [file.location, file])));
  const unrelated = new Set(planned);
  for (const { manifest } of inputs.values()) unrelated.delete(manifest);
  const unknown = (manifests: readonly ManifestFile[], content: string): ManifestFile[] =>
    manifests.filter((each) => each.content === content && hasLiveFiles(each) && !unrelated.has(each.location));

  async function hasDeletes(table: Table, manifests: readonly ManifestFile[]): Promise<boolean> {
    for (const manifest of unknown(manifests, 'deletes')) {
      await giveWay(run);
      const deletes = new Deletes();
      for (const entry of await readManifest(table, manifest)) {
        if (entry.status !== 'deleted') deletes.add(table.metadata, entry);
      }
      if ([...inputs.values()].some((file) => deletes.applyTo(file))) return true;
      unrelated.add(manifest.location);
    }
    return false;
  }

  async function writeSwap(table: Table, manifests: readonly ManifestFile[]): Promise<ManifestSwap | undefined> {
    // The manifest of the deleted entries has no live file, and so leaves the list with the next commit.
    const [live, gone] = [new ManifestWriter(replacement, table), new ManifestWriter(replacement, table)];
    const removed = new Set<string>();
    const unseen = new Set(inputs.keys());
    for (const manifest of unknown(manifests, 'data')) {
      await giveWay(run);
      const entries = (await readManifest(table, manifest)).filter(({ status }) => status !== 'deleted');
      if (!entries.some(({ file }) => inputs.has(file.location))) {
        unrelated.add(manifest.location);
        continue;
      }
      removed.add(manifest.location);
      for (const entry of entries) {
        const input = inputs.get(entry.file.location);
        if (!input) await live.add(manifest.specId, { ...entry, status: 'existing' });
        else if (input.sequenceNumber !== entry.sequenceNumber || !unseen.delete(input.location)) return undefined;
        else await gone.add(manifest.specId, { ...entry, status: 'deleted', snapshotId: undefined });
      }
    }
    if (unseen.size > 0) return undefined;
    for (const { specId, outputs } of groups) {
      for (const file of outputs) await live.add(specId, { status: 'added', content: 'data', file });
    }
    return { added: [...(await live.finish()), ...(await gone.finish())], removed };
  }

  let swap: ManifestSwap | undefined;
  return replacement.commit(async (table, manifests) => {
    if (await hasDeletes(table, manifests)) return undefined;
    if (!swap || !canSwap(swap, manifests)) swap = await writeSwap(table, manifests);
    return swap;
  });
}
