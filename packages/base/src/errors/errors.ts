import type { ErrorCode } from './error-codes.ts';

/** The process exit codes that operators and supervisors act on. */
export const ExitCode = { done: 0, failed: 1, usage: 2, takenOver: 3 } as const;

export interface JobErrorOptions {
  readonly cause?: unknown;
  /** True when the same call may succeed later, as after an outage or on a full disk. */
  readonly retryable?: boolean;
}

/**
 * An expected failure. Its message is for the operator: the cause, then what to do next. `JobError<string>` carries a
 * code that is not ours, such as a user's or the Pravega client's.
 */
export class JobError<Code extends string = ErrorCode> extends Error {
  override readonly name: string = 'JobError';
  /** Stable, kebab-case name of the condition, such as `state-damaged`. */
  readonly code: Code;
  readonly retryable: boolean;
  readonly exitCode: number = ExitCode.failed;

  constructor(code: NoInfer<Code>, message: string, options: JobErrorOptions = {}) {
    super(message, { cause: options.cause });
    this.code = code;
    this.retryable = options.retryable ?? false;
  }
}

/** The command line or configuration is wrong. */
export class UsageError extends JobError {
  override readonly name: string = 'UsageError';
  override readonly exitCode: number = ExitCode.usage;

  constructor(message: string, options: Pick<JobErrorOptions, 'cause'> = {}) {
    super('usage', message, options);
  }
}

/** Another instance has written to this subtask's log, so this one must publish nothing new. */
export class TakenOverError extends JobError {
  override readonly name: string = 'TakenOverError';
  override readonly exitCode: number = ExitCode.takenOver;

  constructor(message: string) {
    super('taken-over', message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Recognises the client's errors as well as the core's. */
export function isRetryable(error: unknown): boolean {
  return error instanceof Error && 'retryable' in error && error.retryable === true;
}
