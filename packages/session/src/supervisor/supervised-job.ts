import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Backoff, ExitCode, type Logger, messageOf, type Secrets } from '@pravega-stream-tools/base';
import { type JobProgram, moduleOf, writeJobFiles } from '../job-program.ts';
import type { JobDetail, JobSpec, JobState, JobSummary, RestingState } from '../model.ts';
import { secretsOf, shownParameters } from '../secrets.ts';
import { JobHistory } from './job-history.ts';
import type { JobLog } from './job-log.ts';
import { type JobProcess, launch, type ProcessEnd, type StatusReport } from './job-process.ts';
import { type JobRecord, writeRecord } from './job-record.ts';

const MAX_RESTART_DELAY_MS = 60_000;
/** A process that lives this long resets the delay. */
const STEADY_AFTER_MS = 120_000;
const SILENT_AFTER_MS = 15_000;
/** How much counting a killed server can lose. */
const SAVE_INTERVAL_MS = 30_000;

export interface Supervision {
  readonly program: JobProgram;
  readonly log: Logger;
  readonly stopTimeoutMs: number;
  /** The wait before a first restart. It doubles with each failure in a row. */
  readonly restartDelayMs: number;
}

interface Attempt {
  readonly process: JobProcess;
  readonly startedAt: number;
  status?: StatusReport;
  heardAt?: number;
}

/** One submission of a job: its record, and the loop that keeps a process running. Calls must not overlap. */
export class SupervisedJob {
  readonly log: JobLog;
  readonly #supervision: Supervision;
  readonly #folder: string;
  readonly #record: JobRecord;
  readonly #secrets: Secrets;
  readonly #shownParameters: Readonly<Record<string, string>>;
  readonly #history: JobHistory;
  #loop: { readonly halt: AbortController; readonly done: Promise<void> } | undefined;
  #attempt: Attempt | undefined;
  #restartAt: number | undefined;
  #saving: Promise<unknown> = Promise.resolve();
  #savedAt = Date.now();

  constructor(supervision: Supervision, folder: string, record: JobRecord, log: JobLog) {
    this.log = log;
    this.#supervision = supervision;
    this.#folder = folder;
    this.#record = record;
    this.#secrets = secretsOf(supervision.program, record.spec);
    this.#shownParameters = shownParameters(supervision.program, record.spec);
    this.#history = new JobHistory(record);
  }

  get spec(): JobSpec {
    return this.#record.spec;
  }

  get isResting(): boolean {
    return this.#record.resting !== undefined;
  }

  /** Keeps a process running until the job comes to rest or is halted. */
  run({ afterRestart = false } = {}): void {
    const halt = new AbortController();
    this.#loop = { halt, done: this.#keepRunning(halt.signal, afterRestart) };
  }

  /** Ends the process and leaves the record as it is, so that the next server runs the job again. */
  async halt(): Promise<void> {
    this.#loop?.halt.abort();
    this.#attempt?.process.stop(this.#supervision.stopTimeoutMs);
    await this.#loop?.done;
    await this.#saving;
    await this.log.flush();
  }

  async start(): Promise<void> {
    if (!this.isResting) return;
    await this.halt();
    // A stopped run carries on to the end it had. A finished one looks for a new end.
    const runId = this.#record.resting === 'finished' ? randomUUID() : this.#record.runId;
    await this.#change({ resting: undefined, runId });
    this.run();
  }

  async stop(): Promise<void> {
    if (this.isResting) return;
    await this.#change({ resting: 'stopped' });
    await this.halt();
  }

  /** Shows the job as failed without running it. Nothing is stored, so a server that allows it will run it. */
  refuse(message: string): void {
    this.#record.resting = 'failed';
    this.#record.lastExit = { at: Date.now(), code: null, signal: null, message };
    this.#say('error', message);
  }

  summary(): JobSummary {
    const { spec, submittedAt, restarts, lastExit } = this.#record;
    const attempt = this.#attempt;
    const latest = this.#history.samples.at(-1);
    return {
      name: spec.name,
      job: spec.job,
      state: this.#state(),
      warning: attempt && warningAbout(attempt),
      submittedAt,
      startedAt: attempt?.startedAt,
      restartAt: this.#restartAt,
      pid: attempt?.process.pid,
      restarts,
      lastExit,
      totals: this.#history.totals,
      eventsPerSec: attempt && latest && latest.at > attempt.startedAt ? latest.eventsInPerSec : undefined,
      lagBytes: attempt?.status?.lagBytes,
    };
  }

  detail(): JobDetail {
    const { workingDirectory } = this.spec;
    const { checkpoints, samples } = this.#history;
    const parameters = this.#shownParameters;
    return { ...this.summary(), parameters, module: moduleOf(this.spec), workingDirectory, checkpoints, samples };
  }

  #state(): JobState {
    if (!this.#attempt) return this.#record.resting ?? (this.#restartAt === undefined ? 'starting' : 'restarting');
    if (this.#loop?.halt.signal.aborted) return 'stopping';
    return this.#attempt.status?.ready ? 'running' : 'starting';
  }

  async #keepRunning(halted: AbortSignal, afterRestart: boolean): Promise<void> {
    const backoff = new Backoff({ firstMs: this.#supervision.restartDelayMs, maxMs: MAX_RESTART_DELAY_MS });
    for (let first = true; !halted.aborted; first = false) {
      const startedAt = Date.now();
      const end = await this.#runOnce(halted).catch((error) => ({ code: null, signal: null, error: messageOf(error) }));
      const steady = Date.now() - startedAt >= STEADY_AFTER_MS;
      // A process of the previous server that was still starting can fence ours, just before it stops.
      const mayBeOurOwn = afterRestart && first && !steady;
      const resting = restingStateAfter(end, this.#attempt?.status, mayBeOurOwn);
      this.#attempt = undefined;
      const message = describeEnd(end, resting, halted.aborted);
      this.#record.lastExit = { at: Date.now(), code: end.code, signal: end.signal, message };
      if (halted.aborted || resting) {
        this.#record.resting ??= resting;
        this.#say(end.code === ExitCode.done ? 'info' : 'warn', message);
        return this.#saveInBackground();
      }
      if (steady) backoff.reset();
      const delayMs = backoff.next();
      this.#record.restarts++;
      this.#restartAt = Date.now() + delayMs;
      this.#say('warn', `${message} Restarting in ${delayMs / 1000} s.`);
      this.#saveInBackground();
      await sleep(delayMs, undefined, { signal: halted }).catch(() => {});
      this.#restartAt = undefined;
    }
  }

  async #runOnce(halted: AbortSignal): Promise<ProcessEnd> {
    const args = await writeJobFiles(join(this.#folder, 'launch'), this.spec, { runId: this.#record.runId });
    if (halted.aborted) return { code: ExitCode.done, signal: null, error: '' };
    const process = launch({
      program: this.#supervision.program,
      spec: this.spec,
      args,
      secrets: this.#secrets,
      onLine: ({ level, text }) => this.log.add(level, text),
      onStatus: (status) => {
        Object.assign(attempt, { status, heardAt: Date.now() });
        this.#history.add(status, Date.now());
        if (Date.now() - this.#savedAt >= SAVE_INTERVAL_MS) this.#saveInBackground();
      },
    });
    const attempt: Attempt = { process, startedAt: Date.now() };
    this.#attempt = attempt;
    this.#history.beginProcess();
    if (process.pid !== undefined) this.#say('info', `Started process ${process.pid}.`);
    return process.ended;
  }

  /** Stores a change before it takes effect, so that a request that fails has changed nothing. */
  #change(change: Partial<JobRecord>): Promise<void> {
    this.#savedAt = Date.now();
    const saved = this.#saving.then(async () => {
      const { totals, checkpoints } = this.#history;
      await writeRecord(this.#folder, { ...this.#record, totals, checkpoints, ...change });
      Object.assign(this.#record, change);
    });
    this.#saving = saved.catch(() => {});
    return saved;
  }

  #saveInBackground(): void {
    this.#change({}).catch((error) => this.#say('error', `Cannot save the job's record: ${messageOf(error)}.`));
  }

  #say(level: 'info' | 'warn' | 'error', message: string): void {
    this.log.add(level, `[session] ${message}`);
    this.#supervision.log[level](`${this.spec.name}: ${message}`);
  }
}

/** Undefined when the job is to be restarted. */
function restingStateAfter(
  { code }: ProcessEnd,
  status: StatusReport | undefined,
  mayBeOurOwn: boolean,
): RestingState | undefined {
  // A signal from elsewhere also gives exit code 0, with input still to read.
  if (code === ExitCode.done) return status?.finished ? 'finished' : undefined;
  if (code === ExitCode.usage) return 'failed';
  return code === ExitCode.takenOver && !mayBeOurOwn ? 'superseded' : undefined;
}

function describeEnd({ code, signal, error }: ProcessEnd, resting: RestingState | undefined, halted: boolean): string {
  if (resting === 'finished') return 'Reached the end of its input.';
  if (code === ExitCode.done) return halted ? 'Stopped cleanly.' : 'Stopped by a signal from elsewhere.';
  if (signal) return `Killed by ${signal}.`;
  return code === null || code < 0 ? error : `Exited with code ${code}. ${error}`.trim();
}

function warningAbout({ status, heardAt, startedAt }: Attempt): string | undefined {
  const silentMs = Date.now() - (heardAt ?? startedAt);
  if (silentMs > SILENT_AFTER_MS) return `The process has not reported for ${Math.round(silentMs / 1000)} s.`;
  return status?.overdue ? 'A checkpoint is overdue.' : undefined;
}
