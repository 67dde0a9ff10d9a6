import { randomBytes } from 'node:crypto';
import { JobError, type Json, type Traits } from '@pravega-stream-tools/base';
import type { LogStore } from './log-store.ts';
import { RecordLog } from './record-log.ts';
import { damagedState, stateElsewhere } from './state-errors.ts';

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

/** The traits of a job's parts: `job` for the source and the stages, and `sink:<name>` for each sink. */
export type Profile = Readonly<Record<string, Traits>>;

/** One move of a job's state. Each place that it is tried towards gets a `copy` id, and only one of those is chosen. */
export interface Move {
  readonly id: string;
  readonly copy?: string;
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
   *
   * `leaving` and `arriving` are the two ends of a move, which only `moveState` finishes. `elsewhere`: the state is at
   * `location`, and this record keeps the job from starting over here.
   */
  readonly phase: 'forming' | 'retiring' | 'active' | 'purging' | 'purged' | 'leaving' | 'arriving' | 'elsewhere';
  /** Kept by a purge that begins during a rescale. This generation's logs may then not exist, and hold nothing new. */
  readonly previous?: Generation;
  /** The purge is to take another input, and turns into a rescale if it finds that events were read after all. */
  readonly onlyIfUnread?: boolean;
  /** Absent until a release that knows of profiles has started the job. */
  readonly profile?: Profile;
  /** The schemas that grow, by the name of their sink. */
  readonly schemas?: Readonly<Record<string, string>>;
  readonly move?: Move;
  readonly location?: string;
  /** The record has been in the store since no earlier than this. It only rises, and so tells a copy that was left behind. */
  readonly writtenAt?: number;
  /** Where the job began on inputs that it left unread, the latest last. Going back to one must not skip its events. */
  readonly formerStarts?: readonly FormerStart[];
  /** Folders that the job has written to, and so must never read. */
  readonly formerOutputs?: readonly string[];
}

export interface FormerStart {
  readonly input: string;
  readonly start: Json;
  readonly traits?: Traits;
}

export function stamped(job: JobRecord, now: number): JobRecord {
  return { ...job, writtenAt: Math.max(now, (job.writtenAt ?? 0) + 1) };
}

/** Whether the record is no more than a trace of a move, or of state that is kept in another place. */
export function isAway({ phase }: JobRecord): boolean {
  return phase === 'leaving' || phase === 'arriving' || phase === 'elsewhere';
}

/** Why a job cannot use the store at `location`, where it has found a record that `isAway`. */
export function stateAway(location: string, job: JobRecord): JobError {
  if (job.phase !== 'elsewhere') {
    return new JobError(
      'state-moving',
      `The job's state is being moved ${job.phase === 'leaving' ? 'from' : 'to'} ${location}. If that was cut short, run ` +
        'the same "stream-tools state move" again. Nothing is lost.',
    );
  }
  return stateElsewhere(job.location!, location);
}

/** The generation whose logs hold the job's state. A first start has none while it is forming. */
export function heldLogs(job: JobRecord): Generation | undefined {
  return job.phase === 'forming' ? job.previous : { generation: job.generation, parallelism: job.parallelism };
}

export const randomId = (): string => randomBytes(8).toString('hex');

export class JobJournal {
  readonly #log: RecordLog<JobRecord>;
  #record: JobRecord | undefined;
  #recordsInLog = 0;

  constructor(store: LogStore, name = 'job') {
    this.#log = new RecordLog(store.log(name));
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
    const stored = await this.#log.append({ value, blobs: new Map(), version: isAway(value) ? 2 : 1 });
    if (!stored) return false;
    this.#record = value;
    if (++this.#recordsInLog > MAX_JOB_RECORDS || value.phase === 'purged' || value.phase === 'elsewhere') {
      await this.#log.trimBefore(stored.id);
      this.#recordsInLog = 1;
    }
    return true;
  }
}
