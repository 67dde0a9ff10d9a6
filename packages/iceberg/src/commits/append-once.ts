import { JobError, mapConcurrently } from '@pravega-stream-tools/base';
import { readManifestList } from '../manifests/manifest-list.ts';
import type { WrittenManifest } from '../manifests/manifest-types.ts';
import type { Catalog, Table } from '../model/catalog.ts';
import { currentSnapshotOf, specOf } from '../model/metadata.ts';
import { type CommitOptions, sameTable, untilCommitted } from './commit-loop.ts';
import { commitSnapshot } from './commit-snapshot.ts';
import { type CommitMark, checkStillCommitted, type MarkState, markProperty, markStateOf } from './marks.ts';
import { unlessExpired } from './unless-expired.ts';

/** Any more are left behind as orphans. */
const MAX_DOUBTFUL_LISTS = 10_000;

export interface Append {
  readonly tableUuid: string;
  readonly mark: CommitMark;
  /** `lost` commits an empty snapshot and flags the mark, which fences a frozen instance's commit of the same. */
  readonly manifests: readonly WrittenManifest[] | 'lost';
  /** The writer's earlier commits, which the table must still show. */
  readonly earlier?: readonly CommitMark[];
  /** A first guess at the table, which saves a load if it is right and costs a try if it is not. */
  readonly base?: Table;
}

export interface Appended {
  readonly state: Exclude<MarkState, 'due'>;
  readonly table: Table;
}

/**
 * Appends unless the table's mark says that someone has. The mark rises only with a snapshot, and each try asserts the
 * snapshot under which it read the mark, so of all the tries by all instances only one can take effect.
 */
export async function appendOnce(catalog: Catalog, append: Append, options: CommitOptions): Promise<Appended> {
  const { tableUuid, mark, manifests, base } = append;
  /** The lists of tries whose outcome is unknown. */
  const doubtful: string[] = [];

  function settledIn(table: Table): Appended | undefined {
    const state = markStateOf(table.metadata, mark);
    return state === 'due' ? undefined : { state, table };
  }

  async function tryOn(table: Table): Promise<Appended | undefined> {
    checkStillCommitted(table.metadata, append.earlier ?? []);
    const kept = await unlessExpired(catalog, table, () => readManifestList(table, currentSnapshotOf(table.metadata)));
    if (!kept) return undefined;
    // Expiry may remove a spec that no snapshot uses, and nobody can read a table with a manifest of an unknown spec.
    const isLost = manifests === 'lost' || manifests.some(({ summary }) => !specOf(table.metadata, summary.specId));
    const properties = markProperty({ ...mark, isLost });
    const next = { operation: 'append', added: isLost ? [] : manifests, kept, properties } as const;
    const outcome = await commitSnapshot(catalog, table, next, options.clock);
    if (outcome.state === 'unknown' && doubtful.length < MAX_DOUBTFUL_LISTS) doubtful.push(outcome.listPath);
    const settled = settledIn(sameTable(catalog, outcome.table, tableUuid));
    if (settled || outcome.state !== 'committed') return settled;
    throw new JobError(
      'table-unsupported',
      `The catalog of ${catalog.tableName} took a commit but dropped its table property, without which commits could repeat.`,
    );
  }

  options.signal?.throwIfAborted();
  const isWorthTrying = base?.metadata['table-uuid'] === tableUuid && !settledIn(base);
  const guessed = isWorthTrying ? await tryOn(base) : undefined;
  const appended =
    guessed ?? (await untilCommitted(catalog, tableUuid, options, async (table) => settledIn(table) ?? tryOn(table)));
  // Now that the mark has risen, none of those tries can take effect any more.
  const { metadata, storage, locationOf } = appended.table;
  const isUnused = (path: string): boolean =>
    metadata.snapshots.every((each) => each['manifest-list'] !== locationOf(path));
  await mapConcurrently(doubtful.filter(isUnused), (path) => storage.delete(path));
  return appended;
}
