/** Which small files are worth rewriting together. */
import { readManifest } from '../manifests/manifest.ts';
import { hasLiveFiles, readManifestList } from '../manifests/manifest-list.ts';
import type { ManifestEntry } from '../manifests/manifest-types.ts';
import type { Table } from '../model/catalog.ts';
import type { PartitionValue } from '../model/data-file.ts';
import { currentSnapshotOf } from '../model/metadata.ts';
import { Deletes, type PlacedFile, partitionKeyOf } from './deletes.ts';
import { commitsPerRound } from './policy.ts';
import { giveWay, type Run } from './run.ts';
import { GROWTH, runsOf, worthMerging } from './tiers.ts';

/** A file of this share of `maxPartSize` is never rewritten. */
export const FULL_SHARE = 0.75;
/** One commit takes about this much at most, so that little is lost with it. */
const MAX_FILES_PER_COMMIT = 2000;
const MAX_PARTS_PER_COMMIT = 4;
/** Each takes about a kilobyte. Further ones wait for the next plan. */
const MAX_PLANNED_FILES = 100_000;
/** A partition is quiet once it has had no new file for so many rounds. */
const QUIET_ROUNDS = 2;
const KEY_METADATA_ID = 131;

export interface SmallFile extends PlacedFile {
  readonly size: number;
  readonly rows: number;
  readonly manifest: string;
}

/** Files of one partition, the oldest first. */
export interface Group {
  readonly specId: number;
  readonly partition: readonly PartitionValue[];
  readonly files: SmallFile[];
}

export interface CompactionPlan {
  readonly table: Table;
  /** The groups of each commit. */
  readonly batches: readonly Group[][];
  /** The locations of the manifests that were read. */
  readonly manifests: ReadonlySet<string>;
  readonly leftAlone: readonly string[];
  /** Another plan may find more to do once this one is carried out. */
  readonly isPartial: boolean;
}

export async function planCompaction(
  run: Run,
  table: Table,
  isRefused: (location: string) => boolean,
): Promise<CompactionPlan> {
  const { metadata } = table;
  const manifests = (await readManifestList(table, currentSnapshotOf(metadata))).filter(hasLiveFiles);
  const deletes = new Deletes();
  const partitions = new Map<string, Group>();
  const leftAlone: string[] = [];
  let planned = 0;

  function consider(entry: ManifestEntry, manifest: string): void {
    const { location, size, rows, partition } = entry.file;
    if (size >= run.maxPartSize * FULL_SHARE || planned >= MAX_PLANNED_FILES) return;
    const partitionKey = partitionKeyOf(entry);
    const file = { location, size, rows, manifest, partitionKey, sequenceNumber: entry.sequenceNumber };
    const isEncrypted = entry.otherFields?.some(({ field }) => field['field-id'] === KEY_METADATA_ID);
    if (entry.format !== 'PARQUET' || isEncrypted || deletes.applyTo(file) || isRefused(location)) {
      leftAlone.push(location);
      return;
    }
    if (!partitions.has(partitionKey)) partitions.set(partitionKey, { specId: entry.specId, partition, files: [] });
    partitions.get(partitionKey)!.files.push(file);
    planned++;
  }

  for (const content of ['deletes', 'data']) {
    for (const manifest of manifests.filter((each) => each.content === content)) {
      await giveWay(run);
      for (const entry of await readManifest(table, manifest)) {
        if (entry.status === 'deleted') continue;
        if (entry.content === 'data') consider(entry, manifest.location);
        else deletes.add(metadata, entry);
      }
    }
  }

  const quietUpTo = run.isThorough
    ? Infinity
    : metadata['last-sequence-number'] - QUIET_ROUNDS * commitsPerRound(metadata);
  const shareOf = ({ size }: SmallFile): number =>
    Math.max(1 / MAX_FILES_PER_COMMIT, size / (run.maxPartSize * MAX_PARTS_PER_COMMIT));
  const groupsByPartition = [...partitions.values()].map((all) => {
    const files = all.files.sort((a, b) => a.sequenceNumber - b.sequenceNumber);
    const growth = files.at(-1)!.sequenceNumber <= quietUpTo ? GROWTH.quiet : GROWTH.busy;
    // By rows, since the size of a tiny file is mostly that of its footer.
    const chosen = runsOf(
      worthMerging(files, ({ rows }) => rows, growth),
      shareOf,
    );
    return chosen.filter((each) => each.length > 1).map((each) => ({ ...all, files: each }));
  });
  return {
    table,
    batches: runsOf(groupsByPartition.flat(), ({ files }) => files.reduce((sum, file) => sum + shareOf(file), 0)),
    manifests: new Set(manifests.map(({ location }) => location)),
    leftAlone,
    isPartial: planned >= MAX_PLANNED_FILES || groupsByPartition.some((groups) => groups.length > 1),
  };
}
