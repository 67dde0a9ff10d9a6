import { type ByteOutput, type EventBatch, eventAt, type FileEncoder, type FileFormat } from 'pravega-stream-tools';

/** It hands each batch on at once, so it has nothing to flush, finish or free. */
class FramedEncoder implements FileEncoder {
  readonly bufferedBytes = 0;
  rows = 0;
  estimatedSize = 0;
  readonly #output: ByteOutput;

  constructor(output: ByteOutput) {
    this.#output = output;
  }

  write(batch: EventBatch): Promise<void> {
    const frames = Array.from({ length: batch.count }, (_, index) => {
      const event = eventAt(batch, index);
      const length = Buffer.alloc(4);
      length.writeUInt32BE(event.length);
      return [length, event];
    });
    const bytes = Buffer.concat(frames.flat());
    this.rows += batch.count;
    this.estimatedSize += bytes.length;
    return this.#output(bytes);
  }

  async flush(): Promise<void> {}
  async finish(): Promise<void> {}
  abort(): void {}
}

/** Each event after its length in four bytes. */
export const framed: FileFormat = {
  defaultSuffix: '.bin',
  traits: { '--format': 'framed' },
  createEncoder: (output) => new FramedEncoder(output),
};
