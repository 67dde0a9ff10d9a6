import { randomUUID } from 'node:crypto';
import { eventAt, type Logger } from '@pravega-stream-tools/base';
import type { Sink, SinkContext } from '@pravega-stream-tools/core';
import { valuesOf } from './evaluation.ts';

/** Logs each event at once. A crash may repeat lines. */
export function logSink(name: string, level: keyof Logger): Sink {
  let context: SinkContext;
  return {
    name,
    async open(opened) {
      context = opened;
    },
    write(batch) {
      for (let index = 0; index < batch.count; index++) context.log[level](eventAt(batch, index).toString());
      context.count('eventsOut', batch.count);
    },
    prepare: async () => undefined,
    publish: async () => ({ outcome: 'published' }),
    close: async () => {},
  };
}

/** Keeps values in memory under the checkpoint protocol: they show in `values` once they are published. */
export class Collection {
  readonly values: unknown[] = [];
  /** Emptied, and not removed, when published: a repeated publish has to be told from a lost one. */
  readonly #prepared = new Map<string, readonly unknown[]>();

  createSink(name: string): Sink<string> {
    let context: SinkContext;
    let written: unknown[] = [];
    const forget = async (id: string): Promise<void> => void this.#prepared.delete(id);
    return {
      name,
      async open(opened) {
        context = opened;
      },
      write(batch) {
        for (const value of valuesOf(batch)) written.push(value);
        context.count('eventsOut', batch.count);
      },
      prepare: async () => {
        if (written.length === 0) return undefined;
        const id = randomUUID();
        this.#prepared.set(id, written);
        written = [];
        return id;
      },
      publish: async (id) => {
        const values = this.#prepared.get(id);
        if (!values) return { outcome: 'lost', reason: 'what was collected ended with its process' };
        for (const value of values) this.values.push(value);
        this.#prepared.set(id, []);
        return { outcome: 'published' };
      },
      release: forget,
      discard: forget,
      close: async () => {},
    };
  }
}
