import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { ExitCode } from '@pravega-stream-tools/base';
import { type JobProgram, writeJobFiles } from '../job-program.ts';
import type { JobSpec } from '../model.ts';

/** Runs the job on this terminal, and resolves to its exit code. */
export async function runInForeground(program: JobProgram, spec: JobSpec, signal: AbortSignal): Promise<number> {
  const folder = await mkdtemp(join(tmpdir(), 'stream-tools-'));
  let job: ChildProcess | undefined;
  const cleanUp = (): void => {
    job?.kill('SIGKILL');
    rmSync(folder, { recursive: true, force: true });
  };
  // A second Ctrl-C ends this process at once, and asks the same of the job.
  process.once('exit', cleanUp);
  try {
    const args = await writeJobFiles(folder, spec);
    if (signal.aborted) return ExitCode.done;
    // Detached, so that Ctrl-C reaches the job only through us. If we are killed, the closed channel stops it.
    job = fork(program.script, args, { stdio: 'inherit', detached: true });
    // A job that reports has read its secrets, which must not be left behind if we are killed.
    job.once('message', () => rmSync(args.at(-1)!, { force: true }));
    signal.addEventListener('abort', () => job?.kill('SIGTERM'), { once: true });
    const [code, killedBy] = (await once(job, 'exit')) as [number | null, NodeJS.Signals];
    return code ?? 128 + constants.signals[killedBy];
  } finally {
    process.off('exit', cleanUp);
    cleanUp();
  }
}
