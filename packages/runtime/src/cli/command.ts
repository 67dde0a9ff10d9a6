import type { Logger, Options, Settings } from '@pravega-stream-tools/base';

export interface Invocation<O extends Options> {
  readonly settings: Settings<O>;
  /** The arguments that are not flags. */
  readonly operands: readonly string[];
  /** Every flag as it was given, on the command line or in a config file. */
  readonly flags: ReadonlyMap<string, string>;
  /** Flags that the command does not declare, when it accepts or ignores them. */
  readonly otherFlags: ReadonlyMap<string, string>;
  readonly log: Logger;
  /** Aborts on SIGTERM or SIGINT. */
  readonly signal: AbortSignal;
}

/** Something to run from the command line. `--help`, `--config` and `--logLevel` come with every command. */
export interface Command<O extends Options = Options> {
  readonly name: string;
  /** One sentence. */
  readonly summary: string;
  /** How help shows the operands, such as `FILE...`. Without it, operands are refused. */
  readonly operands?: string;
  /** Argument lists, without the command's name. */
  readonly examples: readonly string[];
  readonly options: O;
  readonly acceptsOtherFlags?: boolean;
  /** Undeclared flags that are let through rather than refused. */
  readonly ignoredFlags?: readonly string[];
  /** For a command whose first argument decides its flags: gives the command that takes the other arguments. */
  load?(firstArgument: string): Promise<Command>;
  /** Resolves to the exit code, or to nothing for 0. Import heavy libraries in here, so that start-up stays quick. */
  run(invocation: Invocation<O>): Promise<number | undefined>;
}

export interface CommandGroup {
  readonly name: string;
  readonly summary: string;
  readonly commands: readonly (Command | CommandGroup)[];
}

export function defineCommand<const O extends Options>(command: Command<O>): Command<O> {
  return command;
}
