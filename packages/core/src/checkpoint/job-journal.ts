import type { Json } from '@pravega-stream-tools/base';
import type { LogStore } from './log-store.ts';
import { RecordLog } from './record-log.ts';
import { damagedState } from './state-errors.ts';

/** Trimming a stream takes a second, which a start should seldom have to wait for. */
const MAX_JOB_RECORDS = 8;

/** One set of subtask logs. A change of parallelism, or a start after a purge, makes the next one. */
export interface Generation {
  readonly generation: number;
  readonly parallelism: number;
}

export interface BoundedRun {
  readonly id: string;
  readonly request?: string;
  readonly end: Json;
}

/** What all subtasks of a job agree on. Each record replaces the one before. */
export interface JobRecord extends Generation {
  readonly jobId: string;
  readonly input: string;
  readonly start: Json;
  readonly run?: BoundedRun;
  /**
   * `forming`: the previous generation is being sealed and this one's logs created. `retiring`: the previous
   * generation's logs are being emptied. `purging`: this generation is being sealed and emptied. Whoever finds the job
   * in one of these three finishes the work.
   */
  readonly phase: 'forming' | 'retiring' | 'active' | 'purging' | 'purged';
  /** Kept by a purge that begins during a rescale. This generation's logs may then not exist, and hold nothing new. */
  readonly previous?: Generation;
}

export class JobJournal {
  readonly #log: RecordLog<JobRecord>;
  #record: JobRecord | undefined;
  #recordsInLog = 0;

  constructor(store: LogStore) {
    this.#log = new RecordLog(store.log('job'));
  }

  /** Undefined when the job has never started. */
  async read(): Promise<JobRecord | undefined> {
    const records = await this.#log.readNew();
    this.#recordsInLog += records.length;
    this.#record = records.at(-1)?.value ?? this.#record;
    if (this.#log.exists && !this.#record) throw damagedState(this.#log.location, 'it holds no whole record');
    return this.#record;
  }

  /** Replaces the record last read, and returns false if someone else got there first or straight after. */
  async propose(value: JobRecord): Promise<boolean> {
    const stored = await this.#log.append({ value, blobs: new Map() });
    if (!stored) return false;
    this.#record = value;
    if (++this.#recordsInLog > MAX_JOB_RECORDS || value.phase === 'purged') {
      await this.#log.trimBefore(stored.id);
      this.#recordsInLog = 1;
    }
    return true;
  }
}
