import { UsageError } from '@pravega-stream-tools/base';
import {
  isHiddenName,
  openStorage,
  STAGING_FOLDER,
  type Storage,
  type StorageSettings,
} from '@pravega-stream-tools/storage';
import type { JobEnvironment } from '../../engine/engine.ts';
import { canonicalFolder, ownFoldersOf } from '../../engine/own-files.ts';
import { parsePartPath } from './part-names.ts';

/** The name of the sink, and the prefix of its files. */
export const DEAD_LETTERS = 'dead-letters';
/** Below the output, unless `--deadLetterDir` is given. */
export const DEAD_LETTER_FOLDER = `_${DEAD_LETTERS}`;

export function isDeadLetterFile(path: string, folder: string): boolean {
  const part = parsePartPath(path);
  return part?.prefix === DEAD_LETTERS && part.folder === folder;
}

/** Names the folder of `--deadLetterDir`, and keeps the job's input clear of it. It creates nothing. */
export async function openDeadLetterDir(
  address: string,
  settings: StorageSettings & { readonly output: string | undefined },
  environment: JobEnvironment,
): Promise<Storage> {
  const storage = await openStorage(address, settings, environment);
  const [own, output] = [await canonicalFolder(address), settings.output && (await canonicalFolder(settings.output))];
  if (output && own.startsWith(output) && !own.slice(output.length).split('/').some(isHiddenName)) {
    throw new UsageError(
      '--deadLetterDir lies within --output, whose readers would take dead letters for rows. Choose a folder outside it, or one whose name starts with _.',
    );
  }
  ownFoldersOf(environment).push({
    address,
    kindOf: (path) =>
      path.startsWith(`${STAGING_FOLDER}/`) ? 'state' : isDeadLetterFile(path, '') ? 'output' : undefined,
  });
  return storage;
}
