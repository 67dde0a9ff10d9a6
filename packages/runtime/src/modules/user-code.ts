import { inspect } from 'node:util';
import { messageOf, stringifyExact } from '@pravega-stream-tools/base';

/** An error may quote the whole event, which its dead letter holds anyway. */
const MAX_MESSAGE_LENGTH = 1_000;

/** What users' code threw, as part of a sentence. */
export function describeError(error: unknown): string {
  const message = error instanceof Error || typeof error === 'string' ? messageOf(error) : inspect(error);
  return message.slice(0, MAX_MESSAGE_LENGTH).replace(/\.$/, '');
}

/** These would silently become null, or come back as something else. */
export function refuseLossyValue(value: unknown): void {
  if (typeof value === 'number' && !Number.isFinite(value)) throw new Error(`JSON cannot hold ${value}`);
  if (value instanceof Map || value instanceof Set) throw new Error(`JSON cannot hold a ${value.constructor.name}`);
}

/** A value as the content of a dead letter. */
export function describeValue(value: unknown): Uint8Array | string {
  if (typeof value === 'string' || value instanceof Uint8Array) return value;
  try {
    return stringifyExact(value, { check: refuseLossyValue });
  } catch {
    return inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });
  }
}

/** Names a value's type, to follow "not". */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return 'an array';
  if (isPromise(value)) return 'a promise';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';
}
