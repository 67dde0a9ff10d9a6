import { writeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { JobError, type LogFields, type Logger, messageOf, printable, type Secrets } from '@pravega-stream-tools/base';
import { pino } from 'pino';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

const COLOURS: Readonly<Record<string, number>> = { debug: 90, info: 36, warn: 33, error: 31 };

function forTerminal(line: string): string {
  const { time, level, msg, subtask, stack } = JSON.parse(line) as Record<string, string | undefined>;
  const label = level!.toUpperCase().padEnd(5);
  const coloured = process.env.NO_COLOR ? label : `\x1b[${COLOURS[level!]}m${label}\x1b[0m`;
  const lines = [`${subtask === undefined ? '' : `[${subtask}] `}${msg}`, ...(stack?.split('\n') ?? [])];
  return `${CLEAR_LINE}${new Date(time!).toTimeString().slice(0, 8)} ${coloured} ${lines.map(printable).join('\n')}\n`;
}

/** Writes from any thread, and before it returns, so that a killed job has logged all it did. */
function writeToStderr(text: string): void {
  let rest = Buffer.from(text);
  try {
    while (rest.length > 0) rest = rest.subarray(writeSync(2, rest));
  } catch (error) {
    // A full pipe queues the rest. A closed one must not stop the job.
    if ((error as NodeJS.ErrnoException).code === 'EAGAIN') process.stderr.write(rest);
  }
}

/** Logs to stderr: JSON lines, or readable text on a terminal. */
export function createLogger(level: LogLevel): Logger {
  const format = isatty(2) ? forTerminal : (line: string): string => line;
  const logger = pino(
    {
      level,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write: (line) => writeToStderr(format(line)) },
  );
  return loggerOf((method, message, fields = {}) => logger[method](fields, '%s', message));
}

function loggerOf(write: (method: keyof Logger, message: string, fields?: LogFields) => void): Logger {
  const at = (method: keyof Logger) => (message: string, fields?: LogFields) => write(method, message, fields);
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

export function withFields(log: Logger, fields: LogFields): Logger {
  return loggerOf((method, message, more) => log[method](message, { ...fields, ...more }));
}

/** Nothing should log a secret; this makes sure. */
export function withoutSecrets(log: Logger, { hideIn }: Secrets): Logger {
  return loggerOf((method, message, fields) => {
    const safe = Object.entries(fields ?? {}).map(([key, value]) => [
      key,
      typeof value === 'string' ? hideIn(value) : value,
    ]);
    log[method](hideIn(message), fields && Object.fromEntries(safe));
  });
}

export function stackOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return error.cause === undefined ? String(error.stack) : `${error.stack}\nCaused by: ${stackOf(error.cause)}`;
}

/** The client's errors, like the core's, are written for operators. Anything else is a surprise. */
export function asJobError(error: unknown): JobError<string> {
  if (error instanceof JobError) return error;
  const isExpected = error instanceof Error && 'retryable' in error && 'code' in error;
  if (isExpected) return new JobError<string>(String(error.code), error.message, { cause: error });
  const message = `Unexpected failure: ${messageOf(error)}. Run again with --logLevel debug for the stack trace.`;
  return new JobError('unexpected', message, { cause: error });
}

/** Logs why a command failed, and returns its exit code. */
export function logFailure(log: Logger, error: unknown): number {
  const failure = asJobError(error);
  log.error(failure.message, { code: failure.code });
  log.debug('Where it failed:', { stack: stackOf(error) });
  return failure.exitCode;
}

/** Goes back to the start of the line and empties it, which removes a progress bar. */
export const CLEAR_LINE = '\r\x1b[K';
