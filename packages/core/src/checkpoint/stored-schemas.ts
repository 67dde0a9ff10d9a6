import { TakenOverError } from '@pravega-stream-tools/base';
import { isAway, JobJournal, type JobRecord } from './job-journal.ts';
import type { LogStore } from './log-store.ts';
import type { SubtaskAddress } from './subtask-journal.ts';

/** Gives the text to store in place of `stored`, or `stored` itself. It is called again whenever another subtask wins. */
export type SchemaChange = (stored: string | undefined) => string;

export function storedSchemaOf({ schemas = {} }: JobRecord, sink: string): string | undefined {
  return Object.hasOwn(schemas, sink) ? schemas[sink] : undefined;
}

/** The schemas in the job's record, which every subtask may change by compare-and-set. */
export class StoredSchemas {
  readonly #store: LogStore;
  readonly #owner: SubtaskAddress;
  #journal: JobJournal | undefined;

  constructor(store: LogStore, owner: SubtaskAddress) {
    this.#store = store;
    this.#owner = owner;
  }

  async change(sink: string, change: SchemaChange): Promise<void> {
    this.#journal ??= new JobJournal(this.#store);
    for (;;) {
      const job = await this.#journal.read();
      if (!job || !this.#belongsTo(job)) {
        throw new TakenOverError(
          `The job in ${this.#store.location} has been rescaled, moved or purged by another process.`,
        );
      }
      const stored = storedSchemaOf(job, sink);
      const schema = change(stored);
      if (schema === stored || (await this.#journal.propose({ ...job, schemas: { ...job.schemas, [sink]: schema } })))
        return;
    }
  }

  /** A rescale may have to read a checkpoint of the previous generation again. */
  #belongsTo(job: JobRecord): boolean {
    const { jobId, generation } = this.#owner;
    if (job.jobId !== jobId || job.phase === 'purged' || isAway(job)) return false;
    return job.generation === generation || job.previous?.generation === generation;
  }
}
