import { JobError, mapConcurrently, TakenOverError } from '@pravega-stream-tools/base';
import {
  appendOnce,
  type Catalog,
  type CommitMark,
  type CommitOptions,
  type ManifestSummary,
  markStateOf,
  type Table,
} from '@pravega-stream-tools/iceberg';
import type { StagedFile } from '@pravega-stream-tools/storage';
import type { PublishResult } from '../../engine/flow.ts';

/** What a table sink records for a checkpoint. It is a stored format. */
export type StagedCommit = {
  readonly version: 1;
  readonly tableName: string;
  readonly tableUuid: string;
  /** The job and subtask, and the commit's place among theirs: generation, fence and a count within the instance. */
  readonly mark: { readonly key: string; readonly sequence: readonly number[] };
  readonly files: readonly StagedFile[];
  readonly manifests: readonly { readonly file: StagedFile; readonly summary: ManifestSummary }[];
};

export function stagedFilesOf({ files, manifests }: Pick<StagedCommit, 'files' | 'manifests'>): StagedFile[] {
  return [...files, ...manifests.map(({ file }) => file)];
}

export function olderState(sign: string): JobError {
  return new JobError(
    'part-name-taken',
    `${sign}, so the job's state is older than the table. Restore the latest state, since going on from this one repeats events.`,
  );
}

/**
 * Puts the files in place and commits them. The table's mark alone decides the outcome, so it is never unknown: if a
 * file is gone, the mark is raised as lost, after which not even a frozen instance can commit them.
 */
export async function publishCommit(
  catalog: Catalog,
  base: Table,
  staged: StagedCommit,
  earlier: readonly CommitMark[],
  options: CommitOptions,
): Promise<{ table: Table; result: PublishResult<StagedCommit> }> {
  const { tableUuid, mark } = staged;
  const files = stagedFilesOf(staged);
  let [table, state] = [base, markStateOf(base.metadata, mark)];
  let gone: StagedFile | undefined;
  if (state === 'due') {
    const outcomes = await table.storage.publish(files);
    const taken = files[outcomes.indexOf('taken')];
    if (taken) throw olderState(`${table.storage.location}/${taken.path} is there already`);
    gone = files.find((_, index) => outcomes[index] !== 'published');
    const manifests = staged.manifests.map(({ file, summary }) => ({
      location: base.locationOf(file.path),
      size: file.size,
      summary,
    }));
    ({ table, state } = await appendOnce(
      catalog,
      { tableUuid, mark, manifests: gone ? 'lost' : manifests, earlier, base },
      options,
    ));
  }
  if (state === 'committed') return { table, result: { outcome: 'published' } };
  if (state === 'overtaken') {
    throw new TakenOverError(
      `A later instance of this subtask has committed to ${catalog.tableName}. If there is none, the job's state is older than the table.`,
    );
  }
  await table.storage.release(files);
  await mapConcurrently(files, ({ path }) => table.storage.delete(path));
  const what = gone ? `${table.storage.location}/${gone.path}` : 'A file, or its partition spec,';
  return { table, result: { outcome: 'lost', reason: `${what} was deleted before it was committed to the table.` } };
}
