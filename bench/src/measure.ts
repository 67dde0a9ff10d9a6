import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 100;
const RUN_TIMEOUT_MS = 10 * 60_000;
const KEPT_LOG_CHARACTERS = 4_000;

export interface Program {
  readonly command: readonly string[];
  /** What it prints when it has read its first event. */
  readonly firstEventText?: string;
  /** For a program that never ends by itself. It is killed once this says that all is published. */
  isDone?(): Promise<boolean>;
}

export interface Usage {
  readonly wallSeconds: number;
  readonly cpuSeconds: number;
  readonly peakBytes: number;
  readonly firstEventSeconds?: number;
}

/** Runs a program under GNU time, which has the kernel's own account of all its threads. */
export async function measure({ command, firstEventText, isDone }: Program, folder: string): Promise<Usage> {
  const [usageFile, pidFile] = [join(folder, 'usage'), join(folder, 'pid')];
  const notingPid = ['sh', '-c', 'echo $$ >"$0"; exec "$@"', pidFile];
  const startedAt = performance.now();
  const elapsed = (): number => (performance.now() - startedAt) / 1000;
  const child = spawn('time', ['--quiet', '--format=%U %S %M', `--output=${usageFile}`, ...notingPid, ...command], {
    // No NODE_OPTIONS or JAVA_TOOL_OPTIONS: everyone runs with defaults.
    env: { PATH: process.env.PATH, LANG: 'C.UTF-8', AWS_EC2_METADATA_DISABLED: 'true' },
    stdio: ['ignore', 'pipe', 'pipe'],
  });

  let log = '';
  let firstEventSeconds: number | undefined;
  let wallSeconds: number | undefined;
  for (const output of [child.stdout, child.stderr]) {
    output.setEncoding('utf8').on('data', (text: string) => {
      log = log.slice(-KEPT_LOG_CHARACTERS) + text;
      if (firstEventText && log.includes(firstEventText)) firstEventSeconds ??= elapsed();
    });
  }
  child.once('exit', () => {
    wallSeconds ??= elapsed();
  });
  await once(child, 'spawn').catch((cause) => {
    throw new Error('GNU time is not installed. Install it so that `time` is on the PATH.', { cause });
  });

  const closed = once(child, 'close');
  let published = false;
  try {
    while (wallSeconds === undefined) {
      const lookedAt = elapsed();
      if (lookedAt * 1000 > RUN_TIMEOUT_MS) throw new Error(`The run did not end. Its log ends:\n${log}`);
      published = (await isDone?.()) ?? false;
      if (published) wallSeconds = lookedAt;
      else await sleep(POLL_MS);
    }
  } finally {
    if (child.exitCode === null && child.signalCode === null) {
      process.kill(Number(await readFile(pidFile, 'utf8')), 'SIGKILL');
    }
    await closed;
  }
  if (!published && child.exitCode !== 0) throw new Error(`The run failed. Its log ends:\n${log}`);

  const [user, system, peakKibibytes] = (await readFile(usageFile, 'utf8')).split(' ').map(Number);
  return { wallSeconds, cpuSeconds: user! + system!, peakBytes: peakKibibytes! * 1024, firstEventSeconds };
}
