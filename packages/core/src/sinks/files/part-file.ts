import type { StageContext } from '@pravega-stream-tools/base';
import type { FileEncoder, FileFormat } from '@pravega-stream-tools/formats';
import type { StagedFile, StagedWriter } from '@pravega-stream-tools/storage';

/** One file being written. Nothing is staged, and no number is used, until its encoder has bytes to give. */
export class PartFile {
  readonly encoder: FileEncoder;
  #writer: StagedWriter | undefined;

  constructor(format: FileFormat, context: StageContext, stage: () => Promise<StagedWriter>) {
    this.encoder = format.createEncoder(async (bytes) => {
      if (bytes.length === 0) return;
      this.#writer ??= await stage();
      await this.#writer.write(bytes);
    }, context);
  }

  get bufferedBytes(): number {
    return this.encoder.bufferedBytes + (this.#writer?.bufferedBytes ?? 0);
  }

  /** Undefined when the file got no row, and so does not exist. */
  async finish(): Promise<StagedFile | undefined> {
    if (this.encoder.rows === 0) {
      await this.abort();
      return undefined;
    }
    await this.encoder.finish();
    return this.#writer?.finish();
  }

  async abort(): Promise<void> {
    this.encoder.abort();
    await this.#writer?.abort();
  }
}
