import {
  closestName,
  describeLoss,
  type FlagTable,
  fallbackValues,
  flagTableOf,
  type GivenFlag,
  mergeFlags,
  type Options,
  option,
  optionsByName,
  ownNamesLast,
  resolveSettings,
  Secrets,
  type Settings,
  secretNamesOf,
  UsageError,
} from '@pravega-stream-tools/base';
import { LOG_LEVELS } from '../observe/logger.ts';
import { splitArguments } from './arguments.ts';
import type { Command } from './command.ts';
import type { FileFlag } from './config-file.ts';

/** The options that every command has. */
export const commandOptions = {
  config: option.text({
    help: 'A YAML or JSON map from flag names to values. It may be repeated; later files win, and flags win over files.',
    example: 'job.yaml',
  }),
  logLevel: option.choice(LOG_LEVELS, {
    help: 'How much to log. Debug adds stack traces.',
    default: 'info',
    example: 'debug',
  }),
} as const;

export interface ParsedInvocation {
  readonly settings: Settings<Options> & Settings<typeof commandOptions>;
  readonly operands: readonly string[];
  /** Each flag's winning value, from the files or the command line. */
  readonly flags: ReadonlyMap<string, string>;
  readonly otherFlags: ReadonlyMap<string, string>;
  readonly secrets: Secrets;
  /** About values that do not do what their author meant. */
  readonly warnings: readonly string[];
}

async function readConfigFiles(commandLine: readonly GivenFlag[], table: FlagTable): Promise<FileFlag[][]> {
  const files: FileFlag[][] = [];
  for (const { name, value: path } of commandLine) {
    if (name !== 'config') continue;
    const { readConfigFile } = await import('./config-file.ts');
    files.push(ownNamesLast(table, await readConfigFile(path, table)));
  }
  return files;
}

/** Knows the secrets among the flags, the environment and the defaults, and what a parser has made of them. */
export function secretsOf(options: Options, given: readonly GivenFlag[], settings: Settings<Options>): Secrets {
  const parsed = Object.entries(settings).filter((entry): entry is [string, string] => typeof entry[1] === 'string');
  const flags = given.map(({ name, value }) => [name, value] as const);
  return new Secrets([...flags, ...fallbackValues(options, process.env), ...parsed], secretNamesOf(options));
}

export function refuseUnknownFlags(names: Iterable<string>, options: Options): void {
  for (const name of names) {
    const suggestion = closestName(name, [...Object.keys(options), ...optionsByName(options).keys()]);
    const next = suggestion ? `Did you mean --${suggestion}?` : 'Run it with --help for the list.';
    throw new UsageError(`There is no flag --${name}. ${next}`);
  }
}

/** `resolvedFlags` stands in for the flags and files, for a thread that must see what its process saw. */
export async function parseInvocation(
  command: Command,
  args: readonly string[],
  resolvedFlags?: ReadonlyMap<string, string>,
): Promise<ParsedInvocation> {
  const options: Options = { ...command.options, ...commandOptions };
  const [known, table] = [optionsByName(options), flagTableOf(options)];
  const { flags: pairs, operands } = splitArguments(args, options, command.operands !== undefined);
  const commandLine = [...(resolvedFlags ?? pairs)].map(([name, value]) => ({ name, value, origin: `--${name}` }));
  const files = resolvedFlags ? [] : await readConfigFiles(commandLine, table);
  const { winners, lost } = mergeFlags(table, files, commandLine);
  const flags = new Map([...winners.values()].map(({ name, value }) => [name, value]));
  const otherFlags = new Map([...flags].filter(([name]) => !known.has(name)));
  if (!command.acceptsOtherFlags) {
    refuseUnknownFlags(
      [...otherFlags.keys()].filter((name) => !command.ignoredFlags?.includes(name)),
      options,
    );
  }
  if (operands.length > 0 && command.operands === undefined) {
    // It is not quoted, since it may be the second half of a password with a space in it.
    const before = args.slice(0, args.lastIndexOf(operands[0]!)).findLast((arg) => arg.startsWith('--'));
    const place = before ? `after ${before.split('=')[0]}` : 'before the flags';
    throw new UsageError(
      `There is a stray argument ${place}. Write flags as --name value, and quote values with spaces.`,
    );
  }
  const settings = resolveSettings(options, flags, process.env) as ParsedInvocation['settings'];
  const secrets = secretsOf(options, [...files.flat(), ...commandLine], settings);
  // Other kinds of option refuse JSON that they cannot use.
  const takesAnyText = (name: string): boolean => known.get(name)?.expects === 'text' && !table.get(name)!.takes;
  const strayJson = files
    .flat()
    .filter(({ name, value, isJson }) => isJson && takesAnyText(name) && flags.get(name) === value);
  const warnings = [
    ...lost.filter(({ loser }) => loser.name !== 'config').map((loss) => describeLoss(loss, table, secrets)),
    ...strayJson.map(
      ({ name, origin }) => `${origin} is a list or a map, but --${name} takes one value. It gets the JSON text.`,
    ),
  ];
  return { settings, operands, flags, otherFlags, secrets, warnings };
}
