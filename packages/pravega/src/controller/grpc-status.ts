import type { IncomingHttpHeaders } from 'node:http2';

/** By their numbers. */
const STATUSES = [
  'OK',
  'CANCELLED',
  'UNKNOWN',
  'INVALID_ARGUMENT',
  'DEADLINE_EXCEEDED',
  'NOT_FOUND',
  'ALREADY_EXISTS',
  'PERMISSION_DENIED',
  'RESOURCE_EXHAUSTED',
  'FAILED_PRECONDITION',
  'ABORTED',
  'OUT_OF_RANGE',
  'UNIMPLEMENTED',
  'INTERNAL',
  'UNAVAILABLE',
  'DATA_LOSS',
  'UNAUTHENTICATED',
] as const;

export interface CallStatus {
  readonly status: (typeof STATUSES)[number];
  readonly details: string;
  /** The socket's error, where that ended the call. */
  readonly cause?: unknown;
}

/** For an answer from a proxy, or from a server that does not speak gRPC. */
const BY_HTTP_STATUS: Readonly<Record<string, CallStatus['status']>> = {
  400: 'INTERNAL',
  401: 'UNAUTHENTICATED',
  403: 'PERMISSION_DENIED',
  404: 'UNIMPLEMENTED',
  429: 'UNAVAILABLE',
  502: 'UNAVAILABLE',
  503: 'UNAVAILABLE',
  504: 'UNAVAILABLE',
};

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** What a response's headers and trailers, taken together, say of the call. Undefined if they do not say. */
export function statusOf(headers: IncomingHttpHeaders): CallStatus | undefined {
  const { 'grpc-status': code, 'grpc-message': text = '', ':status': httpStatus = '200' } = headers;
  if (code !== undefined) {
    const status = STATUSES.find((_, number) => String(number) === code) ?? 'UNKNOWN';
    return { status, details: percentDecoded(String(text)) };
  }
  if (String(httpStatus) === '200') return undefined;
  return { status: BY_HTTP_STATUS[String(httpStatus)] ?? 'UNKNOWN', details: `HTTP status ${httpStatus}` };
}
