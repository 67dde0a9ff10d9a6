import {
  batchOf,
  type EventBatch,
  eventAt,
  originalAt,
  type StageContext,
  selectEvents,
} from '@pravega-stream-tools/base';
import { describeValue } from '../modules/user-code.ts';

/** Events that are JavaScript values. They have no bytes. */
interface ValueBatch extends EventBatch {
  readonly values: readonly unknown[];
}

export function valueBatch(values: readonly unknown[], locate: EventBatch['locate']): ValueBatch {
  const offsets = new Uint32Array(values.length);
  return { values, bytes: Buffer.alloc(0), starts: offsets, ends: offsets, count: values.length, locate };
}

function holdsValues(batch: EventBatch): batch is ValueBatch {
  return 'values' in batch;
}

export function valuesOf(batch: EventBatch): readonly unknown[] {
  return holdsValues(batch) ? batch.values : Array.from({ length: batch.count }, (_, index) => eventAt(batch, index));
}

/** What one step made of a batch. `origins[i]` is the index of the source's event that `values[i]` came from. */
export interface Column {
  readonly values: readonly unknown[];
  readonly origins: readonly number[];
}

/** The number of the column that holds the source's own events. */
export const SOURCE_COLUMN = 0;

/**
 * A batch from the source, with what each step has made of it so far. The steps of all branches run before any sink
 * is written to, so an event that fails in one step can still be kept from every sink.
 */
export class Evaluation implements EventBatch {
  readonly bytes: Buffer;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  readonly count: number;
  readonly columns: Column[];
  readonly #source: EventBatch;
  readonly #failed: Uint8Array;

  static of(batch: EventBatch): Evaluation {
    return batch instanceof Evaluation ? batch : new Evaluation(batch);
  }

  private constructor(source: EventBatch) {
    this.bytes = source.bytes;
    this.starts = source.starts;
    this.ends = source.ends;
    this.count = source.count;
    const values = valuesOf(source);
    this.columns = [{ values, origins: values.map((_, index) => index) }];
    this.#source = source;
    this.#failed = new Uint8Array(source.count);
  }

  locate(index: number): string {
    return this.#source.locate(index);
  }

  hasFailed(origin: number): boolean {
    return this.#failed[origin] === 1;
  }

  /** Makes a dead letter of the source's event, and withdraws everything that came from it. */
  fail(origin: number, reason: string, { reject }: StageContext): void {
    this.#failed[origin] = 1;
    const source = this.#source;
    const event = holdsValues(source) ? describeValue(source.values[origin]) : originalAt(source, origin);
    const alone = batchOf([event], () => source.locate(origin));
    reject(alone, 0, reason);
  }

  /** A column without what came from failed events, for a sink. Bytes have been checked by `TO_BYTES`. */
  output(column: number, form: 'bytes' | 'values'): EventBatch {
    const { values, origins } = this.columns[column]!;
    const sound = (_: unknown, index: number): boolean => !this.hasFailed(origins[index]!);
    const [kept, keptOrigins] = [values.filter(sound), origins.filter(sound)];
    // A sink may keep its batch, which must not keep every column alive.
    const source = this.#source;
    const locate = (index: number): string => source.locate(keptOrigins[index]!);
    if (form === 'values') return valueBatch(kept, locate);
    const events = source.decodedFrom && selectEvents(source.decodedFrom.events, keptOrigins);
    return {
      ...batchOf(kept as (Uint8Array | string)[], locate),
      decodedFrom: events && { events, isTransformed: true },
    };
  }
}
