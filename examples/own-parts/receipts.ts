import { randomUUID } from 'node:crypto';
import type { Sink, Storage } from 'pravega-stream-tools';

type Receipt = { readonly name: string; readonly events: number };

/** Leaves a file for each checkpoint that says how many events it held. All that it stages is in the job's log. */
export function receipts(storage: Storage): Sink<Receipt> {
  let events = 0;
  return {
    name: 'receipts',
    open: () => storage.connect('write'),
    write(batch) {
      events += batch.count;
    },
    async prepare() {
      const receipt = events > 0 ? { name: randomUUID(), events } : undefined;
      events = 0;
      return receipt;
    },
    // The name was recorded first, so a repeat after a crash finds its own file.
    async publish(receipt) {
      await storage.createExclusive(`_receipts/${receipt.name}`, Buffer.from(String(receipt.events)));
      return { outcome: 'published' };
    },
    async close() {},
  };
}
