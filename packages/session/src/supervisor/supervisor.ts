import { randomUUID } from 'node:crypto';
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { ExitCode, JobError, messageOf, UsageError } from '@pravega-stream-tools/base';
import { checkSpec, kindOf, runsUserCode, writeJobFiles } from '../job-program.ts';
import type { JobSpec } from '../model.ts';
import { makePrivateFolder } from '../private-files.ts';
import { secretsOf } from '../secrets.ts';
import { JobLog } from './job-log.ts';
import { launch } from './job-process.ts';
import { type JobRecord, readRecord, recordFile, writeRecord } from './job-record.ts';
import { SupervisedJob, type Supervision } from './supervised-job.ts';

/** Counts jobs at rest as well, since each keeps its log in memory. */
export const MAX_JOBS = 200;
/** Each check of a submission is a process. */
const MAX_PENDING_SUBMISSIONS = 16;
const CHECK_TIMEOUT_MS = 60_000;

export interface SupervisorOptions extends Supervision {
  readonly jobsFolder: string;
  readonly allowModules: boolean;
}

/** The jobs of one session. */
export class Supervisor {
  readonly #options: SupervisorOptions;
  readonly #jobs = new Map<string, SupervisedJob>();
  /** The last of the changes queued for each name. */
  readonly #changes = new Map<string, Promise<unknown>>();
  #pendingSubmissions = 0;
  #closing = false;

  constructor(options: SupervisorOptions) {
    this.#options = options;
  }

  /** Takes up the jobs of the previous server. One that cannot be read does not hold up the others. */
  async resume(): Promise<void> {
    for (const name of await readdir(this.#options.jobsFolder)) {
      await this.#resumeJob(name).catch((error) => {
        this.#options.log.error(`Left out the job ${name}: ${messageOf(error)} Submit it again.`);
      });
    }
  }

  list(): SupervisedJob[] {
    return [...this.#jobs.values()].sort((a, b) => a.spec.name.localeCompare(b.spec.name));
  }

  get(name: string): SupervisedJob {
    const job = this.#jobs.get(name);
    if (!job) throw new JobError('no-such-job', `There is no job called ${JSON.stringify(name.slice(0, 100))}.`);
    return job;
  }

  /** Runs a job, in place of any of the same name. A job with bad settings is refused and replaces nothing. */
  async submit(spec: JobSpec): Promise<{ job: SupervisedJob; replaced: boolean }> {
    this.#admit(spec);
    if (this.#pendingSubmissions >= MAX_PENDING_SUBMISSIONS) {
      throw new JobError('unavailable', 'The server is busy with other submissions. Try again in a moment.');
    }
    this.#pendingSubmissions++;
    try {
      return await this.#inTurn(spec.name, async () => {
        await this.#checkSettings(spec);
        const previous = this.#jobs.get(spec.name);
        return { job: await this.#install(spec, previous), replaced: previous !== undefined };
      });
    } finally {
      this.#pendingSubmissions--;
    }
  }

  start(name: string): Promise<SupervisedJob> {
    return this.#inTurn(name, async () => {
      const job = this.get(name);
      this.#admit(job.spec);
      await job.start();
      return job;
    });
  }

  stop(name: string): Promise<SupervisedJob> {
    return this.#inTurn(name, async () => {
      const job = this.get(name);
      await job.stop();
      return job;
    });
  }

  /** Stops a job and forgets it. Its output and checkpoints are not the session's, and stay. */
  remove(name: string): Promise<void> {
    return this.#inTurn(name, async () => {
      const job = this.get(name);
      await job.stop();
      await job.halt();
      await rm(recordFile(this.#folderOf(name)), { force: true });
      this.#jobs.delete(name);
      await rm(this.#folderOf(name), { recursive: true, force: true });
    });
  }

  /** Lets each job take a last checkpoint. The next server starts them again. */
  async close(): Promise<void> {
    this.#closing = true;
    await Promise.all(this.#changes.values());
    await Promise.all(this.list().map((job) => job.halt()));
  }

  async #resumeJob(name: string): Promise<void> {
    const folder = this.#folderOf(name);
    if (name.startsWith('.check-')) return rm(folder, { recursive: true, force: true });
    const record = await readRecord(folder);
    if (!record) return;
    if (record.spec.name !== name) throw new JobError('record-damaged', `Its record names ${record.spec.name}.`);
    const job = new SupervisedJob(this.#options, folder, record, await this.#openLog(name));
    this.#jobs.set(name, job);
    if (job.isResting) return;
    try {
      this.#admit(record.spec);
      job.run({ afterRestart: true });
    } catch (error) {
      job.refuse(messageOf(error));
    }
  }

  async #install(spec: JobSpec, previous: SupervisedJob | undefined): Promise<SupervisedJob> {
    const folder = this.#folderOf(spec.name);
    if (!previous && this.#jobs.size >= MAX_JOBS) {
      throw new JobError('too-many-jobs', `A session holds at most ${MAX_JOBS} jobs. Remove some first.`);
    }
    const record: JobRecord = {
      ...{ version: 1, spec, submittedAt: Date.now(), runId: randomUUID() },
      ...{ restarts: 0, totals: {}, checkpoints: [] },
    };
    await makePrivateFolder(folder);
    const log = previous?.log ?? (await this.#openLog(spec.name));
    await previous?.halt();
    try {
      await writeRecord(folder, record);
    } catch (error) {
      if (previous && !previous.isResting) previous.run();
      throw error;
    }
    const job = new SupervisedJob(this.#options, folder, record, log);
    this.#jobs.set(spec.name, job);
    job.run();
    return job;
  }

  #admit(spec: JobSpec): void {
    const { program, allowModules } = this.#options;
    if (!allowModules && runsUserCode(kindOf(program, spec), spec)) {
      throw new JobError('modules-not-allowed', 'This job runs a module. Start the server with --allowModules.');
    }
    checkSpec(program, spec);
  }

  /** The job itself is the judge of its settings. */
  async #checkSettings(spec: JobSpec): Promise<void> {
    const { program, jobsFolder } = this.#options;
    const folder = join(jobsFolder, `.check-${spec.name}`);
    try {
      const args = [...(await writeJobFiles(folder, spec)), '--checkConfig'];
      const check = launch({ program, spec, args, secrets: secretsOf(program, spec) });
      let timedOut = false;
      const timer = setTimeout(() => {
        timedOut = true;
        check.stop(0);
      }, CHECK_TIMEOUT_MS);
      const { code, error } = await check.ended;
      clearTimeout(timer);
      if (timedOut) throw new UsageError(`Checking the settings took more than ${CHECK_TIMEOUT_MS / 1000} s.`);
      if (code !== ExitCode.done) {
        throw new UsageError(error || 'The job refused its settings.');
      }
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }

  async #openLog(name: string): Promise<JobLog> {
    const onError = (error: unknown): void => this.#options.log.warn(`${name}: its log fails: ${messageOf(error)}.`);
    const log = new JobLog(this.#folderOf(name), onError);
    await log.load().catch(onError);
    return log;
  }

  #folderOf(name: string): string {
    return join(this.#options.jobsFolder, name);
  }

  #inTurn<T>(name: string, change: () => Promise<T>): Promise<T> {
    if (this.#closing) throw new JobError('unavailable', 'The server is shutting down.');
    const result = (this.#changes.get(name) ?? Promise.resolve()).then(change);
    const settled: Promise<unknown> = result
      .catch(() => {})
      .then(() => this.#changes.get(name) === settled && this.#changes.delete(name));
    this.#changes.set(name, settled);
    return result;
  }
}
