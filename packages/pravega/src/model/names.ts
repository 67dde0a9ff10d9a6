import { type ErrorContext, PravegaError } from './errors.ts';

export interface StreamName {
  readonly scope: string;
  readonly stream: string;
}

/** One segment, or the part of a transaction that will be merged into it. */
export interface SegmentRef {
  readonly stream: StreamName;
  readonly id: bigint;
  readonly transactionId?: string;
}

const MAX_NAME_LENGTH = { scope: 255, stream: 250 } as const;

/** Pravega's own scopes and streams begin with an underscore. They can be read, but not created. */
export function checkName(kind: 'scope' | 'stream', name: string): string {
  if (/^([A-Za-z0-9.-]+|_[\w.-]+)$/.test(name) && name.length <= MAX_NAME_LENGTH[kind]) return name;
  throw new PravegaError(
    'invalid-argument',
    `${JSON.stringify(name.slice(0, 300))} is not a valid ${kind} name. Use 1 to ${MAX_NAME_LENGTH[kind]} ASCII letters, digits, dots and hyphens.`,
  );
}

/** Reads `scope/stream`, or a bare `stream` when there is a default scope. */
export function parseStreamName(text: string, defaultScope?: string): StreamName {
  const slash = text.indexOf('/');
  const stream = checkName('stream', text.slice(slash + 1));
  const scope = slash < 0 ? defaultScope : text.slice(0, slash);
  if (scope === undefined) {
    throw new PravegaError('invalid-argument', `The stream name ${stream} has no scope. Write it as SCOPE/${stream}.`);
  }
  return { scope: checkName('scope', scope), stream };
}

export function formatStreamName(name: StreamName): string {
  return `${name.scope}/${name.stream}`;
}

export function segmentIdOf(number: number, epoch: number): bigint {
  return (BigInt(epoch) << 32n) | BigInt(number);
}

export function segmentNumber(id: bigint): number {
  return Number(id & 0xffff_ffffn);
}

export function segmentEpoch(id: bigint): number {
  return Number(id >> 32n);
}

/** The name by which segment stores, and so their logs, know a segment. */
export function segmentName({ stream, id, transactionId }: SegmentRef): string {
  const name = `${formatStreamName(stream)}/${segmentNumber(id)}.#epoch.${segmentEpoch(id)}`;
  return transactionId === undefined ? name : `${name}#transaction.${transactionId.replaceAll('-', '')}`;
}

export function segmentContext(segment: SegmentRef): ErrorContext {
  return { stream: formatStreamName(segment.stream), segmentId: segment.id };
}
