import {
  batchOf,
  type EventBatch,
  JobError,
  originalAt,
  type Reject,
  type Reporter,
  type Totals,
} from '@pravega-stream-tools/base';
import type { ErrorPolicy } from './engine.ts';

/** This many bad events and no good one, in a job's first checkpoint, point to wrong settings. */
const SUSPICIOUS_COUNT = 10;
const LOG_INTERVAL_MS = 10_000;

export const failOnReject: Reject = (batch, index, reason) => {
  throw new JobError(
    'bad-event',
    `The event at ${batch.locate(index)} cannot be processed: ${reason}. ` +
      'Nothing after the last checkpoint was published. Use --onError dead-letter or skip to go past it.',
  );
};

/** Applies `--onError` to the events that stages and sinks reject. */
export class BadEvents {
  readonly #policy: ErrorPolicy;
  readonly #reporter: Reporter;
  #letters: string[] = [];
  #first: string | undefined;
  #nextLogAt = 0;

  constructor(policy: ErrorPolicy, reporter: Reporter) {
    this.#policy = policy;
    this.#reporter = reporter;
  }

  readonly reject: Reject = (batch, index, reason) => {
    if (this.#policy === 'fail') failOnReject(batch, index, reason);
    const position = batch.locate(index);
    const keep = this.#policy === 'dead-letter';
    this.#first ??= `${reason} (${position})`;
    this.#reporter.count(keep ? 'deadLetters' : 'skipped', 1);
    if (keep) {
      this.#letters.push(
        JSON.stringify({ reason, position, eventBase64: originalAt(batch, index).toString('base64') }),
      );
    }
    if (Date.now() < this.#nextLogAt) return;
    this.#nextLogAt = Date.now() + LOG_INTERVAL_MS;
    this.#reporter.log.warn(
      `The event at ${position} is ${keep ? 'a dead letter' : 'skipped'}: ${reason}. ` +
        `Others in the next ${LOG_INTERVAL_MS / 1000} s are counted but not logged.`,
    );
  };

  takeLetters(): EventBatch | undefined {
    if (this.#letters.length === 0) return undefined;
    const letters = batchOf(this.#letters, () => 'a dead letter');
    this.#letters = [];
    return letters;
  }

  /** The error to stop with, if a first checkpoint with these counts holds nothing but bad events. */
  suspectSettings({ eventsIn = 0, duplicates = 0, deadLetters = 0 }: Totals): JobError | undefined {
    if (deadLetters < SUSPICIOUS_COUNT || deadLetters + duplicates < eventsIn) return undefined;
    return new JobError(
      'no-event-fits',
      `None of the first ${eventsIn} events fits, so the schema or a field name is probably wrong. ` +
        `The first reason: ${this.#first}. Nothing was recorded. Correct the settings, or give --onError dead-letter to go on.`,
    );
  }
}
