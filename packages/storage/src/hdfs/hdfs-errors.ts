import { type ErrorCode, JobError } from '@pravega-stream-tools/base';
import { quote } from '../shared/remote-errors.ts';

/** Faults of the request. Whatever else Hadoop throws comes from the state of the cluster, which may mend. */
const LASTING =
  /^(FileNotFound|FileAlreadyExists|ParentNotDirectory|InvalidPath|PathComponentTooLong|(Hadoop)?IllegalArgument|UnsupportedOperation)Exception$/;
const DENIED = /^(AccessControlException|SecurityException|AuthorizationException|InvalidToken)$/;

/** A call that a NameNode or DataNode refused. */
export class HdfsError extends JobError {
  /** The Java exception's short name; empty when the reply held none. */
  readonly exception: string;

  constructor(code: ErrorCode, message: string, exception: string, retryable: boolean) {
    super(code, message, { retryable });
    this.exception = exception;
  }
}

export function threw(error: unknown, ...exceptions: string[]): boolean {
  return error instanceof HdfsError && exceptions.includes(error.exception);
}

export interface Refusal {
  /** Follows "Cannot". */
  readonly action: string;
  readonly server: string;
  readonly status: number;
  readonly body: string;
  /** What to tell the user when the server is no WebHDFS at all. */
  readonly addressAdvice: string;
  readonly token: string | undefined;
}

export function explainRefusal({ action, server, status, body, addressAdvice, token }: Refusal): HdfsError {
  const { exception, message } = remoteException(body);
  const answer = exception ? `${exception} (${quote(message, [token])})` : status;
  const explain = (code: ErrorCode, advice: string, retryable = false): HdfsError =>
    new HdfsError(code, `Cannot ${action}: ${server} answered ${answer}. ${advice}`.trim(), exception, retryable);

  if (exception === 'StandbyException') return explain('storage-unavailable', 'Name every NameNode.', true);
  if (exception === 'SafeModeException') return explain('safe-mode', '', true);
  if (/QuotaExceeded|QuotaByStorageType/.test(exception)) return explain('storage-full', 'Free some space.', true);
  if (status === 401 || DENIED.test(exception) || (status === 403 && !exception)) {
    const advice = token
      ? 'Check that the delegation token is valid and that its user has access.'
      : status === 401
        ? 'Kerberos login is not offered: give --hdfs.delegation-token, or check --hdfs.user.'
        : 'Give the user access, or choose another with --hdfs.user.';
    return explain('storage-denied', advice);
  }
  if (LASTING.test(exception)) return explain('storage-failed', 'Check the path.');
  if (exception || status >= 500 || status === 408 || status === 429) return explain('storage-unavailable', '', true);
  return explain('storage-failed', `It does not seem to serve WebHDFS. ${addressAdvice}`);
}

/** Hadoop wraps some conditions in a more general exception, and leaves only the text to tell them by. */
const WRAPPED: readonly (readonly [RegExp, string])[] = [
  [/StandbyException/, 'StandbyException'],
  [/Name node is in safe mode/, 'SafeModeException'],
  [/\(is not a directory\)/, 'ParentNotDirectoryException'],
];

function remoteException(body: string): { exception: string; message: string } {
  try {
    const remote = (JSON.parse(body) as { RemoteException: Record<string, unknown> }).RemoteException;
    const message = String(remote.message ?? '');
    const exception = WRAPPED.find(([text]) => text.test(message))?.[1] ?? /^\w+$/.exec(String(remote.exception))?.[0];
    return { exception: exception ?? '', message };
  } catch {
    return { exception: '', message: '' };
  }
}
