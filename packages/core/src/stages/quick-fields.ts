import type { EventBatch } from '../events/batch.ts';
import { QuickReader, WINDOW_EVENTS } from '../kernel/quick-reader.ts';
import type { Shape } from '../kernel/shape.ts';

/** Checks runs of usual events, as `FieldFinder` would, and finds their key fields and counters. */
export class QuickFields {
  /** For each key field, where its value starts and ends in the batch: two words for each event of the last run. */
  readonly spans: readonly Int32Array[];
  /** The lower and the upper word of each event's counter. */
  readonly counters: Int32Array;
  private readonly reader: QuickReader;

  static create(keyFields: readonly string[], counterField: string): QuickFields | undefined {
    if (keyFields.includes(counterField)) return undefined;
    const keys = keyFields.map((name) => ({ keys: [name], shape: { kind: 'span' } satisfies Shape }));
    const counter = { keys: [counterField], shape: { kind: 'long' } satisfies Shape };
    const reader = QuickReader.create({ kind: 'record', children: [...keys, counter] });
    return (
      reader &&
      new QuickFields(
        reader,
        keys.map(({ shape }) => shape),
        counter.shape,
      )
    );
  }

  private constructor(reader: QuickReader, keys: readonly Shape[], counter: Shape) {
    const wordsOf = (shape: Shape): Int32Array =>
      new Int32Array(reader.kernel.bytes.buffer, reader.placeOf(shape).values, WINDOW_EVENTS * 2);
    this.reader = reader;
    this.spans = keys.map(wordsOf);
    this.counters = wordsOf(counter);
  }

  /** Returns how many events it read from `from` on. With 0, the event at `from` is left to the general path. */
  read(batch: EventBatch, from: number): number {
    return this.reader.read(batch, from);
  }
}
