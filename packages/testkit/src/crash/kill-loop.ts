import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { JobProcess, JobResult } from '../job-process.ts';

export interface KillLoop {
  readonly kills: number;
  /** Starts the job, which must go on until it is killed. Lives count from 0. */
  start(life: number): JobProcess | Promise<JobProcess>;
  /** A number that grows when the job publishes, such as the count of its files. */
  progress(): number | Promise<number>;
  /** The kills are spread over this long after progress is seen. Make it about one checkpoint cycle. */
  readonly spreadMs: number;
  /** Runs once the job is under way and before it is killed: the place to scale a stream or cut a network. */
  during?(life: number, job: JobProcess): void | Promise<void>;
}

/** Its multiples fall evenly over the interval, however many there are. */
const GOLDEN_RATIO = 0.618_033_988_75;

/**
 * Starts a job and kills it with SIGKILL, again and again. Three lives in four publish something first, however slow
 * the machine is. The fourth is cut off as soon as it has logged a line, while it recovers.
 */
export async function killRepeatedly({ kills, start, progress, spreadMs, during }: KillLoop): Promise<JobResult[]> {
  const results: JobResult[] = [];
  for (let life = 0; life < kills; life++) {
    const before = await progress();
    const job = await start(life);
    try {
      if (life % 4 === 3) await job.waitForLog(/./);
      else await job.waitFor(`progress in life ${life}`, async () => (await progress()) > before);
      await during?.(life, job);
      await sleep(spreadMs * ((life * GOLDEN_RATIO) % 1));
    } finally {
      results.push(await job.kill());
    }
    assert.equal(results[life]!.signal, 'SIGKILL', `life ${life} ended by itself:\n${results[life]!.stderr}`);
  }
  return results;
}
