import { readManifest } from '../manifests/manifest.ts';
import { hasLiveFiles, readManifestList } from '../manifests/manifest-list.ts';
import type { ManifestFile, WrittenManifest } from '../manifests/manifest-types.ts';
import type { Table } from '../model/catalog.ts';
import { currentSnapshotOf, type TableMetadata } from '../model/metadata.ts';
import { despiteExpiry, loadTable } from './fresh-table.ts';
import { entriesPerManifest, ManifestWriter } from './manifest-writer.ts';
import { countProperty, toggleProperty } from './policy.ts';
import { canSwap, Replacement } from './replacement.ts';
import { giveWay, type Run } from './run.ts';
import { GROWTH, runsOf, worthMerging } from './tiers.ts';

/** Iceberg's defaults. */
const MIN_COUNT_TO_MERGE = 100;
const TARGET_BYTES = 8 * 1024 * 1024;

const entriesIn = ({ added, existing }: ManifestFile): number => added.files + existing.files;

export async function mergeManifests(run: Run): Promise<void> {
  await despiteExpiry(run, await loadTable(run), async (table) => {
    const manifests = await readManifestList(table, currentSnapshotOf(table.metadata));
    const groups = groupsOf(table.metadata, manifests.filter(hasLiveFiles), run.isThorough);
    if (groups.length === 0) return;
    const written = run.dryRun ? groups.length : await merge(run, table, groups);
    if (written === undefined) return;
    run.report.manifestsMerged += groups.flat().length;
    run.report.manifestsWritten += written;
  });
}

/** Each is to become one manifest. */
function groupsOf(metadata: TableMetadata, manifests: readonly ManifestFile[], isThorough = false): ManifestFile[][] {
  if (toggleProperty(metadata, 'commit.manifest-merge.enabled') === false) return [];
  const minCount = countProperty(metadata, 'commit.manifest.min-count-to-merge') ?? MIN_COUNT_TO_MERGE;
  if (!isThorough && manifests.length < minCount) return [];
  const targetBytes = countProperty(metadata, 'commit.manifest.target-size-bytes') ?? TARGET_BYTES;
  const shareOf = (manifest: ManifestFile): number =>
    Math.max(manifest.size / targetBytes, entriesIn(manifest) / entriesPerManifest(metadata));

  const byKind = new Map<string, ManifestFile[]>();
  for (const manifest of manifests.filter((each) => shareOf(each) < 0.5 && !each.keyMetadata)) {
    const kind = `${manifest.content} ${manifest.specId}`;
    if (!byKind.has(kind)) byKind.set(kind, []);
    byKind.get(kind)!.push(manifest);
  }
  return [...byKind.values()]
    .map((alike) => worthMerging(alike, entriesIn, isThorough ? GROWTH.quiet : GROWTH.busy))
    .flatMap((chosen) => runsOf(chosen, (manifest) => shareOf(manifest) * 2))
    .filter((group) => group.length > 1);
}

/** Returns how many it wrote, if it committed them. */
function merge(run: Run, table: Table, groups: readonly ManifestFile[][]): Promise<number | undefined> {
  return Replacement.make(run, table, async (replacement) => {
    const total = groups.flat().length;
    const [added, removed] = [[] as WrittenManifest[], new Set<string>()];
    for (const group of groups) {
      const writer = new ManifestWriter(replacement, table);
      for (const manifest of group) {
        await giveWay(run);
        for (const entry of await readManifest(table, manifest)) {
          if (entry.status !== 'deleted') await writer.add(manifest.specId, { ...entry, status: 'existing' });
        }
        removed.add(manifest.location);
        run.onProgress?.({ step: 'merging manifests', done: removed.size, total });
      }
      added.push(...(await writer.finish()));
    }
    const swap = { added, removed };
    const isCommitted = await replacement.commit(async (_, current) => (canSwap(swap, current) ? swap : undefined));
    return isCommitted ? added.length : undefined;
  });
}
