import { counted, UsageError } from '@pravega-stream-tools/base';
import type { FileInfo } from '@pravega-stream-tools/storage';
import { isLogFile } from '../../checkpoint/stores/file-log-store.ts';
import { canonicalFolder, type OwnFolder } from '../../engine/own-files.ts';
import type { SourceContext } from '../../engine/source.ts';
import type { InputAddress } from './input-files.ts';

/**
 * The input's files that are not the job's own. An output that lies within the input is passed over. Where the
 * input lies within the output, the files were asked for and may be another job's, so those are refused instead.
 */
export async function withoutOwnFiles(
  files: FileInfo[],
  { base, rest: named }: InputAddress,
  folders: readonly OwnFolder[],
  context: SourceContext | undefined,
): Promise<FileInfo[]> {
  // What is named below the base may be a folder, and so a link to one.
  const top = files[0]?.path.startsWith(`${named}/`) ? `${named}/` : '';
  const input = await canonicalFolder(`${base}/${top}`);
  const log = context?.subtask === 0 && !context.until ? context.log : undefined;
  const former = (context?.formerOutputs ?? []).map(
    (address): OwnFolder => ({
      address,
      kindOf(path) {
        if (/^dead-letters-\d+-\d+\.jsonl$/.test(path)) return 'state';
        return /(^|\/)part-\d+-\d+[^/]*$/.test(path) ? 'like-output' : undefined;
      },
    }),
  );
  // Wherever the state is or once was.
  let rest = files.filter(({ path }) => !isLogFile(path));
  for (const { address, kindOf } of [...folders, ...former]) {
    const own = await canonicalFolder(address);
    const isWithinInput = own !== input && own.startsWith(input);
    let passedOver = 0;
    rest = rest.filter(({ path }) => {
      const whole = input + path.slice(top.length);
      const kind = whole.startsWith(own) ? kindOf(whole.slice(own.length)) : undefined;
      if (kind === undefined || kind === 'state') return kind === undefined;
      if (isWithinInput) passedOver++;
      else if (kind === 'output') {
        throw new UsageError(
          `--input-file takes in ${whole.replace(/^file:/, '')}, where this job writes, so it would read its own files. Write to another folder.`,
        );
      }
      return !isWithinInput;
    });
    if (passedOver > 0)
      log?.warn(
        `--input-file takes in ${counted(passedOver, 'file')} in the job's own output, ${address}. They are not read.`,
      );
  }
  return rest;
}
