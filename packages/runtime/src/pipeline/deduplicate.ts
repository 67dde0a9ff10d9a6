import { ByteBuffer, formatBytes, JobError } from '@pravega-stream-tools/base';
import { HighestCounters, MAX_KEY_FIELD_BYTES, type Stage } from '@pravega-stream-tools/core';
import { kindOf } from '../modules/user-code.ts';
import { emitIfTrue, type StepPlace, stepStage } from './steps.ts';

type KeyPart = string | number | bigint | boolean | null;

export interface Deduplication<T> {
  /** What the counter counts for, such as a sensor. Every key is kept for good. */
  key(value: T): KeyPart | readonly KeyPart[];
  /** A signed 64-bit whole number. */
  counter(value: T): number | bigint;
  /** The key of the stored state. A pipeline's second `deduplicate` needs one. */
  readonly name?: string;
}

/** A stored format. As in JSON, 5 and 5n are one key, and "5" is another. */
function keyText(part: unknown): string {
  if (typeof part === 'string') return JSON.stringify(part);
  if (part === null || ['number', 'bigint', 'boolean'].includes(typeof part)) return String(part);
  throw new Error(`a key must be text, a number, a boolean, null or an array of those, not ${kindOf(part)}`);
}

function exactCounter(counter: unknown): bigint {
  if (Number.isSafeInteger(counter)) return BigInt(counter as number);
  if (typeof counter === 'bigint' && counter === BigInt.asIntN(64, counter)) return counter;
  const given = typeof counter === 'number' || typeof counter === 'bigint' ? counter : kindOf(counter);
  throw new Error(`a counter must be a whole number below 2^53 or a signed 64-bit bigint, not ${given}`);
}

export function deduplicateStage(rule: Deduplication<unknown>, maxBytes: number, place: StepPlace): Stage {
  const state = new HighestCounters();
  const keyBytes = new ByteBuffer();
  let duplicates = 0;

  const isNew = (value: unknown): boolean => {
    const [key, counter] = [rule.key(value), exactCounter(rule.counter(value))];
    keyBytes.length = 0;
    keyBytes.pushText(Array.isArray(key) ? key.map(keyText).join() : keyText(key));
    if (keyBytes.length > MAX_KEY_FIELD_BYTES) throw new Error(`the key is over ${formatBytes(MAX_KEY_FIELD_BYTES)}`);
    const raised = state.raise(keyBytes, Number(counter >> 32n), Number(BigInt.asIntN(32, counter)));
    if (!raised) duplicates++;
    return raised;
  };
  const filter = stepStage({ call: isNew, emit: emitIfTrue }, place);

  return {
    name: rule.name === undefined ? 'deduplicate' : `deduplicate:${rule.name}`,
    state,
    traits: { [`the deduplication${rule.name === undefined ? '' : ` ${rule.name}`}`]: 'by the pipeline' },
    async process(batch, context) {
      const keysBefore = state.keys;
      duplicates = 0;
      const result = await filter.process(batch, context);
      context.count('duplicates', duplicates);
      if (state.keys === keysBefore || state.usedBytes <= maxBytes) return result;
      throw new JobError(
        'dedup-full',
        `The ${state.keys} keys of ${place.label} take more than --maxDedupMemory (${formatBytes(maxBytes)}). ` +
          'Keys are never forgotten, so check that the key names a source of events, such as a sensor, and not each ' +
          'event. Otherwise raise the limit and start the job again; nothing has been lost.',
      );
    },
  };
}
