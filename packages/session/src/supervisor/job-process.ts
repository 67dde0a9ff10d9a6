import { type ChildProcess, fork } from 'node:child_process';
import { messageOf, type Secrets, UsageError } from '@pravega-stream-tools/base';
import * as z from 'zod';
import type { JobProgram } from '../job-program.ts';
import { checkpoint, type JobSpec, totals } from '../model.ts';
import { MAX_LINES_PER_SECOND, type OutputLine, parseLogLine, readLines } from './job-output.ts';

const MAX_ERROR_LENGTH = 2000;
/** A process that the job started may hold its pipes open long after the job has ended. */
const DRAIN_MS = 2000;

const statusMessage = z.object({
  type: z.literal('job-status'),
  status: z.object({
    totals,
    lagBytes: z.number().optional(),
    ready: z.boolean(),
    overdue: z.boolean(),
    finished: z.boolean().optional(),
    checkpoints: z.array(checkpoint),
  }),
});
export type StatusReport = z.infer<typeof statusMessage>['status'];

export interface ProcessEnd {
  readonly code: number | null;
  readonly signal: string | null;
  /** The last error it logged, or empty. */
  readonly error: string;
}

export interface JobProcess {
  readonly pid: number | undefined;
  /** Never rejects. */
  readonly ended: Promise<ProcessEnd>;
  /** Asks for a last checkpoint, and kills the process if that takes too long. */
  stop(timeoutMs: number): void;
}

export interface Launch {
  readonly program: JobProgram;
  readonly spec: JobSpec;
  readonly args: readonly string[];
  readonly secrets: Secrets;
  onLine?(line: OutputLine): void;
  onStatus?(status: StatusReport): void;
}

function cannotStart({ workingDirectory = '.' }: JobSpec, cause: unknown): string {
  return `Cannot start a process in ${workingDirectory}: ${messageOf(cause)}. Is the folder there?`;
}

function forkJob({ program, spec, args }: Launch): ChildProcess {
  const { STREAM_TOOLS_TOKEN: _token, ...env } = process.env;
  try {
    return fork(program.script, args, {
      cwd: spec.workingDirectory,
      env,
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
      // Ctrl-C must reach only the server, which then stops each job with a single signal.
      detached: true,
    });
  } catch (cause) {
    // Node throws some of these failures and emits the others.
    throw new UsageError(cannotStart(spec, cause), { cause });
  }
}

export function launch(what: Launch): JobProcess {
  const { spec, secrets, onLine, onStatus } = what;
  const child = forkJob(what);
  let error = '';
  const emit = ({ level, text }: OutputLine): void => {
    const hidden = secrets.hideIn(text);
    if (level === 'error' && hidden.trim()) error = hidden.slice(0, MAX_ERROR_LENGTH);
    onLine?.({ level, text: hidden });
  };
  const onSkipped = (count: number): void =>
    emit({ level: 'warn', text: `${count} lines left out: the log keeps ${MAX_LINES_PER_SECOND} a second.` });
  // A process that could not be started for lack of file descriptors has no pipes.
  if (child.stdout) readLines(child.stdout, (text) => emit({ level: 'output', text }), onSkipped);
  if (child.stderr) readLines(child.stderr, (text) => emit(parseLogLine(text)), onSkipped);
  child.on('message', (message) => {
    const { data } = statusMessage.safeParse(message);
    if (data) onStatus?.(data.status);
  });
  child.on('error', (cause) => emit({ level: 'error', text: cannotStart(spec, cause) }));
  child.once('exit', () => {
    const closePipes = (): void => {
      child.stdout?.destroy();
      child.stderr?.destroy();
    };
    setTimeout(closePipes, DRAIN_MS).unref();
  });
  const ended = new Promise<ProcessEnd>((resolve) => {
    // The pipes' own listeners pass on a last, unfinished line first.
    child.once('close', (code, signal) => setImmediate(() => resolve({ code, signal, error })));
  });
  let stopping = false;
  return {
    pid: child.pid,
    ended,
    stop(timeoutMs) {
      if (stopping || child.pid === undefined) return;
      stopping = true;
      child.kill('SIGTERM');
      const timer = setTimeout(() => child.kill('SIGKILL'), timeoutMs);
      void ended.then(() => clearTimeout(timer));
    },
  };
}
