import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { type JobProgram, writeJobFiles } from '../job-program.ts';
import type { JobSpec } from '../model.ts';

/** Runs the job on this terminal, and resolves to its exit code. */
export async function runInForeground(program: JobProgram, spec: JobSpec, signal: AbortSignal): Promise<number> {
  const folder = await mkdtemp(join(tmpdir(), 'stream-tools-'));
  try {
    const args = await writeJobFiles(folder, spec);
    signal.throwIfAborted();
    // Detached, so that Ctrl-C reaches the job once, through us. If we are killed, the closed channel stops it.
    const job = fork(program.script, args, { stdio: 'inherit', detached: true });
    signal.addEventListener('abort', () => job.kill('SIGTERM'), { once: true });
    const [code, killedBy] = (await once(job, 'exit')) as [number | null, NodeJS.Signals];
    return code ?? 128 + constants.signals[killedBy];
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
