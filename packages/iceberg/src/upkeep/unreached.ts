/** Finding and deleting the files that no snapshot reaches. */
import { mapConcurrently } from '@pravega-stream-tools/base';
import { readManifest } from '../manifests/manifest.ts';
import { hasLiveFiles, readManifestList } from '../manifests/manifest-list.ts';
import type { ManifestFile } from '../manifests/manifest-types.ts';
import type { Table } from '../model/catalog.ts';
import type { Snapshot, TableMetadata } from '../model/metadata.ts';
import { isMissingFile } from './fresh-table.ts';
import { keyOf, ownPlaceOf } from './locations.ts';
import type { Litter } from './notes.ts';
import { giveWay, type Run } from './run.ts';

/** In the order of deletion, in which what is left of them can always be found again from the lists. */
export type Unreached = readonly [files: string[], manifests: string[], lists: string[]];

/** Only for litter that no commit still under way can add to the table. */
export async function unreachedOf(run: Run, table: Table, litter: Litter): Promise<Unreached> {
  const { metadata } = table;
  const [lists, files] = [byKey(litter.lists), byKey(litter.files)];
  for (const location of [...metadata.snapshots.map((each) => each['manifest-list']), ...statisticsOf(metadata)]) {
    lists.delete(keyOf(location));
    files.delete(keyOf(location));
  }
  if (lists.size + files.size === 0) return [[], [], []];

  const inUse = await manifestsOf(run, metadata.snapshots.toReversed(), (each) => readManifestList(table, each));
  const dropped = await manifestsOf(run, [...lists.values()], (location) =>
    // Reading takes nothing else from the snapshot that matters here.
    unlessGone(readManifestList(table, { 'manifest-list': location, 'snapshot-id': 0n } as Snapshot)),
  );
  const keysInUse = new Set([...inUse.keys()].map(keyOf));
  for (const key of keysInUse) files.delete(key);
  for (const location of dropped.keys()) if (keysInUse.has(keyOf(location))) dropped.delete(location);
  for (const manifest of [...dropped.values()].filter(hasLiveFiles)) {
    for (const location of await unlessGone(liveIn(run, table, manifest))) files.set(keyOf(location), location);
  }
  for (const manifest of [...inUse.values()].filter(hasLiveFiles)) {
    if (files.size === 0) break;
    for (const location of await liveIn(run, table, manifest)) files.delete(keyOf(location));
  }
  return [[...files.values()], [...dropped.keys()], [...lists.values()]];
}

/** Leaves those that are not the table's own. */
export async function deleteFiles(run: Run, table: Table, unreached: Unreached): Promise<void> {
  const total = unreached.flat().length;
  let done = 0;
  for (const locations of unreached) {
    await mapConcurrently(locations, async (location) => {
      await giveWay(run);
      const place = await ownPlaceOf(table, location);
      if (!run.dryRun) await place?.storage.delete(place.path);
      if (place) run.report.filesDeleted++;
      done++;
      run.onProgress?.({ step: 'deleting', done, total });
    });
  }
}

/** The files of statistics that other engines keep for snapshots. */
export function statisticsOf(metadata: TableMetadata): string[] {
  return Object.entries(metadata)
    .filter(([key]) => key === 'statistics' || key === 'partition-statistics')
    .flatMap(([, files]: [string, { 'statistics-path': string }[] | null]) => files ?? [])
    .map((file) => file['statistics-path']);
}

function byKey(locations: readonly string[]): Map<string, string> {
  return new Map(locations.map((location) => [keyOf(location), location]));
}

async function manifestsOf<T>(
  run: Run,
  lists: readonly T[],
  read: (list: T) => Promise<ManifestFile[]>,
): Promise<Map<string, ManifestFile>> {
  const manifests = new Map<string, ManifestFile>();
  await mapConcurrently(lists, async (list) => {
    await giveWay(run);
    for (const manifest of await read(list)) manifests.set(manifest.location, manifest);
  });
  return manifests;
}

async function liveIn(run: Run, table: Table, manifest: ManifestFile): Promise<string[]> {
  await giveWay(run);
  const entries = await readManifest(table, manifest);
  return entries.filter(({ status }) => status !== 'deleted').map(({ file }) => file.location);
}

/** Another run may have been deleting the same. */
async function unlessGone<T>(reading: Promise<T[]>): Promise<T[]> {
  try {
    return await reading;
  } catch (error) {
    if (isMissingFile(error)) return [];
    throw error;
  }
}
