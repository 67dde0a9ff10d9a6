import { type ErrorCode, JobError } from '@pravega-stream-tools/base';
import { networkReason, quote, tlsAdvice } from '../shared/remote-errors.ts';
import { RENEWAL_WAIT_MINUTES, type Renewal } from './s3-credentials.ts';

const PASSING =
  /^(InternalError|SlowDown|ServiceUnavailable|RequestTimeout|RequestTimeTooSkewed|IncompleteBody|BadDigest|XAmzContentSHA256Mismatch|KMS\.?Throttling.*)$/;
const FULL = /Quota|StorageFull|InsufficientCapacity/;
const EXPIRED = /^(ExpiredToken(Exception)?|TokenRefreshRequired)$/;
/** Of keys that have worked, this means that they have expired: MinIO, for one, then forgets them. */
const UNKNOWN_KEY = /^(InvalidAccessKeyId|InvalidToken(Id)?)$/;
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
  /** Called when the credentials are at fault. */
  renewCredentials(): Renewal;
}

export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof S3Error && statuses.includes(error.status ?? 0);
}

export function hasCondition(error: unknown, ...conditions: string[]): boolean {
  return error instanceof S3Error && conditions.includes(error.condition);
}

/** Whether a call failed because the upload, or a part of it, is no longer there. */
export function isUploadGone(error: unknown): boolean {
  return hasCondition(error, 'NoSuchUpload', 'NoSuchKey', 'InvalidPart');
}

/** Whether the store turned the request down. After a timeout or a server's error, it may have acted all the same. */
export function hadNoEffect(error: unknown): boolean {
  return hasStatus(error, 400, 401, 403, 404, 409, 412, 429, 501) && !hasCondition(error, 'RequestTimeout');
}

export function explainS3Error(error: unknown, call: FailedCall): S3Error {
  const { name = 'Error', $metadata } = error as { name?: string; $metadata?: { httpStatusCode?: number } };
  const status = $metadata?.httpStatusCode;
  const verdict = judge(error, name, status, call);
  const detail = quote(networkReason(error), call.secrets);
  const answer = /^(Unknown|Error$)/.test(name) ? `${status}` : `${status} ${quote(name, call.secrets)} (${detail})`;
  const reason =
    status === undefined ? `no answer from ${call.server} (${detail})` : `${call.server} answered ${answer}`;
  const cause = verdict.code === 'no-credentials' ? 'no S3 credentials were found' : reason;
  return new S3Error(verdict, `Cannot ${call.action}: ${cause}. ${verdict.advice}`.trim(), status, name);
}

function judgeExpiry(renewal: Renewal): Verdict {
  const advice = {
    awaited: 'Looking for new ones.',
    overdue: `They were not renewed within ${RENEWAL_WAIT_MINUTES} minutes. Renew them and start again.`,
    impossible:
      'Keys in flags or in the environment cannot be renewed: start again with new ones, or use a role, a credential process or a credentials file.',
  }[renewal];
  return {
    code: 'credentials-expired',
    advice: `The credentials have expired or were withdrawn. ${advice}`,
    retryable: renewal === 'awaited',
  };
}

function judge(error: unknown, name: string, status: number | undefined, call: FailedCall): Verdict {
  const { hasWorked } = call;
  const passing: Verdict = { code: 'storage-unavailable', advice: '', retryable: true };
  if (/^(Credentials|Token)ProviderError$/.test(name)) {
    if (hasWorked) return { ...judgeExpiry(call.renewCredentials()), code: 'no-credentials' };
    const advice = 'Give --s3.access-key and --s3.secret-key, or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.';
    return { code: 'no-credentials', advice };
  }
  if (EXPIRED.test(name) || (hasWorked && UNKNOWN_KEY.test(name))) return judgeExpiry(call.renewCredentials());
  if (status === undefined) {
    if (hasWorked) return passing;
    const tls = tlsAdvice(error);
    return { ...passing, advice: tls ?? 'Check --s3.endpoint and --s3.path.style.access.', retryable: !tls };
  }
  // Without its body, a status does not say enough: a 404 may be about the key or the bucket.
  if ((error as NodeJS.ErrnoException).code === 'ECONNRESET' || name === 'TimeoutError') return passing;
  if (FULL.test(name) || status === 507) return { code: 'storage-full', advice: 'Free some space.', retryable: true };
  if (name === 'NoSuchBucket') return { code: 'bucket-missing', advice: 'Create the bucket, or correct its name.' };
  if (UNKNOWN_KEY.test(name) || name === 'SignatureDoesNotMatch') {
    return {
      code: 'storage-denied',
      advice: 'Check the access key and the secret key, and that they have not expired.',
    };
  }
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
