import {
  type CounterName,
  type EventBatch,
  JobError,
  messageOf,
  payloadBytes,
  type Reporter,
  type StageContext,
  type Totals,
} from '@pravega-stream-tools/base';
import type { StagingOwner } from '@pravega-stream-tools/storage';
import { StoredSchemas } from '../checkpoint/stored-schemas.ts';
import type { SubtaskJournal } from '../checkpoint/subtask-journal.ts';
import type { StagedOutput } from '../checkpoint/subtask-records.ts';
import { BadEvents, failOnReject } from './bad-events.ts';
import type { Engine } from './engine.ts';
import type { Flow, Sink } from './flow.ts';
import { FlowStates, sinksOf, stagesOf } from './flow-states.ts';
import type { SourceItem } from './source.ts';

/** New stages and sinks, restored to a log's last confirmed checkpoint and ready for events. */
export class OpenFlow {
  readonly states: FlowStates;
  readonly badEvents: BadEvents;
  /** Whether a batch's memory is free once `write` is done. */
  readonly borrows: boolean;
  /** Set by a sink that has staged as much as it should. */
  checkpointRequested = false;
  readonly #flow: Flow;
  readonly #sinks: readonly Sink[];
  readonly #deadLetterSink: Sink | undefined;
  readonly #context: StageContext;
  readonly #opened: Sink[] = [];
  #counted: Totals = {};

  /** Runs `work` with an open flow, and closes the flow whatever happens. */
  static async using<T>(
    engine: Engine,
    journal: SubtaskJournal,
    reporter: Reporter,
    work: (flow: OpenFlow) => Promise<T>,
    { settlesOnly = false } = {},
  ): Promise<T> {
    const flow = new OpenFlow(engine, reporter);
    try {
      flow.states.merge(journal.state.blobs);
      flow.states.takeChanges();
      const schemas = new StoredSchemas(engine.logStore, journal.address);
      await flow.#open({ ...journal.address, fence: journal.holder.fence }, schemas, settlesOnly);
      return await work(flow);
    } finally {
      await flow.#close();
    }
  }

  private constructor(engine: Engine, reporter: Reporter) {
    this.#flow = engine.createFlow();
    this.#sinks = sinksOf(this.#flow);
    this.borrows = [...stagesOf(this.#flow), ...this.#sinks].every(({ borrows }) => borrows);
    this.#deadLetterSink = engine.createDeadLetterSink?.();
    this.states = new FlowStates(this.#flow, this.#deadLetterSink);
    const count = (name: CounterName, amount: number): void => {
      if (amount === 0) return;
      this.#counted[name] = (this.#counted[name] ?? 0) + amount;
      reporter.count(name, amount);
    };
    const wanted = engine.onError ?? 'dead-letter';
    const policy = wanted === 'dead-letter' && !this.#deadLetterSink ? 'skip' : wanted;
    this.badEvents = new BadEvents(policy, { log: reporter.log, count });
    this.#context = { log: reporter.log, count, reject: this.badEvents.reject };
  }

  sink(name: string): Sink {
    const sink = this.#opened.find((each) => each.name === name);
    if (sink) return sink;
    throw new JobError(
      'sink-missing',
      `The last checkpoint has output waiting for the sink ${JSON.stringify(name)}, which this job does not have. ` +
        'Run the job once as it was before, stop it, and then change it.',
    );
  }

  async write({ batch, unreadable }: Pick<SourceItem, 'batch' | 'unreadable'>): Promise<void> {
    if (unreadable) {
      const { events, reason } = unreadable;
      this.#context.count('eventsIn', events.count);
      for (let index = 0; index < events.count; index++) this.#context.reject(events, index, reason);
    }
    if (batch) {
      this.#context.count('eventsIn', batch.count);
      this.#context.count('bytesIn', payloadBytes(batch));
      await this.#pass(this.#flow, batch);
    }
    await this.#writeDeadLetters();
  }

  async prepare(): Promise<StagedOutput> {
    const output: StagedOutput[number][] = [];
    for (const sink of this.#opened) {
      // The dead-letter sink comes last, because the others may reject events while they finish.
      if (sink === this.#deadLetterSink) await this.#writeDeadLetters();
      const staged = await sink.prepare();
      if (staged !== undefined) output.push({ sink: sink.name, staged });
    }
    this.checkpointRequested = false;
    return output;
  }

  /** What has been counted since the last call. */
  takeCounted(): Totals {
    const counted = this.#counted;
    this.#counted = {};
    return counted;
  }

  async discard(output: StagedOutput): Promise<void> {
    for (const { sink, staged } of output) await this.sink(sink).discard?.(staged);
  }

  async finish(stop: AbortSignal): Promise<void> {
    for (const sink of this.#opened) if (!stop.aborted) await sink.finish?.(stop);
  }

  async removeStale(): Promise<void> {
    for (const sink of this.#opened) await sink.removeStale?.();
  }

  async #pass(flow: Flow, input: EventBatch): Promise<void> {
    let batch = input;
    for (const stage of flow.stages ?? []) {
      if (batch.count > 0) batch = await stage.process(batch, this.#context);
    }
    if (batch.count === 0) return;
    for (const sink of flow.sinks ?? []) await sink.write(batch);
    for (const branch of flow.branches ?? []) await this.#pass(branch, batch);
  }

  async #writeDeadLetters(): Promise<void> {
    const letters = this.badEvents.takeLetters();
    if (letters) await this.#deadLetterSink?.write(letters);
  }

  async #open(owner: StagingOwner, schemas: StoredSchemas, settlesOnly: boolean): Promise<void> {
    const requestCheckpoint = (): void => {
      this.checkpointRequested = true;
    };
    const context = {
      ...this.#context,
      owner,
      settlesOnly,
      requestCheckpoint,
      changeSchema: schemas.change.bind(schemas),
    };
    for (const sink of this.#sinks) {
      await sink.open(context);
      this.#opened.push(sink);
    }
    if (!this.#deadLetterSink) return;
    // Dead letters are counted as such, and not as output.
    await this.#deadLetterSink.open({ ...context, count: () => {}, reject: failOnReject });
    this.#opened.push(this.#deadLetterSink);
  }

  async #close(): Promise<void> {
    for (const sink of this.#opened) {
      // A failure here must not hide the one that ended the flow, and the next start removes what is left.
      await sink.close().catch((error) => this.#context.log.debug(`Closing ${sink.name} failed: ${messageOf(error)}`));
    }
  }
}
