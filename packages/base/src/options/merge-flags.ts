import { type FlagTable, ownNameOf } from './flag-table.ts';
import type { Secrets } from './secrets.ts';

const MAX_SHOWN_LENGTH = 200;

export interface GivenFlag {
  readonly name: string;
  readonly value: string;
  /** Where the user will find it, such as `--output` or `appParameters.output`. */
  readonly origin: string;
}

/** A value that its author cannot have meant to be overridden. */
export interface LostValue {
  readonly loser: GivenFlag;
  readonly winner: GivenFlag;
}

export interface MergedFlags {
  /** By each flag's own name, with those of later sources last. */
  readonly winners: ReadonlyMap<string, GivenFlag>;
  readonly lost: readonly LostValue[];
}

/** The keys of a map have no order, so a flag's own name is put where it wins over its aliases. */
export function ownNamesLast<F extends GivenFlag>(table: FlagTable, flags: readonly F[]): F[] {
  const rank = ({ name }: F): number => (table.get(name)?.aliasOf ? 0 : 1);
  return flags.toSorted((a, b) => rank(a) - rank(b));
}

/**
 * The last value of a flag wins, under any of its aliases. To override an earlier source is what a later one is for,
 * so a value is lost only to another of the same source, or when a file leaves a flag of the command line no effect.
 */
export function mergeFlags(
  table: FlagTable,
  files: readonly (readonly GivenFlag[])[],
  commandLine: readonly GivenFlag[] = [],
): MergedFlags {
  const sources = [...files, commandLine];
  const winners = new Map<string, GivenFlag>();
  for (const flag of sources.flat()) {
    winners.delete(ownNameOf(table, flag.name));
    winners.set(ownNameOf(table, flag.name), flag);
  }
  const withinSources = sources.flatMap((source) => {
    const members = new Set(source);
    const pairs = source.map((loser) => ({ loser, winner: winners.get(ownNameOf(table, loser.name))! }));
    return pairs.filter(({ winner }) => members.has(winner));
  });
  const toFiles = [...winners].flatMap(([name, loser]) => {
    const prefixed = table.get(name)?.fallbackOf?.map((each) => winners.get(each)) ?? [];
    const isHidden = commandLine.includes(loser) && prefixed.every((each) => each && !commandLine.includes(each));
    return isHidden && prefixed[0] ? [{ loser, winner: prefixed[0] }] : [];
  });
  return { winners, lost: [...withinSources, ...toFiles].filter(({ loser, winner }) => loser.value !== winner.value) };
}

/** A warning. It leaves out a value that holds a secret, and that of an unknown flag, which may be one. */
export function describeLoss({ loser, winner }: LostValue, table: FlagTable, secrets: Secrets): string {
  const { name, value, origin } = loser;
  const cause =
    origin === winner.origin
      ? `${origin} is given more than once, and the last wins.`
      : `${origin} has no effect while ${winner.origin} is set.`;
  const mayShow = table.has(name) && secrets.show(name, value) === value;
  return mayShow ? `${cause} The value ${JSON.stringify(value.slice(0, MAX_SHOWN_LENGTH))} is ignored.` : cause;
}
