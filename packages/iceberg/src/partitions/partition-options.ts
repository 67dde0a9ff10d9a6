import { option, parseList } from '@pravega-stream-tools/base';

/** One field of `--iceberg.partitionBy`. */
export interface PartitionTerm {
  /** As a spec has it, such as `day` or `bucket[16]`. */
  readonly transform: string;
  /** Such as `meta.site`. */
  readonly path: string;
}

const MAX_SIZE = 2 ** 31 - 1;
/** Bare, or in backticks if it has commas or parentheses. */
const PATH = '(`[^`]+`|[^\\s`,()](?:[^`,()]*[^\\s`,()])?)';
const TERM = new RegExp(`\\s*(?:(\\w+)\\s*\\(\\s*(?:(\\d+)\\s*,\\s*)?${PATH}\\s*\\)|${PATH})\\s*(?:,(?=.)|$)`, 'sy');

function transformNamed(name = 'identity', size: string | undefined): string | undefined {
  const lower = name.toLowerCase();
  if (size === undefined) return /^(?:identity$|(?:year|month|day|hour)(?=s?$))/.exec(lower)?.[0];
  const isValid = (lower === 'bucket' || lower === 'truncate') && Number(size) >= 1 && Number(size) <= MAX_SIZE;
  return isValid ? `${lower}[${Number(size)}]` : undefined;
}

function parseTerms(value: string): PartitionTerm[] | undefined {
  const text = /^\s*[[{]/.test(value) ? parseList(value)?.join(',') : value.trim();
  if (text === undefined) return undefined;
  const terms: PartitionTerm[] = [];
  for (TERM.lastIndex = 0; TERM.lastIndex < text.length; ) {
    const [isTerm, name, size, argument, bare] = TERM.exec(text) ?? [];
    const transform = isTerm && transformNamed(name, size);
    if (!transform) return undefined;
    terms.push({ transform, path: (argument ?? bare)!.replaceAll('`', '') });
  }
  return terms;
}

/** As the flag spells it. */
export function termText({ transform, path }: PartitionTerm): string {
  if (transform === 'identity') return path;
  return transform.endsWith(']') ? `${transform.replace('[', '(').slice(0, -1)},${path})` : `${transform}(${path})`;
}

export const partitionOptions = {
  'iceberg.partitionBy': {
    ...option.custom(
      {
        help: 'How a new table is partitioned: by fields, or year, month, day or hour of one, bucket(N,field) or truncate(W,field). A table that exists keeps its own partitioning.',
        example: `'day(at),site'`,
      },
      'a list of fields, each alone or in year(f), month(f), day(f), hour(f), bucket(N,f) or truncate(W,f)',
      parseTerms,
    ),
    isList: true,
  },
};
