import { JobError } from '@pravega-stream-tools/base';
import type { Stage } from '@pravega-stream-tools/core';
import { describeError, isPromise, kindOf } from '../modules/user-code.ts';
import { stackOf } from '../observe/logger.ts';
import { checkWellFormed } from './codecs/codec.ts';
import { Evaluation } from './evaluation.ts';

/** They are all held in memory, so a generator that never ends has to be stopped. */
export const MAX_VALUES_PER_CALL = 1_000_000;

/** Where a step stands in a pipeline: the column it reads, the one it writes, and its name in a dead letter. */
export interface StepPlace {
  readonly from: number;
  readonly to: number;
  readonly label: string;
}

export interface Step {
  /** Users' code. It may return a promise. */
  call(value: unknown): unknown;
  /** Adds what the call's result stands for to `output`. */
  emit(result: unknown, value: unknown, output: unknown[]): void;
}

export const emitResult: Step['emit'] = (result, _, output) => void output.push(result);

export const emitIfTrue: Step['emit'] = (result, value, output) => void (result && output.push(value));

function isSingle(value: unknown): value is Uint8Array | string {
  return typeof value === 'string' || value instanceof Uint8Array;
}

export function isCollection(value: unknown): value is Iterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.iterator in value && !isSingle(value);
}

export const emitEach: Step['emit'] = (result, _, output) => {
  if (!isCollection(result)) throw new Error(`it must return an array or another iterable, not ${kindOf(result)}`);
  const limit = output.length + MAX_VALUES_PER_CALL;
  for (const value of result) {
    if (output.push(value) > limit) throw new Error(`it returned more than ${MAX_VALUES_PER_CALL} values`);
  }
};

/** Lets through what can be written as an event. */
export const TO_BYTES: Step = {
  call(value) {
    if (!isSingle(value)) throw new Error(`an event must be bytes or text, not ${kindOf(value)}; encode it first`);
    return typeof value === 'string' ? checkWellFormed(value) : value;
  },
  emit: emitResult,
};

/** Runs a step on each value in turn, waiting only when it returns a promise. */
export function stepStage({ call, emit }: Step, { from, to, label }: StepPlace): Stage {
  return {
    name: `step:${to}`,
    async process(batch, context) {
      const evaluation = Evaluation.of(batch);
      const input = evaluation.columns[from]!;
      const values: unknown[] = [];
      const origins: number[] = [];
      let stackLogged = false;
      for (let index = 0; index < input.values.length; index++) {
        const origin = input.origins[index]!;
        if (evaluation.hasFailed(origin)) continue;
        const value = input.values[index];
        try {
          const result = call(value);
          emit(isPromise(result) ? await result : result, value, values);
          while (origins.length < values.length) origins.push(origin);
        } catch (error) {
          // This is how a step says that the fault is not the event's.
          if (error instanceof JobError) throw error;
          values.length = origins.length;
          if (!stackLogged) context.log.debug(`Where ${label} failed:`, { stack: stackOf(error) });
          stackLogged = true;
          evaluation.fail(origin, `${label} failed: ${describeError(error)}`, context);
        }
      }
      evaluation.columns[to] = { values, origins };
      return evaluation;
    },
  };
}

/** Ends the steps: what follows sees one column as an ordinary batch. */
export function outputStage(name: string, column: number, form: 'bytes' | 'values'): Stage {
  return { name: `output:${name}`, process: (batch) => Evaluation.of(batch).output(column, form) };
}
