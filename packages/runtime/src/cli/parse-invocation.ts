import {
  closestName,
  type Options,
  option,
  optionsByName,
  resolveSettings,
  type Settings,
  UsageError,
} from '@pravega-stream-tools/base';
import { LOG_LEVELS } from '../observe/logger.ts';
import { splitArguments } from './arguments.ts';
import type { Command } from './command.ts';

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
  /** Everything that was given, in files or on the command line. */
  readonly flags: ReadonlyMap<string, string>;
  readonly otherFlags: ReadonlyMap<string, string>;
  readonly secrets: readonly string[];
}

async function withConfigFiles(given: readonly (readonly [string, string])[]): Promise<Map<string, string>> {
  const fromFiles: [string, string][] = [];
  for (const [name, path] of given) {
    if (name === 'config') fromFiles.push(...(await (await import('./config-file.ts')).readConfigFile(path)));
  }
  return new Map([...fromFiles, ...given]);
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
  const { flags: given, operands } = splitArguments(args, options, command.operands !== undefined);
  const flags = resolvedFlags ?? (await withConfigFiles(given));
  const known = optionsByName(options);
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
  const secrets = Object.keys(options).flatMap((name) => (options[name]!.secret ? [settings[name]] : []));
  return { settings, operands, flags, otherFlags, secrets: secrets.filter((each) => typeof each === 'string') };
}
