import type { EventBatch } from '@pravega-stream-tools/base';
import type { StageContext } from '../engine/flow.ts';

/** Takes the next bytes of a file, and owns them from then on. Wait for each call before the next. */
export type ByteOutput = (bytes: Uint8Array) => Promise<void>;

/** Turns events into the bytes of one file. Until it has a row it outputs nothing, not even a header. */
export interface FileEncoder {
  readonly rows: number;
  /** Memory held now, including room that is reserved and not yet filled. */
  readonly bufferedBytes: number;
  /** An estimate of what the file's size would be if it were finished now. */
  readonly estimatedSize: number;
  /** An event that does not fit is rejected whole: it leaves no row and no part of one. */
  write(batch: EventBatch): Promise<void>;
  /** Outputs what it can, to give memory back. */
  flush(): Promise<void>;
  finish(): Promise<void>;
  /** Frees what the encoder holds when its file is thrown away. */
  abort(): void;
}

export interface FileFormat {
  /** The ending that readers need in order to recognise the file, such as `.gz`; empty for most formats. */
  readonly defaultSuffix: string;
  /** Its encoders copy what they need of a batch, and so neither keep nor output a view of it. */
  readonly borrows?: boolean;
  /** Thousands may be open at once, so a new encoder must be cheap. */
  createEncoder(output: ByteOutput, context: StageContext): FileEncoder;
}
