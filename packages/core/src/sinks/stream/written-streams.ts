import { JobError } from '@pravega-stream-tools/base';
import type { MergeableState } from '../../engine/flow.ts';

const VERSION = 1;

/** The streams that a sink has published to. It tells a stream that was deleted from one that is yet to be made. */
export class WrittenStreams implements MergeableState {
  readonly #names = new Set<string>();
  #changed = false;

  has(name: string): boolean {
    return this.#names.has(name);
  }

  add(name: string): void {
    this.#changed ||= !this.#names.has(name);
    this.#names.add(name);
  }

  takeChanges(): Uint8Array | undefined {
    return this.#changed ? this.snapshot() : undefined;
  }

  snapshot(): Uint8Array {
    this.#changed = false;
    return Buffer.from(JSON.stringify({ version: VERSION, streams: [...this.#names].sort() }));
  }

  merge(bytes: Uint8Array): void {
    const { version, streams } = JSON.parse(Buffer.from(bytes).toString()) as { version: number; streams: string[] };
    if (version !== VERSION) {
      throw new JobError('state-too-new', "The job's state was stored by a newer release. Run that release.");
    }
    for (const name of streams) this.add(name);
  }
}
