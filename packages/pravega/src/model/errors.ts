export type PravegaErrorCode =
  | 'closed'
  | 'invalid-argument'
  | 'controller-unreachable'
  | 'controller-failed'
  | 'request-refused'
  | 'connection-lost'
  | 'protocol-error'
  | 'wrong-host'
  | 'tls-unknown-authority'
  | 'tls-wrong-host'
  | 'tls-failed'
  | 'bad-credentials'
  | 'credentials-unavailable'
  | 'permission-denied'
  | 'token-expired'
  | 'token-rejected'
  | 'scope-missing'
  | 'stream-missing'
  | 'stream-sealed'
  | 'segment-missing'
  | 'segment-unavailable'
  | 'segment-sealed'
  | 'truncated'
  | 'offset-out-of-range'
  | 'broken-framing'
  | 'event-too-large'
  | 'transaction-closed'
  | 'transaction-aborted'
  | 'transaction-unknown';

/** What an error is about. Each field is set where it applies. */
export interface ErrorContext {
  /** `host:port` of the server. */
  readonly address?: string;
  /** `scope/stream`. */
  readonly stream?: string;
  readonly segmentId?: bigint;
  readonly offset?: bigint;
  /** With `truncated`: the first offset that can still be read. */
  readonly startOffset?: bigint;
  /** With `event-too-large`: the size of the event. */
  readonly eventBytes?: number;
  readonly transactionId?: string;
}

export interface PravegaErrorOptions extends ErrorContext {
  readonly cause?: unknown;
  readonly retryable?: boolean;
}

export class PravegaError extends Error {
  override readonly name: string = 'PravegaError';
  readonly code: PravegaErrorCode;
  /** True when the same call may succeed later. */
  readonly retryable: boolean;
  readonly context: ErrorContext;

  constructor(code: PravegaErrorCode, message: string, options: PravegaErrorOptions = {}) {
    const { cause, retryable = false, ...context } = options;
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    this.retryable = retryable;
    this.context = context;
  }
}

/** Whether `error` is the client's and, if codes are given, has one of them. */
export function isPravegaError(error: unknown, ...codes: PravegaErrorCode[]): error is PravegaError {
  return error instanceof PravegaError && (codes.length === 0 || codes.includes(error.code));
}

const MAX_REASON_LENGTH = 300;

/** The first line of what a server or the system said, fit to stand in brackets inside a sentence. */
export function reasonOf(error: unknown): string {
  // A host with several addresses fails with an AggregateError, whose own message is empty.
  if (error instanceof AggregateError) return reasonOf(error.errors[0]);
  const text = error instanceof Error ? error.message : String(error);
  return text
    .trim()
    .split('\n', 1)[0]!
    .slice(0, MAX_REASON_LENGTH)
    .replace(/[.\s]+$/, '');
}
