import { UsageError } from '@pravega-stream-tools/base';
import type { Stage } from '@pravega-stream-tools/core';
import { kindOf } from '../modules/user-code.ts';
import type { Codec } from './codecs/codec.ts';
import { OPEN, type PipelineSink, type PipelineSource } from './connectors.ts';
import { type Deduplication, deduplicateStage } from './deduplicate.ts';
import { SOURCE_COLUMN } from './evaluation.ts';
import { emitEach, emitIfTrue, emitResult, type Step, type StepPlace, stepStage } from './steps.ts';

type Awaitable<T> = T | PromiseLike<T>;

/**
 * The events at one point of a pipeline. Using it more than once makes branches, which share the values, so a step
 * must not change what it is given. A step that throws makes a dead letter, and its event reaches no sink.
 */
export interface Events<T> {
  map<U>(step: (value: T) => Awaitable<U>): Events<U>;
  filter<U extends T>(step: (value: T) => value is U): Events<U>;
  filter(step: (value: T) => Awaitable<boolean>): Events<T>;
  flatMap<U>(step: (value: T) => Awaitable<Iterable<U> & object>): Events<U>;
  /** Drops a value unless its counter is the highest yet for its key. The counters are checkpointed. */
  deduplicate(rule: Deduplication<T>): Events<T>;
  decode<U>(this: Events<Buffer>, codec: Codec<U>): Events<U>;
  encode(codec: Pick<Codec<T>, 'encode'>): Events<Buffer>;
  to(sink: PipelineSink<T>): void;
}

export type StageMaker = (limits: { readonly maxDedupMemory: number }) => Stage;

function expect(holds: boolean, method: string, wanted: string, given: unknown): void {
  if (holds) return;
  const hint = kindOf(given) === 'a promise' ? ' Put await before it.' : '';
  throw new UsageError(`${method}() takes ${wanted}, not ${kindOf(given)}.${hint}`);
}

/** Notes what a pipeline's `build` asks for. */
export class Blueprint {
  source: PipelineSource<unknown> | undefined;
  deadLetters: PipelineSink<Buffer> | undefined;
  /** In an order in which each comes after the one it reads from. Step `i` writes column `i + 1`. */
  readonly steps: StageMaker[] = [];
  readonly outputs: { readonly column: number; readonly sink: PipelineSink<never> }[] = [];
  #sealed = false;

  read<T>(source: PipelineSource<T>): Events<T> {
    expect(Boolean(source?.[OPEN]), 'read', 'a source, such as source.input()', source);
    if (this.source) throw new UsageError('A pipeline reads one source. To branch, use what read() returned again.');
    this.source = source;
    return this.#events(SOURCE_COLUMN) as Events<T>;
  }

  sendDeadLettersTo(sink: PipelineSink<Buffer>): void {
    expect(Boolean(sink?.[OPEN]), 'sendDeadLettersTo', 'a sink', sink);
    this.#checkOpen();
    this.deadLetters = sink;
  }

  seal(): void {
    this.#sealed = true;
  }

  #checkOpen(): void {
    if (this.#sealed)
      throw new UsageError('The pipeline was changed after build() had ended. An await may be missing.');
  }

  #events(from: number): Events<unknown> {
    const add = (method: string, make: (place: StepPlace) => StageMaker): Events<never> => {
      this.#checkOpen();
      const to = this.steps.length + 1;
      this.steps.push(make({ from, to, label: `step ${to} (${method})` }));
      return this.#events(to) as Events<never>;
    };
    const step = (method: string, call: Step['call'], emit: Step['emit']): Events<never> => {
      expect(typeof call === 'function', method, 'a function', call);
      return add(method, (place) => () => stepStage({ call, emit }, place));
    };
    return {
      map: (call) => step('map', call, emitResult),
      filter: (call: Step['call']) => step('filter', call, emitIfTrue),
      flatMap: (call) => step('flatMap', call, emitEach),
      deduplicate: (rule) => {
        const isRule = typeof rule?.key === 'function' && typeof rule.counter === 'function';
        expect(isRule, 'deduplicate', 'the functions key and counter', rule);
        return add('deduplicate', (place) => (limits) => deduplicateStage(rule, limits.maxDedupMemory, place));
      },
      decode: (codec) => {
        expect(typeof codec?.decode === 'function', 'decode', 'a codec', codec);
        return step('decode', (value) => codec.decode(value as Buffer), emitResult);
      },
      encode: (codec) => {
        expect(typeof codec?.encode === 'function', 'encode', 'a codec', codec);
        return step('encode', (value) => codec.encode(value), emitResult);
      },
      to: (sink) => {
        expect(Boolean(sink?.[OPEN]), 'to', 'a sink, such as sink.files()', sink);
        this.#checkOpen();
        this.outputs.push({ column: from, sink });
      },
    };
  }
}
