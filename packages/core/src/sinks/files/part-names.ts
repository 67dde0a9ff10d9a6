/** A file's place in the output: `<folder>/<prefix>-<subtask>-<number><suffix>`. */
export interface PartName {
  /** Empty for the top of the output. */
  readonly folder: string;
  readonly prefix: string;
  readonly subtask: number;
  readonly number: number;
  readonly suffix: string;
}

export const DATA_PREFIX = 'part';

const PART_PATH = /^(?:(.*)\/)?([a-z][a-z-]*)-(0|[1-9]\d{0,5})-(0|[1-9]\d{0,14})([^\d/][^/]*)?$/s;

export function partPath({ folder, prefix, subtask, number, suffix }: PartName): string {
  return `${folder === '' ? '' : `${folder}/`}${prefix}-${subtask}-${number}${suffix}`;
}

export function parsePartPath(path: string): PartName | undefined {
  const match = PART_PATH.exec(path);
  if (!match) return undefined;
  const [, folder = '', prefix = '', subtask, number, suffix = ''] = match;
  return { folder, prefix, subtask: Number(subtask), number: Number(number), suffix };
}
