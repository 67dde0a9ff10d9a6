import { distance } from 'fastest-levenshtein';
import { UsageError } from '../errors.ts';
import type { Option, Options } from '../options/option.ts';

export interface Arguments {
  /** In the order given. A flag may repeat. */
  readonly flags: readonly (readonly [name: string, value: string])[];
  readonly operands: readonly string[];
}

/** Every name that an option answers to. */
export function optionsByName(options: Options): Map<string, Option<unknown>> {
  const byName = new Map<string, Option<unknown>>();
  for (const option of Object.values(options)) {
    for (const name of option.fallbacks ?? []) byName.set(name, option);
  }
  for (const [name, option] of Object.entries(options)) byName.set(name, option);
  return byName;
}

/** The candidate that `typed` is most likely a slip for, if any is close. */
export function closestName(typed: string, candidates: Iterable<string>): string | undefined {
  const plain = (name: string): string => name.toLowerCase().replace(/[-_.]/g, '');
  const slip = plain(typed.slice(0, 100));
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(slip.length / 3)) + 1;
  for (const candidate of candidates) {
    const isAbbreviated = slip.length >= 4 && plain(candidate).startsWith(slip);
    const howFar = Math.min(distance(slip, plain(candidate)), isAbbreviated ? 2 : Number.POSITIVE_INFINITY);
    if (howFar < bestDistance) [best, bestDistance] = [candidate, howFar];
  }
  return best;
}

/**
 * Reads `--name value`, `--name=value` and a bare `--switch`. Node's own parser cannot let a switch take an optional
 * value, and flink-tools users write both `--flatten` and `--flatten true`.
 */
export function splitArguments(args: readonly string[], options: Options, takesOperands: boolean): Arguments {
  const known = optionsByName(options);
  const flags: [string, string][] = [];
  const operands: string[] = [];
  for (let i = 0; i < args.length; i++) {
    const arg = args[i]!;
    if (arg === '--') {
      operands.push(...args.slice(i + 1));
      break;
    }
    const [, name, attached] = /^(?:--|-(?=[a-zA-Z]))([^=]+)(?:=(.*))?$/s.exec(arg) ?? [];
    if (name === undefined) {
      operands.push(arg);
      continue;
    }
    const option = known.get(name);
    const next = args[i + 1];
    const nextIsOperand = option?.isSwitch && takesOperands && !/^(true|false)$/i.test(next ?? '');
    if (attached !== undefined) flags.push([name, attached]);
    else if (next !== undefined && !next.startsWith('--') && !nextIsOperand) flags.push([name, args[++i]!]);
    else if (option && !option.isSwitch) {
      throw new UsageError(`--${name} needs a value, as in --${name} ${option.example ?? 'VALUE'}.`);
    } else flags.push([name, 'true']);
  }
  return { flags, operands };
}
