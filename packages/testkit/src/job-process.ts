import { type ChildProcess, spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { waitFor } from './wait-for.ts';

/** The built `stream-tools` command. */
export const STREAM_TOOLS = fileURLToPath(new URL('../../../dist/stream-tools.js', import.meta.url));

/** A value of undefined leaves the flag out. */
export type Flags = Readonly<Record<string, string | number | boolean | undefined>>;

export interface LogLine {
  readonly level: string;
  readonly msg: string;
  readonly [field: string]: unknown;
}

export interface JobResult {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
  readonly stdout: string;
  readonly stdoutBytes: Buffer;
  readonly stderr: string;
  readonly logs: readonly LogLine[];
  /** What the summary line says was published. */
  readonly totals: Readonly<Record<string, number>>;
}

export interface JobOptions {
  readonly env?: Readonly<Record<string, string | undefined>>;
  readonly cwd?: string;
  readonly stdin?: string | Uint8Array;
  /** Another script to run in place of `stream-tools`. */
  readonly program?: string;
}

const running = new Set<ChildProcess>();
process.once('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

export function argumentsOf(flags: Flags): string[] {
  return Object.entries(flags).flatMap(([name, value]) => (value === undefined ? [] : [`--${name}`, String(value)]));
}

/** A running `stream-tools` process. It stops by itself if the test process dies, as its channel then closes. */
export class JobProcess {
  readonly exited: Promise<JobResult>;
  readonly #child: ChildProcess;
  readonly #stdout: Buffer[] = [];
  #stderr = '';
  #status: { readonly ready: boolean } | undefined;

  constructor(args: readonly string[], { env, cwd, stdin, program = STREAM_TOOLS }: JobOptions) {
    const child = spawn(process.execPath, [program, ...args], {
      cwd,
      env: { PATH: process.env.PATH, HOME: process.env.HOME, AWS_EC2_METADATA_DISABLED: 'true', ...env },
      stdio: ['pipe', 'pipe', 'pipe', 'ipc'],
    });
    this.#child = child;
    running.add(child);
    child.stdin!.on('error', () => {}).end(stdin);
    child.stdout!.on('data', (bytes: Buffer) => this.#stdout.push(bytes));
    child.stderr!.setEncoding('utf8').on('data', (text: string) => {
      this.#stderr += text;
    });
    child.on('message', (message: { status?: { ready: boolean } }) => {
      this.#status = message.status;
    });
    this.exited = new Promise((resolve) => {
      child.on('close', (code, signal) => {
        running.delete(child);
        const { stdout, stderr, logs } = this;
        const totals = (logs.findLast((line) => line.totals)?.totals ?? {}) as JobResult['totals'];
        resolve({ code, signal, stdout, stdoutBytes: Buffer.concat(this.#stdout), stderr, logs, totals });
      });
    });
  }

  get isRunning(): boolean {
    return running.has(this.#child);
  }

  get stdout(): string {
    return Buffer.concat(this.#stdout).toString();
  }

  get stderr(): string {
    return this.#stderr;
  }

  get logs(): LogLine[] {
    const wholeLines = this.#stderr.split('\n').slice(0, -1);
    return wholeLines.filter((line) => line.startsWith('{"level"')).map((line) => JSON.parse(line) as LogLine);
  }

  signal(name: NodeJS.Signals): void {
    this.#child.kill(name);
  }

  /** Asks for a last checkpoint, and waits for the end. */
  stop(): Promise<JobResult> {
    this.signal('SIGTERM');
    return this.exited;
  }

  kill(): Promise<JobResult> {
    this.signal('SIGKILL');
    return this.exited;
  }

  /** Waits for a condition, and fails with the job's log if the job ends first. */
  waitFor<T>(what: string, check: () => T | Promise<T>): Promise<NonNullable<T>> {
    return waitFor(
      () => `${what}. The job logged:\n${this.#stderr.slice(-4000)}`,
      async () => {
        const wasRunning = this.isRunning;
        const found = await check();
        if (!found && !wasRunning)
          throw new Error(`The job ended while waiting for ${what}:\n${this.#stderr.slice(-4000)}`);
        return found;
      },
    );
  }

  waitForLog(pattern: RegExp): Promise<LogLine> {
    return this.waitFor(`a log line like ${pattern}`, () => this.logs.find((line) => pattern.test(line.msg)));
  }

  /** Waits until every subtask has recovered and is reading. */
  async ready(): Promise<void> {
    await this.waitFor('the job to be ready', () => this.#status?.ready);
  }
}

/** Starts `stream-tools COMMAND... --flag value...`. */
export function startJob(command: string | readonly string[], flags: Flags = {}, options: JobOptions = {}): JobProcess {
  return new JobProcess([...(typeof command === 'string' ? [command] : command), ...argumentsOf(flags)], options);
}

/** Runs a command to its end, and fails with its log unless it exits 0. */
export async function runToEnd(...args: Parameters<typeof startJob>): Promise<JobResult> {
  const result = await startJob(...args).exited;
  if (result.code !== 0) throw new Error(`${args[0]} exited with ${result.code ?? result.signal}:\n${result.stderr}`);
  return result;
}
