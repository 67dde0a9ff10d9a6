import { isatty } from 'node:tty';
import { ByteBuffer, type EventBatch, eventAt, printableBytes } from '@pravega-stream-tools/base';
import { pushLines } from '@pravega-stream-tools/formats';
import type { PublishResult, Sink, SinkContext } from '../../engine/flow.ts';

function asLines(batch: EventBatch): Buffer {
  const lines = new ByteBuffer();
  pushLines(batch, lines);
  return lines.take();
}

function asEscapedLines(batch: EventBatch): Buffer {
  return Buffer.from(Array.from({ length: batch.count }, (_, i) => `${printableBytes(eventAt(batch, i))}\n`).join(''));
}

/** Prints each event and a newline. What is printed cannot be taken back, so a crash may repeat lines. */
export class ConsoleSink implements Sink {
  readonly name: string;
  readonly borrows = true;
  readonly #format = isatty(1) ? asEscapedLines : asLines;
  #context: SinkContext | undefined;

  constructor(name = 'console') {
    this.name = name;
  }

  async open(context: SinkContext): Promise<void> {
    this.#context = context;
  }

  async write(batch: EventBatch): Promise<void> {
    const lines = this.#format(batch);
    await new Promise<void>((resolve, reject) => {
      process.stdout.write(lines, (error) => (error ? setImmediate(reject, error) : resolve()));
    });
    this.#context?.count('eventsOut', batch.count);
    this.#context?.count('bytesOut', lines.length);
  }

  async prepare(): Promise<undefined> {}

  async publish(): Promise<PublishResult> {
    return { outcome: 'published' };
  }

  async close(): Promise<void> {}
}
