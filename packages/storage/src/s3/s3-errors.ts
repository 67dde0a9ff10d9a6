import { type ErrorCode, JobError } from '@pravega-stream-tools/base';
import { networkReason, quote, tlsAdvice } from '../shared/remote-errors.ts';

const PASSING =
  /^(InternalError|SlowDown|ServiceUnavailable|RequestTimeout|RequestTimeTooSkewed|ExpiredToken|IncompleteBody|BadDigest|XAmzContentSHA256Mismatch|KMS\.?Throttling.*)$/;
const FULL = /Quota|StorageFull|InsufficientCapacity/;
const WRONG_KEY = /^(InvalidAccessKeyId|SignatureDoesNotMatch|InvalidToken)$/;
const WRONG_REGION = /^(PermanentRedirect|AuthorizationHeaderMalformed|IllegalLocationConstraintException)$/;

/** A failed call. It keeps no `cause`, since the SDK's errors carry the signed request and with it the credentials. */
export class S3Error extends JobError {
  readonly status: number | undefined;
  /** The server's name for the condition, such as `NoSuchUpload`. */
  readonly condition: string;

  constructor(verdict: Verdict, message: string, status: number | undefined, condition: string) {
    super(verdict.code, message, { retryable: verdict.retryable });
    this.status = status;
    this.condition = condition;
  }
}

interface Verdict {
  readonly code: ErrorCode;
  readonly advice: string;
  readonly retryable?: boolean;
}

export interface FailedCall {
  /** Follows "Cannot". */
  readonly action: string;
  readonly server: string;
  readonly secrets: readonly (string | undefined)[];
  /** Whether an earlier call succeeded, which shows that the settings are right. */
  readonly hasWorked: boolean;
}

export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof S3Error && statuses.includes(error.status ?? 0);
}

export function hasCondition(error: unknown, ...conditions: string[]): boolean {
  return error instanceof S3Error && conditions.includes(error.condition);
}

export function explainS3Error(error: unknown, call: FailedCall): S3Error {
  const { name = 'Error', $metadata } = error as { name?: string; $metadata?: { httpStatusCode?: number } };
  const status = $metadata?.httpStatusCode;
  const verdict = judge(error, name, status, call.hasWorked);
  const detail = quote(networkReason(error), call.secrets);
  const answer = /^(Unknown|Error$)/.test(name) ? `${status}` : `${status} ${quote(name, call.secrets)} (${detail})`;
  const reason =
    status === undefined ? `no answer from ${call.server} (${detail})` : `${call.server} answered ${answer}`;
  const cause = verdict.code === 'no-credentials' ? 'no S3 credentials were found' : reason;
  return new S3Error(verdict, `Cannot ${call.action}: ${cause}. ${verdict.advice}`.trim(), status, name);
}

function judge(error: unknown, name: string, status: number | undefined, hasWorked: boolean): Verdict {
  const passing: Verdict = { code: 'storage-unavailable', advice: '', retryable: true };
  if (name === 'CredentialsProviderError') {
    const advice = 'Give --s3.access-key and --s3.secret-key, or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.';
    return { code: 'no-credentials', advice, retryable: hasWorked };
  }
  if (status === undefined) {
    if (hasWorked) return passing;
    const tls = tlsAdvice(error);
    return { ...passing, advice: tls ?? 'Check --s3.endpoint and --s3.path.style.access.', retryable: !tls };
  }
  // Without its body, a status does not say enough: a 404 may be about the key or the bucket.
  if ((error as NodeJS.ErrnoException).code === 'ECONNRESET' || name === 'TimeoutError') return passing;
  if (FULL.test(name) || status === 507) return { code: 'storage-full', advice: 'Free some space.', retryable: true };
  if (name === 'NoSuchBucket') return { code: 'bucket-missing', advice: 'Create the bucket, or correct its name.' };
  if (WRONG_KEY.test(name)) return { code: 'storage-denied', advice: 'Check the access key and the secret key.' };
  if (WRONG_REGION.test(name) || status === 301) return { code: 'storage-failed', advice: 'Check --s3.region.' };
  // Below 300 the reply was cut short, or held an error that arose after its header was sent.
  if (PASSING.test(name) || status < 300 || [408, 409, 429].includes(status) || (status >= 500 && status !== 501)) {
    return passing;
  }
  if (status === 401 || status === 403) {
    return { code: 'storage-denied', advice: 'Check the keys, and that their policy allows this.' };
  }
  return { code: 'storage-failed', advice: 'Check the address and the --s3 options.' };
}
