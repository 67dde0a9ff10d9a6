import { isMainThread } from 'node:worker_threads';
import {
  closestName,
  ExitCode,
  JobError,
  type Logger,
  printable,
  UsageError,
  VERSION,
} from '@pravega-stream-tools/base';
import { createLogger, logFailure, withoutSecrets } from '../observe/logger.ts';
import type { Command, CommandGroup } from './command.ts';
import { commandHelp, groupHelp } from './help.ts';
import { commandOptions, parseInvocation } from './parse-invocation.ts';
import { threadOrders } from './thread-orders.ts';

/** A terminal and a wrapper such as npm may each deliver the same Ctrl-C. */
const REPEATED_SIGNAL_MS = 1_000;

/** Aborts on the first SIGTERM or SIGINT, or when a supervisor's channel closes. A later signal ends the process. */
function stopSignal(): AbortSignal {
  const stop = new AbortController();
  let stoppedAt: number | undefined;
  const onSignal = (): void => {
    stoppedAt ??= Date.now();
    if (Date.now() - stoppedAt > REPEATED_SIGNAL_MS) process.exit(ExitCode.failed);
    stop.abort();
  };
  process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
  if (process.connected) process.once('disconnect', () => stop.abort());
  else if (process.send) stop.abort();
  return stop.signal;
}

/** Ends at once when the reader has gone, so that no checkpoint covers what was never printed. */
function exitWhenOutputCloses(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE') process.exit(ExitCode.done);
    process.stderr.write(`Standard output cannot be written: ${error.message}.\n`);
    process.exit(ExitCode.failed);
  });
  process.stderr.on('error', () => {});
}

function print(text: string): number {
  process.stdout.write(text);
  return ExitCode.done;
}

async function runCommand(program: string, command: Command, args: string[], signal: AbortSignal): Promise<number> {
  const [first = '-', ...rest] = args;
  if (command.load && !first.startsWith('-')) {
    return runCommand(`${program} ${first}`, await command.load(first), rest, signal);
  }
  const flagArgs = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  if (flagArgs.includes('--help') || flagArgs.includes('-h')) {
    return print(commandHelp(program, command, { ...command.options, ...commandOptions }));
  }
  const { secrets, warnings, ...invocation } = await parseInvocation(command, args, threadOrders?.flags);
  const log: Logger = withoutSecrets(createLogger(invocation.settings.logLevel), secrets);
  if (isMainThread) for (const warning of warnings) log.warn(warning);
  const fail = (error: unknown): number => logFailure(log, error);
  if (isMainThread) process.on('uncaughtException', (error) => process.exit(fail(error)));
  return (await command.run({ ...invocation, log, signal }).catch(fail)) ?? ExitCode.done;
}

function dispatch(
  program: string,
  node: Command | CommandGroup,
  args: string[],
  signal: AbortSignal,
): Promise<number> | number {
  if (args[0] === '--version') return print(`${VERSION}\n`);
  if (!('commands' in node)) return runCommand(program, node, args, signal);
  const [name, ...rest] = args;
  if (name === '--help' || name === '-h' || name === 'help') return print(groupHelp(program, node));
  const chosen = node.commands.find((each) => each.name === name);
  if (chosen) return dispatch(`${program} ${name}`, chosen, rest, signal);
  if (name === undefined || name.startsWith('-')) {
    process.stderr.write(groupHelp(program, node));
    return ExitCode.usage;
  }
  const suggestion = closestName(
    name,
    node.commands.map((each) => each.name),
  );
  const next = suggestion ? `Did you mean "${suggestion}"?` : `Run "${program} --help" for the list.`;
  throw new UsageError(`There is no command "${name}". ${next}`);
}

/** Runs a command, or one of a group, as this process, and exits with its code. */
export async function runMain(root: Command | CommandGroup): Promise<never> {
  const signal = isMainThread ? stopSignal() : new AbortController().signal;
  if (isMainThread) exitWhenOutputCloses();
  let exitCode: number;
  try {
    exitCode = await dispatch(root.name, root, process.argv.slice(2), signal);
  } catch (error) {
    if (!(error instanceof JobError)) throw error;
    process.stderr.write(`${printable(error.message)}\n`);
    exitCode = error.exitCode;
  }
  // Pipes may still hold what was written last.
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
  process.exit(exitCode);
}
