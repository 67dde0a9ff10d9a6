import { JobError, type Json, mapConcurrently } from '@pravega-stream-tools/base';
import { STAGING_FOLDER, type StagedFile, type Storage, stagingNameIn } from '@pravega-stream-tools/storage';

/** A stored format. */
export type StagedParts = {
  readonly version: 1;
  /** Within a folder, in the order they were written. */
  readonly files: readonly StagedFile[];
  /** The checkpoint's other files, which were in place when `files` were written again. */
  readonly published?: readonly StagedFile[];
  /** The folder that they are staged in, since the job's may have changed by the time they are published. */
  readonly output?: string;
};

/** All files of the checkpoint. */
export function filesOf(staged: StagedParts): StagedFile[] {
  if (staged.version === 1) return [...(staged.published ?? []), ...staged.files];
  throw new JobError(
    'state-version',
    `The job's pending files are recorded in format ${staged.version}, which this version cannot read. Run the version that wrote them, or a newer one.`,
  );
}

/** The paths in what any sink has staged: none, unless it is a file sink. */
export function pathsIn(staged: Json): string[] {
  const parts = staged as StagedParts | null;
  return parts?.version === 1 && Array.isArray(parts.files) ? filesOf(parts).map(({ path }) => path) : [];
}

/** Whether a folder is the one that the files were staged in, though it was moved, copied or mounted under another name. */
export async function hasTraceOf(storage: Storage, files: readonly StagedFile[]): Promise<boolean> {
  const handles = JSON.stringify(files.map(({ handle }) => handle));
  for await (const { path } of storage.list(STAGING_FOLDER)) {
    const name = stagingNameIn(path);
    if (name && handles.includes(name)) return true;
  }
  const sizes = await mapConcurrently(files, async ({ path }) => (await storage.stat(path))?.size);
  return files.every(({ size }, index) => size === sizes[index]);
}
