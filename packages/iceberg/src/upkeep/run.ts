import type { Clock, Logger } from '@pravega-stream-tools/base';
import type { Catalog } from '../model/catalog.ts';

export interface UpkeepOptions {
  readonly maxPartSize: number;
  /** What it may fetch ahead of the rows that it copies is a share of this. */
  readonly memoryBytes: number;
  /** Changes nothing, and reports what it would do. */
  readonly dryRun?: boolean;
  /** Also does what a job leaves for a later round, when there will be more to merge. */
  readonly isThorough?: boolean;
  /** It then fails with the signal's reason. */
  readonly signal?: AbortSignal;
  readonly log: Logger;
  readonly clock: Clock;
  onProgress?(progress: UpkeepProgress): void;
}

export interface UpkeepProgress {
  readonly step: 'compacting' | 'merging manifests' | 'deleting';
  /** In rows, manifests or files, by the step. */
  readonly done: number;
  readonly total: number;
}

export interface UpkeepReport {
  filesCompacted: number;
  bytesCompacted: number;
  filesWritten: number;
  /** Small files that delete files apply to, or that cannot be rewritten exactly. */
  filesLeftAlone: number;
  manifestsMerged: number;
  manifestsWritten: number;
  snapshotsExpired: number;
  refsExpired: number;
  filesDeleted: number;
  /** Merges that were given up, since another commit had changed their inputs. */
  conflicts: number;
}

/** What the steps of one call of `maintainTable` share. */
export interface Run extends UpkeepOptions {
  readonly catalog: Catalog;
  readonly tableUuid: string;
  readonly report: UpkeepReport;
}

export function emptyReport(): UpkeepReport {
  return {
    filesCompacted: 0,
    bytesCompacted: 0,
    filesWritten: 0,
    filesLeftAlone: 0,
    manifestsMerged: 0,
    manifestsWritten: 0,
    snapshotsExpired: 0,
    refsExpired: 0,
    filesDeleted: 0,
    conflicts: 0,
  };
}

/** Lets the job that shares the thread go on, and stops here if asked to. */
export async function giveWay({ clock, signal }: UpkeepOptions): Promise<void> {
  await clock.sleep(0, signal);
  signal?.throwIfAborted();
}
