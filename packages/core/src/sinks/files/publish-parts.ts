import { JobError } from '@pravega-stream-tools/base';
import type { StagedFile, Storage } from '@pravega-stream-tools/storage';
import { type PartName, parsePartPath } from './part-names.ts';

export interface PublishedParts {
  readonly published: StagedFile[];
  readonly missing: StagedFile[];
  /** Those that are lost, and all that follow them in their folders, which no instance can therefore have published. */
  readonly lost: StagedFile[];
  /** Those whose name is taken, and all that follow them in their folders. None of them has been published. */
  readonly blocked: Set<StagedFile>;
}

export function nameOf(file: StagedFile): PartName {
  const name = parsePartPath(file.path);
  if (name) return name;
  throw new JobError(
    'state-damaged',
    `The job's state lists ${JSON.stringify(file.path)}, which is not the name of a part file. Restore the state, or purge it to start again.`,
  );
}

/**
 * Publishes the first file of every folder, then the second, and so on. A file therefore never appears before an
 * earlier one of its folder, and when a name is taken or a file is lost, the files behind it can still go with it.
 */
async function publishRounds(storage: Storage, files: readonly StagedFile[], goPast: boolean): Promise<PublishedParts> {
  const byFolder = new Map<string, StagedFile[]>();
  for (const file of files) {
    const { folder } = nameOf(file);
    const queue = byFolder.get(folder) ?? [];
    byFolder.set(folder, queue);
    queue.push(file);
  }
  const result: PublishedParts = { published: [], missing: [], lost: [], blocked: new Set() };
  let queues = [...byFolder.values()];
  while (queues.length > 0 && (goPast || result.missing.length === 0)) {
    const outcomes = await storage.publish(queues.map((queue) => queue[0]!));
    queues.forEach((queue, index) => {
      if (outcomes[index] === 'taken') for (const file of queue.splice(0)) result.blocked.add(file);
      else if (outcomes[index] === 'lost' && !goPast) result.lost.push(...queue.splice(0));
      else result[outcomes[index] === 'published' ? 'published' : 'missing'].push(queue.shift()!);
    });
    queues = queues.filter((queue) => queue.length > 0);
  }
  return result;
}

/**
 * Stops at a file whose fate is unknown, unless the operator `hasChosen` what to do about it. That choice then covers
 * the lost files too, since the events of the two kinds cannot be told apart.
 */
export async function publishInOrder(
  storage: Storage,
  files: readonly StagedFile[],
  hasChosen: boolean,
): Promise<PublishedParts> {
  const result = await publishRounds(storage, files, false);
  return result.missing.length > 0 && hasChosen ? publishRounds(storage, files, true) : result;
}
