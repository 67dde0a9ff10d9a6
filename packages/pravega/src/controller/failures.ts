import type { Credentials } from '../auth/credentials.ts';
import { isPravegaError, PravegaError, reasonOf } from '../model/errors.ts';
import { formatStreamName, type StreamName } from '../model/names.ts';
import { type Address, formatAddress } from '../net/address.ts';
import { explainTlsFailure, type Network } from '../net/network.ts';
import type { CallFailure, CallResult } from './grpc-channel.ts';
import { Access, type Method } from './messages.ts';

export interface FailedCall {
  readonly method: Method;
  readonly request: object;
  readonly address: Address;
  readonly network: Network;
  readonly credentials: Credentials | undefined;
  /** A controller has answered this client before, so the user's address is right. */
  readonly clusterHasAnswered: boolean;
  /** The address comes from a controller's list, not from the user. */
  readonly isDiscovered?: boolean;
}

/** The controller reports an argument that it will never accept just as it reports some passing faults. */
export class AmbiguousFailure extends PravegaError {}

export function streamMissing(name: StreamName, label: string): PravegaError {
  const stream = formatStreamName(name);
  const message = `Stream ${stream} does not exist on the ${label}. Check its name, or create it.`;
  return new PravegaError('stream-missing', message, { stream });
}

export function scopeMissing(scope: string, label: string): PravegaError {
  return new PravegaError(
    'scope-missing',
    `Scope ${scope} does not exist on the ${label}. Check its name, or create it.`,
  );
}

export function streamSealed(name: StreamName, label: string): PravegaError {
  const stream = formatStreamName(name);
  const message = `Stream ${stream} on the ${label} is sealed, so it can be read but never changed. Use another stream.`;
  return new PravegaError('stream-sealed', message, { stream });
}

export function controllerSilent(address: Address, network: Network): PravegaError {
  return unreachable('no answer in time', address, network);
}

export function tokenTooLarge(bytes: number, { address, network, credentials }: FailedCall): PravegaError {
  return new PravegaError(
    'bad-credentials',
    `The ${network.label} at ${formatAddress(address)} turns away ${credentials?.description} for its size: it has ${bytes} bytes, and a controller takes 8 KiB of headers in all. Put fewer permissions or claims in the token, for example by granting a scope in place of each of its streams.`,
    { address: formatAddress(address) },
  );
}

/** Whether a gRPC server dealt with the call, for better or worse. */
export function isAnswer(result: CallResult<Method>): boolean {
  if ('response' in result) return true;
  const { status, httpStatus } = result.failure;
  return httpStatus === undefined && !['UNAVAILABLE', 'DEADLINE_EXCEEDED', 'CANCELLED'].includes(status);
}

/** Turns a gRPC status into an error that says what to do. */
export function explainFailure({ status, details, cause, httpStatus }: CallFailure, call: FailedCall): PravegaError {
  const { label } = call.network;
  const address = formatAddress(call.address);
  const server = `the controller of the ${label} at ${address}`;
  const stream = streamOf(call.request);
  const context = { address, ...(stream && { stream: formatStreamName(stream) }) };
  switch (status) {
    case 'UNAVAILABLE':
    case 'DEADLINE_EXCEEDED':
    case 'CANCELLED':
      if (status === 'DEADLINE_EXCEEDED') return controllerSilent(call.address, call.network);
      return explainUnreachable(details, cause, server, call);
    case 'UNAUTHENTICATED':
      // The server's own words are left out, since an authentication plug-in may repeat the credentials in them.
      return new PravegaError(
        'bad-credentials',
        call.credentials
          ? `The ${label} at ${address} refused ${call.credentials.description}. Check the credentials given for this cluster.`
          : `The ${label} at ${address} requires credentials, and none were given. Give a user name and password, or a token.`,
        context,
      );
    case 'PERMISSION_DENIED':
      // The controller gives the same status for what a stream's present state does not allow.
      if (details && !/authoriz/i.test(details)) break;
      return new PravegaError(
        'permission-denied',
        `The ${label} at ${address} does not permit this user to ${describeAction(call)}. Ask its administrator for the permission, or use other credentials.`,
        context,
      );
    case 'NOT_FOUND':
      if (stream) return streamMissing(stream, label);
      break;
    case 'UNIMPLEMENTED':
    case 'INVALID_ARGUMENT':
      // An ingress says this while it has no route, as during an upgrade. A controller names the method that it lacks.
      if (status === 'UNIMPLEMENTED' && call.clusterHasAnswered && !details.includes(call.method)) {
        return unreachable(details || 'a proxy has no route to it', call.address, call.network);
      }
      return new PravegaError(
        'request-refused',
        `The call ${call.method} was refused by ${server} (${reasonOf(details)}). Check that this is the gRPC port of Pravega 0.10 or newer.`,
        context,
      );
  }
  return new (status === 'UNKNOWN' && httpStatus === undefined ? AmbiguousFailure : PravegaError)(
    'controller-failed',
    `The call ${call.method}${stream ? ` for ${context.stream}` : ''} failed on ${server} (${reasonOf(details) || 'no reason given'}).`,
    { ...context, retryable: true },
  );
}

function explainUnreachable(reason: string, cause: unknown, server: string, call: FailedCall): PravegaError {
  const explained = explainTlsFailure(cause, server, call.address);
  if (!explained) return unreachable(reason, call.address, call.network);
  // The addresses that the user gave are still there to be tried.
  const options = { ...explained.context, cause, retryable: true };
  return call.isDiscovered ? new PravegaError('controller-unreachable', explained.message, options) : explained;
}

function unreachable(reason: string, address: Address, { label, tls }: Network): PravegaError {
  const scheme = tls ? 'that it uses TLS' : 'that it does not need tls://';
  return new PravegaError(
    'controller-unreachable',
    `Cannot reach the controller of the ${label} at ${formatAddress(address)} (${reasonOf(reason) || 'the connection was closed'}). Check the address, that Pravega is running, and ${scheme}.`,
    { address: formatAddress(address), retryable: true },
  );
}

/** A stream exists a moment before its segments do. */
export function isStillBeingCreated(error: unknown): boolean {
  return isPravegaError(error, 'controller-failed') && /\bState: (CREATING|UNKNOWN)\b/.test(error.message);
}

/** Every request about a stream either is the stream's name or has it in `stream`. */
function streamOf(request: object): StreamName | undefined {
  if (!('stream' in request)) return undefined;
  return (typeof request.stream === 'string' ? request : request.stream) as StreamName;
}

function describeAction({ method, request }: FailedCall): string {
  const verb = /^(create|update|truncate|seal|delete|scale|list)/.exec(method)?.[1];
  const writes = method.includes('Transaction') || ('access' in request && request.access === Access.readWrite);
  const stream = streamOf(request);
  if (stream) return `${writes ? 'write to' : (verb ?? 'read')} stream ${formatStreamName(stream)}`;
  if ('scope' in request && typeof request.scope === 'string') return `${verb ?? 'read'} scope ${request.scope}`;
  return `call ${method}`;
}
