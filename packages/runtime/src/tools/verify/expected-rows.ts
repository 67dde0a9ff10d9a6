import {
  type EventBatch,
  type Logger,
  type StageContext,
  silentReporter,
  sliceEvents,
} from '@pravega-stream-tools/base';
import type { Engine } from '@pravega-stream-tools/core';
import type { FileEncoder, FileFormat } from '@pravega-stream-tools/formats';
import type { Published } from './published.ts';

/** A scratch file is held in memory, and so are its rows when it is read back. */
const SCRATCH_FILE_BYTES = 2 * 1024 * 1024;
const SCRATCH_FILE_ROWS = 50_000;
const EVENTS_PER_WRITE = 10_000;

export interface Reread {
  readonly engine: Engine;
  readonly published: Published;
  readonly log: Logger;
  readonly signal: AbortSignal;
  /** Takes a file such as the job would have written. */
  onFile(bytes: Buffer): Promise<void>;
}

export interface RereadResult {
  readonly events: number;
  /** The parts of the input that are no longer there, a sentence each. */
  readonly gaps: readonly string[];
}

/** Encodes events into small files in memory. */
class ScratchFiles {
  readonly #start: () => FileEncoder;
  readonly #onFile: Reread['onFile'];
  readonly #pieces: Uint8Array[] = [];
  #encoder: FileEncoder | undefined;

  constructor(format: FileFormat, context: StageContext, onFile: Reread['onFile']) {
    this.#start = () => format.createEncoder(async (bytes) => void this.#pieces.push(bytes), context);
    this.#onFile = onFile;
  }

  async write(batch: EventBatch): Promise<void> {
    for (let start = 0; start < batch.count; start += EVENTS_PER_WRITE) {
      this.#encoder ??= this.#start();
      await this.#encoder.write(sliceEvents(batch, start, Math.min(batch.count, start + EVENTS_PER_WRITE)));
      const { estimatedSize, rows } = this.#encoder;
      if (estimatedSize >= SCRATCH_FILE_BYTES || rows >= SCRATCH_FILE_ROWS) await this.finish();
    }
  }

  async finish(): Promise<void> {
    const encoder = this.#encoder;
    this.#encoder = undefined;
    if (!encoder?.rows) return encoder?.abort();
    await encoder.finish();
    await this.#onFile(Buffer.concat(this.#pieces.splice(0)));
  }
}

/** Reads the input from the job's start to its published position, through its stages, buckets and format. */
export async function rereadInput({ engine, published, log, signal, onFile }: Reread): Promise<RereadResult> {
  const { stored, format } = published;
  const context: StageContext = { ...silentReporter, reject: () => {} };
  const gaps: string[] = [];
  let events = 0;
  // Subtasks that never handed a split over kept their state apart. Once they have, one reader keeps the order.
  const handedOver = Object.values(stored.positions).some(({ finished }) => finished);
  const parallelism = handedOver ? 1 : stored.subtasks.length;
  for (let subtask = 0; subtask < parallelism; subtask++) {
    const { stages = [] } = engine.createFlow();
    const files = new ScratchFiles(format, context, onFile);
    const items = engine.source.read({
      ...silentReporter,
      log,
      subtask,
      parallelism,
      start: stored.job.start,
      end: undefined,
      positions: {},
      until: stored.positions,
      onGap: (description) => gaps.push(description),
      signal,
      takeOver: async () => true,
      setLag: () => {},
    });
    for await (let { batch, unreadable } of items) {
      events += unreadable?.events.count ?? 0;
      if (!batch) continue;
      events += batch.count;
      for (const stage of stages) if (batch.count > 0) batch = await stage.process(batch, context);
      for (const bucket of published.split(batch, context.reject)) await files.write(bucket.events);
    }
    signal.throwIfAborted();
    await files.finish();
  }
  return { events, gaps };
}
