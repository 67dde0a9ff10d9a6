import type { Options } from './option.ts';

/** What is known of one name of a flag. It is plain data, so that the chart can have a copy. */
export interface FlagTraits {
  /** This name is only another spelling of that one. */
  aliasOf?: string;
  /** This name is only what those flags fall back on, as `controller` is for `input-controller`. */
  fallbackOf?: string[];
  default?: string;
  env?: string;
  secret?: true;
  /** What it takes besides a single value. */
  takes?: 'list' | 'json';
}

export type FlagTable = ReadonlyMap<string, Readonly<FlagTraits>>;

/** Every name that the options answer to. */
export function flagTableOf(options: Options): FlagTable {
  const table = new Map<string, FlagTraits>();
  const spellings = new Map<string, Set<string>>();
  for (const [name, option] of Object.entries(options)) {
    const takes = option.isList ? 'list' : /^'?[[{]/.test(option.example ?? '') ? 'json' : undefined;
    const traits: FlagTraits = { default: option.default, env: option.env, secret: option.secret || undefined, takes };
    table.set(name, traits);
    const fallbacks = option.fallbacks ?? [];
    // The further fallbacks of a prefixed flag are spellings of its bare name.
    const ownName = fallbacks[0] && name.endsWith(`-${fallbacks[0]}`) ? fallbacks[0] : name;
    for (const fallback of fallbacks.filter((each) => !Object.hasOwn(options, each))) {
      table.set(fallback, { ...traits, fallbackOf: [...(table.get(fallback)?.fallbackOf ?? []), name] });
      spellings.set(fallback, (spellings.get(fallback) ?? new Set<string>()).add(ownName));
    }
  }
  for (const [name, [ownName, ...others]] of spellings) {
    if (ownName === name || others.length > 0) continue;
    const { secret, takes } = table.get(name)!;
    table.set(name, { aliasOf: ownName, secret, takes });
  }
  return table;
}

export function ownNameOf(table: FlagTable, name: string): string {
  return table.get(name)?.aliasOf ?? name;
}
