import { Notifier } from '@pravega-stream-tools/base';
import { Checkpointer } from './checkpointer.ts';
import type { OpenFlow } from './open-flow.ts';
import { MAX_CHECKPOINT_INTERVAL_MS } from './renewal.ts';
import type { SourceItem } from './source.ts';
import { type Instance, sourceContext } from './source-context.ts';

type Failure = { readonly error: unknown };

/** Moves batches from the source into the flow, and takes a checkpoint between two of them when one is due. */
export class EventLoop {
  readonly #instance: Instance;
  readonly #flow: OpenFlow;
  readonly #checkpointer: Checkpointer;
  readonly #notifier = new Notifier();
  readonly #ended = new AbortController();
  #arrived: IteratorResult<SourceItem> | Failure | undefined;
  #hasRead = false;
  #intervalPassed = false;
  #committing: Promise<void> | undefined;
  #commitFailure: Failure | undefined;

  constructor(instance: Instance, flow: OpenFlow) {
    this.#instance = instance;
    this.#flow = flow;
    this.#checkpointer = new Checkpointer(instance, flow);
  }

  /** Returns after a last checkpoint, once the source has ended or a stop was asked for. */
  async run(firstIntervalMs: number): Promise<void> {
    const { stop, checkpointOnlyAtEnd } = this.#instance.engine;
    const wake = (): void => this.#notifier.notify();
    stop.addEventListener('abort', wake);
    if (!checkpointOnlyAtEnd) void this.#tick(firstIntervalMs);
    try {
      const ending = await this.#pump();
      this.#ended.abort();
      // What was read before a source failed is sound, so it is published too.
      await this.#checkpoint(ending === 'source-ended');
      await this.#committed();
      if (typeof ending === 'object') throw ending.error;
    } finally {
      this.#ended.abort();
      stop.removeEventListener('abort', wake);
      await this.#committing;
    }
  }

  async #pump(): Promise<'source-ended' | 'stopped' | Failure> {
    const { engine } = this.#instance;
    const context = sourceContext(this.#instance, this.#flow, this.#ended.signal);
    const items = engine.source.read(context)[Symbol.asyncIterator]();
    this.#pull(items);
    try {
      while (!engine.stop.aborted || engine.source.drainsOnStop) {
        if (engine.stop.aborted) this.#ended.abort();
        if (this.#commitFailure) throw this.#commitFailure.error;
        if (this.#intervalPassed && !this.#committing) await this.#checkpoint(false);
        const arrived = this.#arrived;
        if (!arrived) {
          await this.#notifier.wait();
          continue;
        }
        if ('error' in arrived) return arrived;
        if (arrived.done) return this.#ended.signal.aborted ? 'stopped' : 'source-ended';
        this.#pull(items);
        await this.#process(arrived.value);
        // A source that is always ready would otherwise starve timers, signals and the commit.
        await engine.clock.sleep(0);
      }
      return 'stopped';
    } finally {
      // Not awaited: a source that ignores its signal must not hold up the last checkpoint.
      items.return?.().catch(() => {});
    }
  }

  #pull(items: AsyncIterator<SourceItem>): void {
    const deliver = (arrived: IteratorResult<SourceItem> | Failure): void => {
      this.#arrived = arrived;
      this.#notifier.notify();
    };
    this.#arrived = undefined;
    items.next().then(deliver, (error: unknown) => deliver({ error }));
  }

  async #process({ batch, unreadable, recycle, positions, checkpointNow }: SourceItem): Promise<void> {
    if (batch && !this.#hasRead) {
      this.#hasRead = true;
      this.#instance.observer.log.debug('The first events have arrived.');
    }
    await this.#flow.write({ batch, unreadable });
    if (this.#flow.borrows) recycle?.();
    this.#checkpointer.advance(positions);
    if (checkpointNow || this.#flow.checkpointRequested) await this.#checkpoint(false);
  }

  async #tick(firstIntervalMs: number): Promise<void> {
    const { engine, observer } = this.#instance;
    for (let intervalMs = firstIntervalMs; ; intervalMs = engine.checkpointIntervalMs) {
      await engine.clock.sleep(Math.min(intervalMs, MAX_CHECKPOINT_INTERVAL_MS), this.#ended.signal);
      if (this.#ended.signal.aborted) return;
      this.#intervalPassed = true;
      observer.notify({ type: 'checkpoint-due' });
      this.#notifier.notify();
    }
  }

  /** Waits for the previous commit, stages, and leaves the new commit running. */
  async #checkpoint(sourceEnded: boolean): Promise<void> {
    await this.#committed();
    this.#instance.observer.notify({ type: 'checkpoint-due' });
    const staged = await this.#checkpointer.stage(sourceEnded);
    // Cleared afterwards, so that staging that is slower than the interval still leaves time for events.
    this.#intervalPassed = false;
    this.#committing = this.#checkpointer
      .commit(staged)
      .catch((error: unknown) => {
        this.#commitFailure = { error };
      })
      .finally(() => {
        this.#committing = undefined;
        this.#notifier.notify();
      });
  }

  async #committed(): Promise<void> {
    await this.#committing;
    if (this.#commitFailure) throw this.#commitFailure.error;
  }
}
